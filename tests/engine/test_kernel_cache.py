"""Compiled code is kept, shared, and never run after its source has changed."""

import importlib
import itertools
import os
import pkgutil
import subprocess
import sys
import types
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba.core.compiler import CompileResult

import populace
from populace.caches import Cache
from populace.engine import kernel_cache
from populace.engine.arrays import kernel, uncounted
from populace.engine.fingerprints import UnknownContentError, fingerprint

HELPER = """
from populace.engine.arrays import inlined
OFFSET = 1
@inlined
def scaled(number):
    return {factor} * number
"""
USER = """
import sys
from helper import OFFSET, scaled
from populace.engine.arrays import kernel
if sys.argv[1:]:
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
@kernel
def answer(number):
    return scaled(number) + OFFSET
print(answer(10), len(answer.stats.cache_hits), "scipy.linalg" in sys.modules)
"""
MODULE = """
import enum, types, typing
import numpy as np
from populace.engine.arrays import inlined, kernel, uncounted
other = types.ModuleType("other")
other.SHIFT = 1
LONG = (np.arange(5000),)
class Colour(enum.IntEnum):
    RED = 1
class Pair(typing.NamedTuple):
    left: int; right: int
def make(step):
    return inlined(lambda number, extra=7: number + step + extra)
helper = make(3)
@kernel
def answer(number):
    return helper(number) + other.SHIFT + LONG[0][2500] + Colour.RED + Pair(0, 1).left
"""


@pytest.fixture(autouse=True)
def entries(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_entries", Cache([tmp_path / "entries"]))
    kernel_cache._warn_once.cache_clear()
    return tmp_path / "entries"


def defined(text, path="here.py"):
    module = types.ModuleType("defined")
    exec(compile(text, path, "exec"), vars(module))
    return module


def doubling():
    return kernel(lambda number: 2 * number)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of files")
def test_an_upgrade_whose_first_run_cannot_write_never_gives_the_old_result(tmp_path):
    def use(clone, *arguments, factor):
        (folder := tmp_path / clone).mkdir(exist_ok=True)
        (folder / "helper.py").write_text(HELPER.format(factor=factor))
        (folder / "user.py").write_text(USER)
        done = subprocess.run(
            [sys.executable, "-B", folder / "user.py", *arguments],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
            check=True,
        )
        return done.stdout.split(), done.stderr.count("NUMBA_CACHE_DIR")

    assert use("one", factor=2) == (["21", "0", "True"], 0)
    assert use("another", factor=2) == (["21", "1", "False"], 0)
    assert use("one", "limited", factor=3) == (["31", "0", "True"], 1)
    assert len(list((tmp_path / "cache").rglob("*.*"))) == 1
    assert use("one", factor=3) == (["31", "0", "True"], 0)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("SHIFT = 1", "SHIFT = 2"),
        ("np.arange(5000)", "np.arange(5000) + (np.arange(5000) == 2500)"),
        ("RED = 1", "RED = 2"),
        ("left: int; right: int", "right: int; left: int"),
        ("make(3)", "make(4)"),
        ("make(3)", "make(3.0)"),
        ("extra=7", "extra=8"),
        ("number + step", "number - step"),
        ("@kernel", "@uncounted"),
    ],
)
def test_whatever_is_compiled_in_changes_the_name(old, new):
    before = fingerprint(defined(MODULE).answer)
    assert fingerprint(defined(f"\n\n{MODULE}", "elsewhere.py").answer) == before
    assert fingerprint(defined(MODULE.replace(old, new)).answer) != before


def test_the_order_of_an_arguments_fields_changes_the_name():
    one, same, other = (namedtuple("Pair", names)(1, 2) for names in ("a b", "a b", "b a"))
    assert fingerprint(numba.typeof(one)) == fingerprint(numba.typeof(same))
    assert fingerprint(numba.typeof(one)) != fingerprint(numba.typeof(other))


def test_nothing_is_named_once_a_constant_has_changed_under_a_running_process():
    module = defined(MODULE)
    fingerprint(module.answer)
    module.other.SHIFT = 2
    with pytest.raises(UnknownContentError):
        fingerprint(module.answer)


def test_every_kernel_of_populace_has_a_name_of_its_own():
    kernels = {
        value
        for found in pkgutil.walk_packages(populace.__path__, "populace.")
        if not found.name.endswith("__main__")
        for value in vars(importlib.import_module(found.name)).values()
        if isinstance(getattr(value, "_cache", None), kernel_cache._KernelCache)
    }
    assert len({fingerprint(each) for each in kernels}) == len(kernels) > 50


def test_kernels_of_one_name_from_different_processes_keep_their_own_code(monkeypatch):
    def adding(step):
        # Each process counts its functions from the same number.
        monkeypatch.setattr("numba.core.bytecode.FunctionIdentity._unique_ids", itertools.count(1))
        made = kernel(lambda number: number + step)
        return made(1), len(made.stats.cache_hits)

    assert [adding(step) for step in (1, 2, 1, 2)] == [(2, 0), (3, 0), (2, 1), (3, 1)]


def test_a_damaged_entry_is_compiled_again_and_mended(entries, caplog):
    doubling()(1)
    (entry,) = entries.iterdir()
    whole = entry.read_bytes()
    flipped = whole[:2000] + bytes([whole[2000] ^ 1]) + whole[2001:]
    for damaged in (b"", whole[: len(whole) // 2], flipped):
        entry.write_bytes(damaged)
        first, second = doubling(), doubling()
        assert (first(4), len(first.stats.cache_hits)) == (8, 0)
        assert (second(4), len(second.stats.cache_hits)) == (8, 1)
    assert not caplog.records


def test_without_a_folder_a_kernel_runs_and_the_user_is_told_once(entries, caplog):
    entries.touch()  # No folder can be made in a file's place, even by root.
    assert (doubling()(1), doubling()(1.5)) == (2, 3)
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1


@pytest.mark.parametrize("name", ["_reduce", "_rebuild"])
def test_kernels_are_compiled_when_numbas_private_names_are_gone(name, monkeypatch, caplog):
    monkeypatch.delattr(CompileResult, name)
    assert [doubling()(2) for _ in range(3)] == [4, 4, 4]
    assert caplog.text.count(f"Numba {numba.__version__}") == 1


def test_kernels_are_compiled_when_numba_has_another_cache_and_other_options(monkeypatch, caplog):
    monkeypatch.setattr(kernel_cache, "NullCache", object)
    monkeypatch.setattr(numba.core, "cpu", None)
    compiled = uncounted(lambda numbers: numbers[0])
    monkeypatch.undo()
    assert compiled(np.array([5])) == 5
    assert "_nrt" not in compiled.targetoptions
    assert f"Numba {numba.__version__}" in caplog.text


def test_readers_among_many_writers_see_only_whole_entries(entries):
    contents = [bytes([number]) * 200_000 for number in range(8)]

    def use(content):
        cache = Cache([entries])
        return {cache.write("one", content) and cache.read("one") for _ in range(10)}

    with ThreadPoolExecutor(8) as pool:
        assert set().union(*pool.map(use, contents)) <= set(contents)
    assert len(list(entries.iterdir())) == 1


def test_only_entries_that_are_long_unused_are_deleted(entries):
    for name in ("used", "unused"):
        Cache([entries]).write(name, b"code")
    (entries / "notes.txt").touch()
    for path in entries.iterdir():
        os.utime(path, (0, 0))
    Cache([entries]).read("used")
    Cache([entries]).write("new", b"code")
    assert {path.stem for path in entries.iterdir()} == {"used", "new", "notes"}
