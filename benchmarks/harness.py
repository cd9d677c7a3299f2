"""Running each simulator's driver in a process, and a Python environment, of its own."""

import json
import os
import subprocess
import sys
import venv
from pathlib import Path

HERE = Path(__file__).parent


def python_with(*requirements):
    """An interpreter that has these packages. It is installed on first use."""
    folder = HERE / ".environments" / requirements[0].replace("==", "-")
    python, stamp = folder / "bin" / "python", folder / "installed"
    if not stamp.exists():
        print(f"Installing {' '.join(requirements)} (once)...", file=sys.stderr)
        venv.create(folder, with_pip=True, clear=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *requirements], check=True)
        stamp.touch()
    return python


def drive(python, driver, *arguments, threads=2):
    """What a driver in `drivers/` prints as its last line."""
    done = subprocess.run(
        [python, HERE / "drivers" / driver, *map(str, arguments)],
        env={**os.environ, "NUMBA_NUM_THREADS": str(threads)},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout.splitlines()[-1])
