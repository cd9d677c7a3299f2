"""A program that was written for the first release finds every name, argument, flag and key."""

import subprocess
import sys

import pytest


def test_every_line_of_the_released_interface_is_still_offered(reference_data):
    released = reference_data.resolve().parent / "released"
    if not (released / "interface.txt").is_file():
        pytest.skip("the folder released is not beside the reference data")
    command = [sys.executable, released / "interface.py"]
    offered = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    promised = set((released / "interface.txt").read_text(encoding="utf-8").splitlines()) - {""}
    assert len(promised) > 500
    assert sorted(promised - set(offered.splitlines())) == []
