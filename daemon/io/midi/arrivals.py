"""Tells when ALSA MIDI may have come, which RtMidi does only by a callback.

RtMidi's thread reads the sequencer's device, and Linux's inotify reports each read of it, by any program.
"""

import ctypes
import os
from contextlib import suppress

from ..bell import Bell

SEQUENCER = "/dev/snd/seq"
_IN_ACCESS = 1


class Arrivals:
    def __init__(self) -> None:
        libc, self._file = ctypes.CDLL(None), -1
        self._bell = Bell()
        with suppress(AttributeError):
            self._file = libc.inotify_init1(os.O_CLOEXEC)
            if self.are_told and libc.inotify_add_watch(self._file, os.fsencode(SEQUENCER), _IN_ACCESS) < 0:
                self._give_up()

    @property
    def are_told(self) -> bool:
        return self._file >= 0

    def wait(self, seconds: float) -> bool:
        """Until the sequencer is read, and not at all if it has been. Returns whether it was."""
        return self._file in self._bell.wait(seconds, self._file) and bool(os.read(self._file, 4096))

    def check(self) -> None:
        """A message has come since the last wait. A system that has not told of it is not relied on again."""
        if self.are_told and not self.wait(0):
            self._give_up()

    def interrupt(self) -> None:
        self._bell.ring()

    def close(self) -> None:
        self._give_up()
        self._bell.close()

    def _give_up(self) -> None:
        if self.are_told:
            os.close(self._file)
        self._file = -1
