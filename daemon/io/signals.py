"""What the daemon is told by signals, and the watch that ends it if it does not stop when told.

A library can hang with the GIL held, and then no Python runs. But Python's handler in C still writes each
signal to a pipe, and the watch is compiled code on a thread of its own.
"""

import ctypes
import os
import signal
import sys
from typing import Any, Self

from ...voices.dsp.compiler import Entry
from ...voices.dsp.memory import Struct, address_of, call, locate
from .bell import bell

STOPS = _SIGINT, _SIGTERM = int(signal.SIGINT), int(signal.SIGTERM)
STEP_US = 100_000  # a further signal can cut one step short, and no more
ORDERLY_STEPS, LAST_ACT_STEPS = 32, 8


class Watch(Struct):
    heard: int  # first, so that its address is the record's; a signal's number, and then a thread's
    pipe: int
    last_act: int  # the address of an Entry, or 0
    argument: int
    read: int  # the addresses of the C library's functions
    usleep: int
    pthread_create: int
    exit: int


_watch = Watch.new()
ctypes.pythonapi.Py_IncRef(ctypes.py_object(_watch))  # it is read even while Python is shutting down


@Entry
def keep_watch(watch: Watch) -> int:
    pipe = watch.pipe
    while watch.heard != _SIGINT and watch.heard != _SIGTERM:
        if call(watch.read, pipe, locate(watch), 1) == 0:
            return 0
    for step in range(ORDERLY_STEPS + LAST_ACT_STEPS):
        if step == ORDERLY_STEPS and watch.last_act:  # on another thread, since a disk can hang too
            call(watch.pthread_create, locate(watch), 0, watch.last_act, watch.argument)
        call(watch.usleep, STEP_US)
    return call(watch.exit, 0)


def set_last_act(address: int, argument: int) -> None:
    """The Entry that is called just before the watch ends the process, or 0 for none."""
    _watch.argument, _watch.last_act = argument or _watch.argument, address


class Signals:
    """It is entered before anything is opened, and left when all is closed."""

    def __init__(self) -> None:
        self.stop_wanted = self.reload_wanted = self._listening = False
        self._earlier: dict[int, Any] = {}
        self._bell = bell()

    def __enter__(self) -> Self:
        self._earlier = {number: signal.signal(number, self._stop) for number in STOPS}
        _watch.pipe, self._pipe = os.pipe()
        os.set_blocking(self._pipe, False)
        signal.set_wakeup_fd(self._pipe, warn_on_full_buffer=False)
        return self

    def watch(self) -> None:
        """From when the code is compiled, before any library that can hang is opened."""
        libc = ctypes.CDLL(None)
        for name in "read", "usleep", "pthread_create", "_exit":
            setattr(_watch, name.lstrip("_"), ctypes.cast(libc[name], ctypes.c_void_p).value)
        start, argument = ctypes.c_void_p(keep_watch.address), ctypes.c_void_p(address_of(_watch))
        if error := libc.pthread_create(ctypes.byref(ctypes.c_void_p()), None, start, argument):
            raise OSError(error, os.strerror(error))

    def __exit__(self, *_: object) -> None:
        """A watch that has heard a stop goes on, since libraries can also hang as Python ends."""
        for number, earlier in self._earlier.items():
            signal.signal(number, signal.SIG_IGN if self.stop_wanted else earlier)
        signal.set_wakeup_fd(-1)
        os.close(self._pipe)

    def listen(self) -> None:
        """From when the daemon is ready."""
        self._listening = True
        signal.signal(signal.SIGHUP, self._reload)

    def _reload(self, *_: object) -> None:
        self.reload_wanted = True
        self._bell.ring()

    def _stop(self, *_: object) -> None:
        is_first, self.stop_wanted = not self.stop_wanted, True
        self._bell.ring()
        if is_first and not self._listening:  # nothing reads `stop_wanted` yet
            sys.exit(0)
