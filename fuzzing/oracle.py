"""Whether a reader did right by a case: a result, or an `InputError` with one clear message.

Any other exception is a finding, and so are a warning, a case that takes too long, and anything on
standard error, unless it is what a library in Rust prints of a damaged file.
"""

import contextlib
import os
import re
import signal
import tempfile
import traceback
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import populace
from fuzzing import cases
from fuzzing.confinement import Escape, confined
from populace.errors import InputError

LONGEST_MESSAGE = 2700
SOURCE = str(Path(populace.__file__).parent)

_FROM_RUST = re.compile(r"panicked at .*\.rs:|not a valid worksheet")
_UNPRINTABLE = {"Cc", "Cs", "Zl", "Zp"}


class Verdict(NamedTuple):
    outcome: Literal["read", "refused", "stopped", "finding"]
    """A case is stopped if it names a path outside its folder."""
    kind: str = ""
    """The same for findings that probably have one cause."""
    detail: str = ""


class Timeout(BaseException):
    pass


def judge(
    read: Callable[[Path], object], case: cases.Case, *, seconds: float | None = None
) -> Verdict:
    """`seconds` limits the processor time, which other work on the machine does not change."""
    with tempfile.TemporaryDirectory() as scratch:
        # Stride's files are also looked for one folder up.
        folder = Path(scratch).resolve() / "case"
        folder.mkdir()
        cases.write(case, folder)
        with _standard_error() as printed, warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            warnings.simplefilter("ignore", ResourceWarning)  # Raised late, for an earlier case.
            verdict = _attempt(read, folder, seconds)
    if verdict.outcome == "finding":
        return verdict
    for warning in warned:
        kind = f"{warning.category.__name__} in {Path(warning.filename).stem} {warning.lineno}"
        return Verdict("finding", kind, f"{warning.filename}: {warning.message}")
    if printed and not _FROM_RUST.search(printed[0]):
        return Verdict("finding", "output on standard error", printed[0])
    return verdict


def _attempt(read: Callable[[Path], object], folder: Path, seconds: float | None) -> Verdict:
    try:
        with confined(folder.parent), _time_limit(seconds):
            read(folder)
    except Escape as escape:
        return Verdict("stopped", detail=str(escape))
    except InputError as error:
        message = str(error)
        if not error.cause.strip() or len(message) > LONGEST_MESSAGE:
            return _finding("empty or endless message", error)
        if {unicodedata.category(letter) for letter in message} & _UNPRINTABLE:
            return _finding("unprintable message", error)
        return Verdict("refused", detail=message)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        return _finding(type(error).__name__, error)
    return Verdict("read")


def _finding(what: str, error: BaseException) -> Verdict:
    frames = traceback.extract_tb(error.__traceback__)
    last = [frame for frame in frames if frame.filename.startswith(SOURCE)][-1:] or frames[-1:]
    kind = f"{what} in {Path(last[0].filename).stem} {last[0].name}"
    return Verdict("finding", kind, "".join(traceback.format_exception(error)))


@contextlib.contextmanager
def _time_limit(seconds: float | None) -> Iterator[None]:
    if seconds is None:
        yield
        return

    def ring(*_):
        raise Timeout(f"no answer in {seconds:g} s")

    earlier = signal.signal(signal.SIGPROF, ring)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, earlier)


@contextlib.contextmanager
def _standard_error() -> Iterator[list[str]]:
    """Afterwards, the list holds what was printed, if anything was."""
    printed: list[str] = []
    with tempfile.TemporaryFile() as file:
        saved = os.dup(2)
        os.dup2(file.fileno(), 2)
        try:
            yield printed
        finally:
            os.dup2(saved, 2)
            os.close(saved)
        file.seek(0)
        if text := file.read(10_000):
            printed.append(text.decode(errors="replace"))
