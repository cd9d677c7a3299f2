"""Ctrl-C that is never lost.

Python drops an exception that is raised in a finaliser or in a callback from C, and the compiler is
full of both. Libraries also catch it, or wrap it in an error of their own.
"""

import _thread
import contextlib
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from types import FrameType

_SECONDS_BETWEEN_REMINDERS = 0.05
_SECONDS_FOR_THREADS = 1


@contextlib.contextmanager
def postponed() -> Iterator[None]:
    """Ctrl-C is raised after the block, so that a program which goes on finds nothing half done."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = []

    def note(number: int, frame: FrameType | None) -> None:
        pressed.append(number)
        if len(pressed) > 1:
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed:
            raise KeyboardInterrupt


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
        if not self.finished and (again or not (_is_unwinding() or _is_in_llvm(frame))):
            raise KeyboardInterrupt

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


def _is_in_llvm(frame: FrameType | None) -> bool:
    """After a callback that failed, it would go on without the machine code."""
    while frame is not None:
        if frame.f_globals.get("__name__") == "llvmlite.binding.executionengine":
            return True
        frame = frame.f_back
    return False
