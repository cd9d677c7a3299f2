"""Vega, Vega-Lite and Vega-Embed as one script, from the installed vl-convert.

Bundling takes a few seconds and 150 MB, so a child process does it once, while the first run
simulates, and the user's cache folder keeps the result.
"""

import atexit
import contextlib
import functools
import importlib.metadata
import importlib.resources
import os
import subprocess
import sys
from pathlib import Path

from populace import files
from populace.errors import InputError

_PACKAGE = "vl-convert-python"
_BUNDLE = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"
_LAST_LINE = "\n// End of the bundle.\n"

_bundling: subprocess.Popen[bytes] | None = None


def prepare() -> None:
    """Begin to bundle in the background, unless that is done."""
    if not os.access(_cached(), os.R_OK) and not script.cache_info().currsize:
        with contextlib.suppress(OSError):
            _child()


@functools.cache
def script() -> str:
    # The bundle is minified without its notices, so they are put back.
    notices = importlib.resources.files("populace.report") / "assets" / "vega-notices.txt"
    return f"/*!\n{notices.read_text(encoding='utf-8')}*/\n{_bundle()}"


def _bundle() -> str:
    global _bundling
    cached = _cached()
    with contextlib.suppress(OSError, UnicodeError):
        if (text := cached.read_text(encoding="utf-8")).endswith(_LAST_LINE):
            return text
    child, _bundling = _child(), None
    bundle, complaint = child.communicate()
    if child.returncode:
        raise OSError(f"{_PACKAGE} could not bundle Vega: {complaint.decode()[-300:].strip()}")
    text = bundle.decode().replace("</script", r"<\/script") + _LAST_LINE
    with (
        contextlib.suppress(OSError, InputError),
        files.whole_file(cached, overwrite=True) as draft,
    ):
        draft.write_text(text, encoding="utf-8")
    return text


def _child() -> subprocess.Popen[bytes]:
    global _bundling
    if _bundling is None or _bundling.poll():  # Ctrl-C may have ended an earlier one.
        # -P keeps a user's own files in the current folder from being imported.
        command = [sys.executable, "-P", "-c", _BUNDLE]
        _bundling = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        atexit.register(_bundling.kill)
    return _bundling


def _cached() -> Path:
    named = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    with contextlib.suppress(RuntimeError):
        return Path(named or Path.home() / ".cache") / "populace" / f"vega-bundle-{_version()}.js"
    return Path(os.devnull) / "vega.js"  # With no home, nothing is kept.


@functools.cache
def _version() -> str:
    return importlib.metadata.version(_PACKAGE)
