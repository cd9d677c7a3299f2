"""Installs Populace with its lowest direct dependencies, and on the machine's newest Python.

Each environment is temporary, and runs `smoke.py`. This needs only the standard library, so that it
can run while the main environment installs.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PINNED = "--constraint", ROOT / "constraints.txt"


def pythons() -> dict[tuple[int, ...], Path]:
    """Those that Populace supports, on the PATH or in pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    found = {tuple(sys.version_info[:3]): Path(sys.executable)}
    for folder in (*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")):
        for path in folder.glob("python3.*"):
            if (minor := re.fullmatch(r"python3\.(\d+)", path.name)) and int(minor[1]) >= 11:
                said = subprocess.run([path, "-V"], capture_output=True, text=True, check=False)
                if version := re.fullmatch(r"Python ([\d.]+)\s*", said.stdout):
                    found.setdefault(tuple(map(int, version[1].split("."))), path)
    return found


def run(*words: str | Path, folder: Path, **settings: str) -> None:
    subprocess.run(words, cwd=folder, env=os.environ | settings, check=True)


def main() -> None:
    found = pythons()
    oldest = max(version for version in found if version[:2] == min(found)[:2])
    with tempfile.TemporaryDirectory() as scratch:
        tools = Path(scratch)
        run(sys.executable, "-m", "venv", "--without-pip", "tools", folder=tools)
        pip = sys.executable, "-m", "pip", "--python", "tools/bin/python"
        run(*pip, "install", "--quiet", *PINNED, "uv", folder=tools)
        uv = tools / "tools/bin/uv", "--quiet"
        # Only the requirements that are read from the file count as direct.
        lowest = "--resolution", "lowest-direct", "--requirement", ROOT / "pyproject.toml"
        lowest += "--extra", "cluster", "--extra", "stride"
        for name, version, choice in (("lowest", oldest, lowest), ("newest", max(found), PINNED)):
            began = time.monotonic()
            (folder := tools / name).mkdir()
            run(*uv, "venv", "--no-project", "--python", found[version], folder=folder)
            install = "pip", "install", "--python", ".venv", "--only-binary", ":all:", *choice
            run(*uv, *install, "--no-binary", "populace", f"{ROOT}[cluster,stride]", folder=folder)
            # Nothing of the clone's or the user's may stand in for what was installed.
            apart = dict.fromkeys(("XDG_CACHE_HOME", "POPULACE_DATA"), str(folder / "cache"))
            run(folder / ".venv/bin/python", "-I", ROOT / ".ci/smoke.py", folder=folder, **apart)
            seconds, python = time.monotonic() - began, ".".join(map(str, version))
            print(f"The {name} versions work on Python {python} ({seconds:.0f} s).", flush=True)


if __name__ == "__main__":
    main()
