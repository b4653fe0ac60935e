"""Wakes a thread from its rest. A signal, any thread and the audio callback may ring."""

import os
import select
import sys
from contextlib import suppress
from functools import cache

from ...voices.dsp.compiler import inlined
from ...voices.dsp.memory import Struct, call, locate
from .audio.pacing import c_address

_WORD_BYTES = 8


class Rope(Struct):
    """Compiled code's way to the bell."""

    one: int  # first, so that its address is the record's
    write: int  # the address of the C library's function
    file: int


@inlined
def pull(rope: Rope) -> None:
    call(rope.write, rope.file, locate(rope), _WORD_BYTES)


class Bell:
    """Ringing never waits. An eventfd is preferred, since a pipe has a lock that its reader may hold."""

    def __init__(self) -> None:
        self._heard, self._rung = [os.eventfd(0)] * 2 if hasattr(os, "eventfd") else os.pipe()
        for file in self._heard, self._rung:
            os.set_blocking(file, False)

    def tie(self, rope: Rope) -> None:
        rope.one, rope.write, rope.file = 1, c_address("write"), self._rung

    def ring(self) -> None:
        with suppress(BlockingIOError):
            os.write(self._rung, (1).to_bytes(_WORD_BYTES, sys.byteorder))

    def wait(self, seconds: float, file: int) -> list[int]:
        """Until it rings or the file can be read, unless it has rung. Returns the files that woke it."""
        ready = select.select([self._heard, file], [], [], max(seconds, 0))[0]
        if self._heard in ready:
            os.read(self._heard, 2**16)
        return ready

    def close(self) -> None:
        for file in {self._heard, self._rung}:
            os.close(file)


@cache
def bell() -> Bell:
    """That of the service's loop. It is never closed, since a callback may outlast its output."""
    return Bell()
