"""The two kinds of mistake that Populace explains instead of crashing on."""

import difflib
import importlib.util
import shlex
import sys
from collections.abc import Iterable


class InputError(ValueError):
    """A mistake in a user's file, scenario or arguments. The command line exits with status 2."""

    def __init__(
        self, cause: str, remedy: str = "", *, file: object = None, place: str | None = None
    ) -> None:
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.place = place
        where = ", ".join(str(part) for part in (file, place) if part)
        what = f"{cause.rstrip('.')}. {remedy}".rstrip()
        super().__init__(f"{where}: {what}" if where else what)


class ModuleError(RuntimeError):
    """A module broke a rule of the engine's interface."""


def suggest(word: str, known: Iterable[str], *, otherwise: str = "") -> str:
    """A sentence that offers the known words nearest to a mistyped one."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=3)
    if not nearest:
        return otherwise
    return "Did you mean " + " or ".join(repr(by_folded[name]) for name in nearest) + "?"


def how_to_install(requirement: str) -> str:
    """A sentence with the command that adds a package here, however Populace was installed."""
    python = shlex.quote(sys.executable)
    has_pip = importlib.util.find_spec("pip")
    installer = f"{python} -m pip install" if has_pip else f"uv pip install --python {python}"
    return f"Install it with: {installer} {shlex.quote(requirement)}"
