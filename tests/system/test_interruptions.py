"""Ctrl-C at the moments at which Python or a library would lose it."""

import signal
import subprocess
import sys

import pytest
from llvmlite.binding import ExecutionEngine

from populace.caches import Cache
from populace.engine import kernel_cache
from populace.engine.arrays import kernel
from populace.execution import workers

COMMAND = """
import ctypes, pathlib, signal, sys, threading, time
from populace.cli import app

def press(*_):
    signal.raise_signal(signal.SIGINT)
    time.sleep(0)

def in_a_callback():
    ctypes.CFUNCTYPE(None)(press)()

def in_a_finaliser():
    type("Dropped", (), {"__del__": press})()

def swallowed():
    try:
        press()
    except BaseException:
        pass

def wrapped():
    try:
        press()
    except BaseException as error:
        raise TypeError("the compiler failed") from error

def waiting_for_a_thread():
    import polars
    from populace.engine.threads import Threads

    def task(_):
        if threading.current_thread() is threading.main_thread():
            begun.wait()
        else:
            begun.set()
            time.sleep(0.5)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            time.sleep(600)

    begun = threading.Event()
    Threads(2).map(task, [1, 2])

@app.app.command()
def work(moment: str):
    try:
        globals()[moment]()
        time.sleep(600)
    finally:
        time.sleep(0.2)
        pathlib.Path("cleared").touch()

signal.signal(signal.SIGINT, signal.default_int_handler)
app.main()
"""


@pytest.mark.parametrize(
    "moment", ["in_a_callback", "in_a_finaliser", "swallowed", "wrapped", "waiting_for_a_thread"]
)
def test_a_command_stops_and_clears_up(moment, tmp_path):
    command = [sys.executable, "-c", COMMAND, "work", moment]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=False, timeout=120
    )
    assert (done.returncode, done.stderr.strip()) == (1, "Stopped.")
    assert (tmp_path / "cleared").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no masks of signals")
def test_a_worker_never_sees_it_from_its_first_moment():
    def blocked(_):
        return signal.pthread_sigmask(signal.SIG_BLOCK, [])

    with workers.start(workers.Resources(threads=2), tasks=2, agent_bytes=0) as started:
        assert list(started.map([(blocked, None)])) == [{signal.SIGINT}]
    assert signal.SIGINT not in blocked(None)


RETURNING = """
import collections, signal, numba, populace
from numba.core import serialize

class Pressing(dict):
    def __getitem__(self, key):
        signal.raise_signal(signal.SIGINT)
        return super().__getitem__(key)

def on_step(world):
    serialize._unpickled_memo = Pressing()
    pair()

Pair = collections.namedtuple("Pair", "left right")
pair = numba.njit(lambda: Pair(1, 2))
pair()
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    populace.run("Andorra", start=2020, end=2021, scale=0.01, on_step=on_step)
except KeyboardInterrupt:
    print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""


def test_a_program_survives_it_while_a_kernel_returns():
    command = [sys.executable, "-c", RETURNING]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, "True\n"), done.stderr


def test_a_program_gets_its_interrupt_and_can_go_on(monkeypatch, request):
    find = ExecutionEngine._find_module_ptr  # LLVM's callbacks begin with it.

    def pressed_once(*arguments):
        monkeypatch.setattr(ExecutionEngine, "_find_module_ptr", find)
        signal.raise_signal(signal.SIGINT)
        return find(*arguments)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    monkeypatch.setattr(kernel_cache, "_entries", Cache([request.getfixturevalue("tmp_path")]))
    monkeypatch.setattr(ExecutionEngine, "_find_module_ptr", pressed_once)
    doubled = kernel(lambda number: 2 * number)
    with pytest.raises(KeyboardInterrupt):
        doubled(1)
    assert doubled(2) == 4
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
