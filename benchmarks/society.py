"""Building and ageing societies at full size: time and peak memory, each in its own process.

Poland and Stride's default population need POPULACE_REFERENCE_DATA. Name some of the cases to run
only those. A small run comes first, so that compiling is left out.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DATA = Path(os.environ.get("POPULACE_REFERENCE_DATA", "."))
POLAND = Path(__file__).parents[1] / "validation" / "society-poland.toml"


def austria(end, scale=1.0):
    import populace

    society = {"households": {"mean_size": 2.2}}
    populace.run("Austria", start=2020, end=end, scale=scale, changes={"society": society})


def states():
    import populace

    keys = {"demography.data": [str(DATA / "austria")], "society.households.mean_size": 2.2}
    populace.run("Austria", start=2020, end=2050, changes=keys)


def poland(scale=1.0):
    import populace

    boundaries = {"geography.boundaries": str(DATA / "poland" / "communes.geojson.gz")}
    populace.run(POLAND, scale=scale, changes=boundaries)


def parquet():
    from populace.api.societies import build_society, load_society, save_society
    from populace.formats.stride.importing import import_stride

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        import_stride([DATA / "stride" / "config" / "run_generate_default.xml"], folder / "run")
        society = build_society(folder / "run" / "scenario.toml")
        began = time.perf_counter()
        save_society(society, folder / "saved")
        saved = time.perf_counter()
        people = len(load_society(folder / "saved").people)
        loaded = time.perf_counter()
        size = sum(file.stat().st_size for file in (folder / "saved").iterdir())
    return (
        f"{people:,} people saved in {saved - began:.2f} s and loaded in {loaded - saved:.2f} s, "
        f"{size / 1e6:.1f} MB"
    )


CASES = {
    "compile": ("Compiling, if need be", lambda: austria(2022, 0.002)),
    "tenth": ("A tenth of Austria, built", lambda: austria("2020-01-02", 0.1)),
    "build": ("Austria, built", lambda: austria("2020-01-02")),
    "ageing": ("Austria 2020-2050, UN data", lambda: austria(2050)),
    "poland": ("Poland, built on its communes", poland),
    "parquet": ("Stride's default population", parquet),
    "states": ("Austria 2020-2050, nine states", states),
}
USUAL = ["tenth", "build", "ageing"] + ["poland", "parquet"] * (DATA / "poland").is_dir()


def measure(case):
    import populace.api.running  # noqa: F401 (importing is not building)

    began, busy = time.perf_counter(), time.process_time()
    remark = CASES[case][1]() or ""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    print(json.dumps([time.perf_counter() - began, time.process_time() - busy, peak, remark]))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(sys.argv[2])
        sys.exit()
    print(f"{'':<34}{'seconds':>9}{'CPU s':>8}{'peak MB':>9}")
    for case in ["compile", *(sys.argv[1:] or USUAL)]:
        output = subprocess.check_output([sys.executable, __file__, "--measure", case])
        seconds, busy, peak, remark = json.loads(output.splitlines()[-1])
        print(
            f"{CASES[case][0]:<34}{seconds:>9.1f}{busy:>8.1f}{peak / 1e6:>9,.0f}  {remark}",
            flush=True,
        )
