"""Vega, Vega-Lite and Vega-Embed as one script, from the installed vl-convert.

Bundling takes a second or two and 150 MB, so a child process does it once, and the user's cache
folder keeps the result.
"""

import contextlib
import functools
import importlib.metadata
import os
import subprocess
import sys
from pathlib import Path

from populace import files
from populace.errors import InputError

_PACKAGE = "vl-convert-python"
_BUNDLE = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"
_LAST_LINE = "\n// End of the bundle.\n"
_HOLDERS = (
    "Vega, Vega-Lite, Vega-Embed and their plug-ins: copyright University of Washington "
    "Interactive Data Lab, BSD 3-Clause licence, on the terms below.\n"
    "They include D3 and TopoJSON (copyright Mike Bostock, ISC licence) and smaller packages "
    "under the MIT and ISC licences.\nBundled by vl-convert:"
)


@functools.cache
def script() -> str:
    package = importlib.metadata.distribution(_PACKAGE)
    cached = _cache_folder() / f"vega-{package.version}.js"
    with contextlib.suppress(OSError, UnicodeError):
        if (text := cached.read_text(encoding="utf-8")).endswith(_LAST_LINE):
            return text
    # -P keeps a user's own files in the current folder from being imported.
    done = subprocess.run([sys.executable, "-P", "-c", _BUNDLE], capture_output=True, check=False)
    if done.returncode:
        raise OSError(f"{_PACKAGE} could not bundle Vega: {done.stderr.decode()[-300:].strip()}")
    # The bundle is minified without its notices, so they are put back.
    licence = package.read_text("licenses/LICENSE") or ""
    bundle = done.stdout.decode().replace("</script", r"<\/script")
    text = f"/*!\n{_HOLDERS}\n\n{licence}*/\n{bundle}{_LAST_LINE}"
    with (
        contextlib.suppress(OSError, InputError),
        files.whole_file(cached, overwrite=True) as draft,
    ):
        draft.write_text(text, encoding="utf-8")
    return text


def _cache_folder() -> Path:
    named = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    with contextlib.suppress(RuntimeError):
        return Path(named or Path.home() / ".cache") / "populace"
    return Path(os.devnull)  # With no home, nothing is kept.
