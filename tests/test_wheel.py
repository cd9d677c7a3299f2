"""What somebody gets who installs the package, rather than working in a clone."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import populace

ROOT = Path(__file__).parents[1]


def succeed(*words, **keywords):
    done = subprocess.run(words, capture_output=True, encoding="utf-8", check=False, **keywords)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    succeed(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    (built,) = folder.iterdir()
    return built


def test_the_wheel_holds_all_code_examples_assets_and_templates(wheel):
    source = ROOT / "src"
    files = [path for path in source.rglob("*") if path.is_file()]
    wanted = {path.relative_to(source) for path in files if "__pycache__" not in path.parts}
    assert {".py", ".toml", ".csv", ".js", ".css", ".html"} <= {path.suffix for path in wanted}
    with zipfile.ZipFile(wheel) as archive:
        assert {Path(name) for name in archive.namelist() if ".dist-info/" not in name} == wanted


def test_the_command_starts_from_a_path_with_spaces_and_umlauts(wheel, tmp_path):
    installed, work = tmp_path / "Programme für Jürgen", tmp_path / "Meine Läufe"
    work.mkdir()
    alone = "--no-deps", "--no-index", "--no-compile"
    succeed(sys.executable, "-m", "pip", "install", *alone, "--target", installed, wheel)
    there = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(installed)}}
    where = succeed(sys.executable, "-c", "import populace; print(populace.__file__)", **there)
    assert Path(where.strip()).is_relative_to(installed)

    command = installed / "bin" / "populace"
    assert succeed(command, "--version", **there) == f"populace {populace.__version__}\n"
    succeed(command, "example", "regions", **there)
    assert populace.Scenario.from_file(work / "regions.toml").demography.data[0].is_dir()
