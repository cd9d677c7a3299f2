"""The experiments of De Schepper et al. (2019), sections 2.4 and 2.5, as sweeps.

    POPULACE_REFERENCE_DATA=folder python validation/stride_sweeps.py [--replicates 8]

All start from Stride's default run: measles among 600,000 people in Flanders for 50 days.
Prints the table of docs/validation.md.
"""

import argparse
import os
import re
import tempfile
from pathlib import Path

import populace
from populace.formats.stride.importing import import_stride

PEOPLE = 600_000
OUTCOME = "measles_infections"
QUIET = {"epidemics.transmissions": []}
QUICK = {
    "vary": {"diseases.measles.r0": [5, 8]},
    "replicates": 2,
    "threads": 1,
    "changes": {"scale": 0.005, "end": "2017-01-04"},
}


def imported(folder, name, text):
    (folder / f"{name}.xml").write_text(text, encoding="utf-8")
    import_stride([folder / f"{name}.xml"], folder / name)
    return populace.Scenario.from_file(folder / name / "scenario.toml", QUIET)


def scenarios(stride, folder):
    """The default run, and the same with the paper's five provinces, scaled to as many people."""
    for file in stride.iterdir():
        if file.is_file():
            (folder / file.name).symlink_to(file)
    default, flanders = (
        (stride / "config" / f"{name}.xml").read_text(encoding="utf-8")
        for name in ("run_generate_default", "flanders_simulation")
    )
    default = default.replace("flanders_cities_1_prov.csv", "flanders_cities.csv")
    regions = re.search(r"<regions>.*</regions>", flanders, re.DOTALL)[0]
    size = re.compile(r"(?<=<population_size>)\d+")
    total = sum(map(int, size.findall(regions)))
    regions = size.sub(lambda found: str(round(int(found[0]) * PEOPLE / total)), regions)
    regional = default.replace("</geopop_gen>", f"{regions}</geopop_gen>")
    return imported(folder, "uniform", default), imported(folder, "regional", regional)


def workplace_sizes(stride, folder):
    files = {}
    for mean in (5, 20, 80):
        files[f"mean {mean}"] = folder / f"sizes-{mean}.csv"
        files[f"mean {mean}"].write_text(f"smallest,largest,share\n1,{2 * mean - 1},1")
    return files | {"the paper's four classes": stride / "workplace_size_distribution.csv"}


def show(results):
    summary = results["summary"].filter(outcome=OUTCOME, among="all")
    changes = results["differences"].filter(outcome=OUTCOME).select("scenario", "lower", "upper")
    for row in summary.join(changes, on="scenario", how="left", maintain_order="left").to_dicts():
        change = "" if row["lower"] is None else f"{row['lower']:+,.0f} to {row['upper']:+,.0f}"
        cases = f"{row['mean']:,.0f} ± {row['standard_error']:,.0f}"
        print(f"| {row['scenario']} | {cases} | {change} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=8)
    parser.add_argument("--quick", action="store_true", help="only show that it runs")
    asked = parser.parse_args()
    stride = Path(os.environ["POPULACE_REFERENCE_DATA"], "stride").resolve()
    with tempfile.TemporaryDirectory() as scratch:
        uniform, regional = scenarios(stride, Path(scratch))
        both = {"uniform": uniform, "regional": regional}
        keys = {name: one.model_dump(exclude_unset=True) for name, one in both.items()}
        print("| | cases in 50 days | from the first row, 95% |\n|---|---|---|")
        for vary in (
            {"diseases.measles.r0": [5, 8, 11, 14]},
            {"society.work.sizes": workplace_sizes(stride, Path(scratch))},
            # Profiles change both the ages of the people and what they do.
            {
                section: {name: its[section] for name, its in keys.items()}
                for section in ("demography", "society")
            },
        ):
            if asked.quick:
                show(populace.sweep(uniform, **QUICK))
                break
            show(populace.sweep(uniform, vary=vary, replicates=asked.replicates))


if __name__ == "__main__":
    main()
