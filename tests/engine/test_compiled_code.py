"""The cache of compiled code, and the instructions that Populace adds to Numba's."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from populace.engine.processor import equal_bits, trailing_zeros
from populace.engine.randomness import LEADING_BITS, draw, leading_bits

HELPER = """
from populace.engine.arrays import inlined
OFFSET = {offset}
@inlined
def scaled(number):
    return {factor} * number
"""
USER = """
import sys
from helper import OFFSET, scaled
from populace.engine.arrays import kernel
@kernel
def answer(number):
    return scaled(number) + OFFSET
print(answer(10), len(answer.stats.cache_hits), "scipy.linalg" in sys.modules)
"""


def use(folder, *, factor=2, offset=1, **variables):
    (folder / "helper.py").write_text(HELPER.format(factor=factor, offset=offset))
    if not (folder / "user.py").exists():
        (folder / "user.py").write_text(USER)
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    return subprocess.run(
        [sys.executable, "-B", "user.py"],
        cwd=folder,
        env=environment | variables,
        capture_output=True,
        text=True,
        check=True,
    )


def test_a_kernel_loads_without_the_compiler_until_another_file_changes_it(tmp_path):
    assert use(tmp_path).stdout.split()[:2] == ["21", "0"]
    assert use(tmp_path).stdout.split() == ["21", "1", "False"]
    assert use(tmp_path, factor=3).stdout.split()[:2] == ["31", "0"]
    assert use(tmp_path, offset=5).stdout.split()[:2] == ["25", "0"]


def test_without_a_folder_for_the_cache_a_kernel_runs_and_the_user_is_told(tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # No folder can be made below a file, even by root.
    done = use(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert done.stdout.startswith("21")
    assert done.stderr.count("NUMBA_CACHE_DIR") == 1


@pytest.mark.parametrize("kind", [np.uint8, np.int32])
def test_marked_bits_name_the_places_that_hold_a_value(kind):
    @numba.njit
    def places(numbers, first):
        bits, found = equal_bits(numbers, first, 2), []
        while bits:
            found.append(trailing_zeros(bits))
            bits &= bits - np.uint64(1)
        return found

    numbers = np.random.default_rng(1).integers(4, size=200).astype(kind)
    for first in (0, 3, 136):
        assert places(numbers, first) == np.flatnonzero(numbers[first : first + 64] == 2).tolist()


def test_the_scan_sees_the_top_of_the_first_draw():
    for key, stream in np.random.default_rng(2).integers(2**64, size=(200, 2), dtype=np.uint64):
        assert leading_bits(key, stream) == draw(key, stream, 0) >> (64 - LEADING_BITS)
