"""A chart as an image, drawn by vl-convert."""

import subprocess
import sys

from populace.errors import InputError
from populace.system import limits

_APART = """
import sys
from populace.report.images import _drawn
sys.stdout.buffer.write(_drawn(sys.stdin.buffer.read().decode(), sys.argv[1]))
"""


def draw(specification: str, suffix: str) -> bytes:
    if limits.address_limit() is None:
        return _drawn(specification, suffix)
    # The JavaScript engine reserves tens of gigabytes of addresses, or else ends its process.
    command = [sys.executable, "-P", "-c", _APART, suffix]
    done = subprocess.run(command, input=specification.encode(), capture_output=True, check=False)
    if done.returncode:
        raise InputError(
            "an image cannot be drawn within this process's limit on addresses (ulimit -v)",
            "Save the chart as .html, and download the image there.",
        )
    return done.stdout


def _drawn(specification: str, suffix: str) -> bytes:
    import vl_convert

    if suffix == ".svg":
        return vl_convert.vegalite_to_svg(specification).encode()
    if suffix == ".pdf":
        return vl_convert.vegalite_to_pdf(specification)
    return vl_convert.vegalite_to_png(specification, scale=2)
