"""Ctrl-C that is never lost, and never crashes.

Python drops an exception that is raised in a finaliser or in a callback from C, and the compiler is
full of both. Libraries also catch it, wrap it in an error of their own, or crash on it.
"""

import _thread
import contextlib
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType

_SECONDS_BETWEEN_REMINDERS = 0.05
_SECONDS_FOR_THREADS = 1
# Machine code calls these, as when a kernel returns a named tuple, and uses the answer unchecked.
_FRAGILE_MODULES = ("numba.core.serialize", "llvmlite.binding")


def reach_waits() -> None:
    """Importing polars makes Ctrl-C leave a wait for a thread or a worker undisturbed."""
    if sys.platform != "win32":
        signal.siginterrupt(signal.SIGINT, True)


@contextlib.contextmanager
def careful() -> Iterator[None]:
    """For a program: Ctrl-C is raised as usual, but never where it would crash the process."""
    with _handled_by(_carefully):
        yield


@contextlib.contextmanager
def postponed() -> Iterator[None]:
    """Ctrl-C is raised after the block, so that a program which goes on finds nothing half done."""
    pressed = []

    def note(number: int, frame: FrameType | None) -> None:
        pressed.append(number)
        if len(pressed) > 1:
            _carefully(number, frame)

    try:
        with _handled_by(note):
            yield
    finally:
        if pressed:
            raise KeyboardInterrupt


@contextlib.contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    """A program's own handler stays, and so does a command's."""
    before = signal.getsignal(signal.SIGINT)
    is_usual = before in (signal.default_int_handler, _carefully)
    if not is_usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    with _native_handler_kept():
        signal.signal(signal.SIGINT, handler)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, before)


@contextlib.contextmanager
def _native_handler_kept() -> Iterator[None]:
    """polars has one that Python does not know of, which cancels a long query."""
    if sys.platform == "win32":
        yield
        return
    import ctypes

    sigaction, action = ctypes.CDLL(None).sigaction, ctypes.create_string_buffer(1024)
    failed = sigaction(signal.SIGINT, None, action)
    try:
        yield
    finally:
        if not failed:
            sigaction(signal.SIGINT, action, None)


@contextlib.contextmanager
def hidden_from_children() -> Iterator[None]:
    """A terminal sends Ctrl-C to them too, and one that is still importing prints a traceback."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it later would lift the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Stop:
    """For a command: Ctrl-C or a polite kill raises KeyboardInterrupt until the work unwinds."""

    def __init__(self) -> None:
        self.asked = False
        self.finished = False
        """Set it once the work has unwound. The process then ends without waiting for threads."""
        self._reminded = False
        for number in (signal.SIGINT, signal.SIGTERM):
            if number == signal.SIGTERM or signal.getsignal(number) is not signal.SIG_IGN:
                signal.signal(number, self._handle)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        again = self.asked and not self._reminded
        self._reminded = False
        if not self.asked:
            self.asked = True
            # What fails from now on does so because it was interrupted.
            logging.disable()
            sys.unraisablehook = lambda _: None
            _thread.start_new_thread(self._remind, (number,))
        # Only someone who asks again cuts the clearing up short.
        if not self.finished and (again or not _is_unwinding()):
            _carefully(number, frame)

    def _remind(self, number: int) -> None:
        while not self.finished:
            time.sleep(_SECONDS_BETWEEN_REMINDERS)
            self._reminded = True
            if sys.platform == "win32":
                _thread.interrupt_main(signal.Signals(number))
            elif not self.finished:  # This also ends a wait.
                signal.pthread_kill(threading.main_thread().ident or 0, number)
        time.sleep(_SECONDS_FOR_THREADS)
        os._exit(1)


def _is_unwinding() -> bool:
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt | GeneratorExit):
        error = error.__context__
    return error is not None


def _carefully(number: int, frame: FrameType | None) -> None:
    if _is_fragile(frame):
        sys.setprofile(_at_next_call)
    elif sys.getprofile() is not _at_next_call:
        raise KeyboardInterrupt


def _at_next_call(frame: FrameType, event: str, _: object) -> None:
    if event in ("call", "c_call") and not _is_fragile(frame):
        raise KeyboardInterrupt  # That also removes this hook.


def _is_fragile(frame: FrameType | None) -> bool:
    while frame is not None:
        module = str(frame.f_globals.get("__name__"))
        if module.startswith(_FRAGILE_MODULES) or frame.f_code.co_name == "__del__":
            return True
        frame = frame.f_back
    return False
