"""The experiments of De Schepper et al. (2019), sections 2.4 and 2.5, as sweeps.

    POPULACE_REFERENCE_DATA=folder python validation/stride_sweeps.py [--replicates 8]

All are measles among 600,000 people in Flanders for 50 days.
Prints the table of docs/validation.md.
"""

import argparse
import os
import tempfile
from pathlib import Path

import populace
from populace.formats.stride.importing import import_stride

RUN_FILES = {
    "default": "stride/config/run_generate_default.xml",
    "uniform": "stride-regions/demographic_profile_default.xml",
    "regional": "stride-regions/demographic_profile_regions.xml",
}
OUTCOME = "measles_infections"
QUIET = {"epidemics.transmissions": []}
QUICK = {
    "vary": {"diseases.measles.r0": [5, 8]},
    "replicates": 2,
    "threads": 1,
    "changes": {"scale": 0.005, "end": "2017-01-04"},
}


def scenarios(reference, folder):
    """Stride's default run, and the paper's two runs without and with regional profiles."""
    for file in (reference / "stride").iterdir():
        if file.is_file():
            (folder / file.name).symlink_to(file)
    for name, file in RUN_FILES.items():
        text = (reference / file).read_text(encoding="utf-8")
        if name == "default":
            text = text.replace("flanders_cities_1_prov.csv", "flanders_cities.csv")
        (folder / f"{name}.xml").write_text(text, encoding="utf-8")
        import_stride([folder / f"{name}.xml"], folder / name)
        yield populace.Scenario.from_file(folder / name / "scenario.toml", QUIET)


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
    reference = Path(os.environ["POPULACE_REFERENCE_DATA"]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        default, uniform, regional = scenarios(reference, Path(scratch))
        print("| | cases in 50 days | from the first row, 95% |\n|---|---|---|")
        if asked.quick:
            show(populace.sweep(default, **QUICK))
            return
        for vary in (
            {"diseases.measles.r0": [5, 8, 11, 14]},
            {"society.work.sizes": workplace_sizes(reference / "stride", Path(scratch))},
        ):
            show(populace.sweep(default, vary=vary, replicates=asked.replicates))
        ages = {"demography": regional.model_dump(exclude_unset=True)["demography"]}
        names = ["uniform profile", "regional profiles", "their ages alone"]
        show(populace.compare(uniform, regional, ages, names=names, replicates=asked.replicates))


if __name__ == "__main__":
    main()
