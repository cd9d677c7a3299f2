"""The two kinds of mistake that Populace explains instead of crashing on."""

import contextlib
import difflib
import importlib.util
import re
import shlex
import sys
from collections.abc import Iterable, Iterator

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


class InputError(ValueError):
    """A mistake in a user's file, scenario or arguments. The command line exits with status 2."""

    def __init__(
        self, cause: str, remedy: str = "", *, file: object = None, place: str | None = None
    ) -> None:
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.place = place
        where = ", ".join(_one_line(str(part), 400) for part in (file, place) if part)
        what = f"{_one_line(cause, 600).rstrip('.')}. {_one_line(remedy, 1200)}".rstrip()
        super().__init__(f"{where}: {what}" if where else what)


class ModuleError(RuntimeError):
    """A module broke a rule of the engine's interface."""


@contextlib.contextmanager
def blaming(key: str) -> Iterator[None]:
    """Gives a mistake that names no file or key this one."""
    try:
        yield
    except InputError as error:
        if error.file or error.place:
            raise
        raise InputError(error.cause, error.remedy, place=key) from None


def suggest(word: str, known: Iterable[str], *, otherwise: str = "") -> str:
    """A sentence that offers the known words nearest to a mistyped one."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=3)
    if not nearest:
        return otherwise
    return "Did you mean " + " or ".join(repr(by_folded[name]) for name in nearest) + "?"


def number_meant(given: object, *, share: bool = False) -> str:
    """A sentence that offers 0.7 for "70%" and "0,7", and for 70 where a share is wanted."""
    found = re.fullmatch(r"(\d{1,9}(?:\.\d+|,\d\d?|(?<=^0),\d+)?) ?(%?)", str(given).strip())
    if found is None:
        return ""
    value = float(found[1].replace(",", "."))
    if found[2] or (share and 1 < value <= 100):
        return f"For {value:g}%, write {value / 100:g}."
    return f"Write {value:g}, with a point." * ("," in found[1])


def how_to_install(requirement: str) -> str:
    """A sentence with the command that adds a package here, however Populace was installed."""
    python = shlex.quote(sys.executable)
    has_pip = importlib.util.find_spec("pip")
    installer = f"{python} -m pip install" if has_pip else f"uv pip install --python {python}"
    return f"Install it with: {installer} {shlex.quote(requirement)}"


def _one_line(text: str, most: int) -> str:
    """A message quotes the user's text, which may be endless or hold a terminal's codes."""
    shown = _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)
    return shown if len(shown) <= most else f"{shown[: most // 2]} ... {shown[-most // 2 :]}"
