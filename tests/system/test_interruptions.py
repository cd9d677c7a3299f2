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

def beside_a_busy_thread():
    threading.Thread(target=time.sleep, args=[600]).start()
    press()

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
    "moment", ["in_a_callback", "in_a_finaliser", "swallowed", "wrapped", "beside_a_busy_thread"]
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
