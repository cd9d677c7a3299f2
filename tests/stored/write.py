"""Write a small file of each stored format, in its current version, from the valley in `inputs`.

    python -m tests.stored.write

Run it after raising a FORMAT_VERSION. It adds only what is missing: a released file is never
changed, and neither are the inputs. `--again` replaces those of versions that are not released.
"""

import argparse
import contextlib
import datetime
import json
import shutil
import tempfile
import zipfile
from pathlib import Path

import populace
from populace.results import checkpoints
from populace.results import folder as results_folder
from populace.society import storage
from populace.tables import manifest

HERE = Path(__file__).parent
ORIGIN = "/project"
"""Where the stored results say that they were made."""
MID_OUTBREAK = datetime.date(2021, 1, 20)
MILDER = {"demography.changes.care.ratio": 0.5}


def _on(scenario, function, *arguments, **settings):
    return lambda inputs, **options: function(
        inputs / scenario, *arguments, **settings, threads=1, report=False, **options
    )


COMMANDS = {
    "run": _on("full.toml", populace.run),
    "shards": _on("places.toml", populace.run, shards=3),
    "ensemble": _on("plain.toml", populace.run, replicates=3),
    "comparison": _on("plain.toml", populace.compare, MILDER, replicates=2),
    "sweep": _on("plain.toml", populace.sweep, replicates=2),
    "sensitivity": _on("plain.toml", populace.sensitivity, samples=2),
    "calibration": _on("plain.toml", populace.calibrate, trials=4, replicates=1, checks=2),
}
# The other experiments keep the same answers as these.
STOPPED = ("run", "shards", "comparison", "calibration")


def stop(command, inputs, out, *, on=MID_OUTBREAK, **options):
    """Leave the checkpoint of a run on that date, or of the first two runs or shards."""

    def interrupt(reached, *_):
        if reached in (on, 2):
            raise KeyboardInterrupt

    options |= {"progress" if command == "run" else "on_run": interrupt}
    write = checkpoints.write
    # Only the last of a run's daily checkpoints is worth the time.
    checkpoints.write = lambda path, format, tree: (
        tree["progress"].get("snapshot", {}).get("date", str(on)) == str(on)
        and write(path, format, tree)
    )
    try:
        with contextlib.suppress(KeyboardInterrupt):
            COMMANDS[command](inputs, out=out, checkpoint_every=0, **options)
    finally:
        checkpoints.write = write
    return out.with_name(f"{out.name}.checkpoint")


def save_state(inputs, file):
    COMMANDS["run"](inputs, end=MID_OUTBREAK, save_state=file)
    return file


def write_all(project):
    """Into a folder that holds the inputs. Yields each file or folder."""
    inputs = project / "inputs"
    for kind in COMMANDS.keys() - {"shards"}:
        COMMANDS[kind](inputs, out=(out := project / f"{kind}-{results_folder.FORMAT_VERSION}"))
        for file in (*out.glob("*.json"), *out.glob("*.toml")):
            text = file.read_text(encoding="utf-8")
            file.write_text(text.replace(json.dumps(str(project))[1:-1], ORIGIN), encoding="utf-8")
        yield out
    version = checkpoints.FORMAT_VERSION
    for command in STOPPED:
        yield _compressed(stop(command, inputs, project / f"stopped-{command}-{version}"))
    yield _compressed(save_state(inputs, project / f"run-{version}.state"))
    society = populace.build_society(inputs / "full.toml", threads=1)
    populace.save_society(society, out := project / f"society-{storage.FORMAT_VERSION}")
    yield out
    out = project / f"data-{manifest.FORMAT_VERSION}"
    populace.import_data(sorted((inputs / "published").iterdir()), out=out)
    yield out


def _compressed(file):
    """The same members. Most rows of so few people are empty."""
    with zipfile.ZipFile(file) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--again", action="store_true", help="replace the current versions' files")
    again = parser.parse_args().again
    with tempfile.TemporaryDirectory() as scratch:
        project = Path(scratch).resolve()
        shutil.copytree(HERE / "inputs", project / "inputs")
        for written in list(write_all(project)):
            if again or not (HERE / written.name).exists():
                shutil.rmtree(HERE / written.name, ignore_errors=True)
                print(shutil.move(written, HERE / written.name))


if __name__ == "__main__":
    main()
