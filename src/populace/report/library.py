"""Vega, Vega-Lite and Vega-Embed as one script, from the installed vl-convert.

Bundling takes a few seconds and 150 MB, so a child process does it once, while the first run
simulates, and the user's cache folder keeps the result.
"""

import atexit
import contextlib
import functools
import hashlib
import importlib.metadata
import importlib.resources
import subprocess
import sys

from populace import caches

_PACKAGE = "vl-convert-python"
# Without a snippet, vl-convert starts a JavaScript engine, which no `ulimit -v` has room for.
_BUNDLE = """
import sys, vl_convert
snippet = "Object.assign(window, {vegaEmbed, vegaLite, vega});"
sys.stdout.buffer.write(vl_convert.javascript_bundle(snippet).encode())
"""

_bundling: subprocess.Popen[bytes] | None = None


def prepare() -> None:
    """Begin to bundle in the background, unless that is done."""
    if not script.cache_info().currsize and _cache().read(_name()) is None:
        with contextlib.suppress(OSError):
            _child()


@functools.cache
def script() -> str:
    # The bundle is minified without its notices, so they are put back.
    notices = importlib.resources.files("populace.report") / "assets" / "vega-notices.txt"
    return f"/*!\n{notices.read_text(encoding='utf-8')}*/\n{_bundle()}"


def _bundle() -> str:
    global _bundling
    if (kept := _cache().read(_name())) is not None:
        return kept.decode()
    child, _bundling = _child(), None
    bundle, complaint = child.communicate()
    if child.returncode:
        lines = complaint.decode(errors="replace").splitlines()
        said = [line.strip("# ") for line in lines if line.strip("# ") and line[0] not in " ="]
        cause = said[-1][:200] if said else f"it ended with status {child.returncode}"
        raise OSError(f"{_PACKAGE} could not bundle Vega: {cause}")
    bundle = bundle.replace(b"</script", rb"<\/script")
    _cache().write(_name(), bundle)
    return bundle.decode()


def _child() -> subprocess.Popen[bytes]:
    global _bundling
    if _bundling is None or _bundling.poll():  # Ctrl-C may have ended an earlier one.
        # -P keeps a user's own files in the current folder from being imported.
        command = [sys.executable, "-P", "-c", _BUNDLE]
        _bundling = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        atexit.register(_bundling.kill)
    return _bundling


def _cache() -> caches.Cache:
    return caches.Cache(caches.user_folders("charts"))


def _name() -> str:
    recipe = hashlib.sha256(_BUNDLE.encode()).hexdigest()[:12]
    return f"vega-{importlib.metadata.version(_PACKAGE)}-{recipe}"
