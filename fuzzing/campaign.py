"""Fuzzing one target in a process of its own, which is watched from outside.

Compiled code can crash, hang or fill the memory where Python cannot step in. The worker therefore
leaves each case on disk before it reads it, and is started again after such an end.
"""

import contextlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from fuzzing import cases

CASE_SECONDS = 5
MOST_BYTES = 2 * 10**9

CURRENT, JOURNAL, LOG = "current", "journal", "log"

_ONE_THREAD = dict.fromkeys(
    ("POLARS_MAX_THREADS", "NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"
)


@dataclass
class Tally:
    seconds: float = 0
    outcomes: Counter[str] = field(default_factory=Counter)
    findings: list[Path] = field(default_factory=list)
    """A folder with the first case of each kind. A text file beside it says what went wrong."""


def has_atheris() -> bool:
    return importlib.util.find_spec("atheris") is not None


def run(target: str, out: Path, seconds: float, seed: int) -> Tally:
    (out / "corpus").mkdir(parents=True, exist_ok=True)
    (out / JOURNAL).write_text("")
    tally = Tally()
    while tally.seconds < seconds:
        (out / CURRENT).unlink(missing_ok=True)
        arguments = [target, out, seconds - tally.seconds, seed]
        spent, fault = _watch([sys.executable, "-m", "fuzzing.worker", *map(str, arguments)], out)
        tally.seconds += spent
        if fault is None:
            break
        log = (out / LOG).read_text(errors="replace")[-5000:]
        if not (out / CURRENT).exists():
            raise RuntimeError(f"{target} did not start:\n{log}")
        record(out, "finding", f"{fault} {seed}", log, cases.unpack((out / CURRENT).read_bytes()))
        seed += 1000
    for line in (out / JOURNAL).read_text().splitlines():
        outcome, _, name = line.partition(" ")
        tally.outcomes[outcome] += 1
        if name and out / "findings" / name not in tally.findings:
            tally.findings.append(out / "findings" / name)
    return tally


def record(out: Path, outcome: str, kind: str, detail: str, case: cases.Case) -> None:
    """Count a case, and keep it if it is this round's first finding of its kind."""
    name = re.sub(r"\W+", "-", kind).strip("-")
    line = f"{outcome} {name}\n"
    if name and line not in (out / JOURNAL).read_text():
        shutil.rmtree(out / "findings" / name, ignore_errors=True)
        cases.write(case, out / "findings" / name)
        (out / "findings" / f"{name}.txt").write_text(detail, "utf-8", errors="backslashreplace")
    with (out / JOURNAL).open("a") as journal:
        journal.write(line)


def _watch(command: list[str], out: Path) -> tuple[float, str | None]:
    """The processor time that a worker took, and what ended it early, if anything did."""
    with (out / LOG).open("wb") as log:
        worker = psutil.Popen(
            command,
            cwd=Path(__file__).parents[1],
            env=os.environ | _ONE_THREAD,
            stdout=log,
            stderr=subprocess.STDOUT,
        )
    fault, spent, case_began, progress = None, 0.0, 0.0, 0
    try:
        while fault is None and worker.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                spent = sum(worker.cpu_times()[:2])
                # The worker's first readings may have to compile, and leave no case behind.
                if progress != (progress := (out / JOURNAL).stat().st_size):
                    case_began = spent
                if not (out / CURRENT).exists():
                    case_began = spent
                elif spent - case_began > 2 * CASE_SECONDS:
                    fault = "hang"
                elif worker.memory_info().rss > MOST_BYTES:
                    fault = "runaway memory"
            time.sleep(0.1)
    finally:
        if worker.poll() is None:
            worker.kill()
    return spent, fault or ("crash" if worker.wait() else None)
