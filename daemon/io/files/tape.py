"""From the engine's tap into an open sound file, with no need of the GIL: so it can be closed in any event.

This is the one place that uses soundfile's private handles.
"""

import ctypes
from typing import Any, cast

import numpy as np
import soundfile

from ....voices.dsp.compiler import Entry, kernel
from ....voices.dsp.machine import load_acquire, store_release
from ....voices.dsp.memory import Ints, Struct, address_of, array, call, locate, view
from ...engine.rings import TAP_FRAMES, Tap

CHUNK_FRAMES = 2**13
FRAME_BYTES = 8
SFC_SET_UPDATE_HEADER_AUTO = 0x1061
_ffi, _sndfile = cast(Any, soundfile)._ffi, cast(Any, soundfile)._snd


class Tape(Struct):
    tap: int
    file: int  # libsndfile's handle, or 0
    frames: int  # in that file
    sf_writef_float: int  # the addresses of C functions
    sf_close: int
    lock: int
    unlock: int
    mutex: Ints = array(np.int64, 16)


@kernel
def _write(tape: Tape) -> bool:
    tap = view(Tap, tape.tap)
    last = load_acquire(locate(tap.written))
    while tape.file and tap.read[0] < last:
        at = tap.read[0] % TAP_FRAMES
        frames = min(last - tap.read[0], TAP_FRAMES - at, CHUNK_FRAMES)
        if call(tape.sf_writef_float, tape.file, locate(tap.audio) + FRAME_BYTES * at, frames) != frames:
            return False
        tape.frames += frames
        store_release(locate(tap.read), tap.read[0] + frames)
    return True


@Entry
def write_out(tape: Tape) -> int:
    """Write what has been played. Returns whether the file took it all."""
    call(tape.lock, locate(tape.mutex))
    written = _write(tape)
    call(tape.unlock, locate(tape.mutex))
    return int(written)


@Entry
def swap(tape: Tape, file: int) -> int:
    call(tape.lock, locate(tape.mutex))
    tape.file, tape.frames = file, 0
    return call(tape.unlock, locate(tape.mutex))


@Entry
def close_for_good(tape: Tape) -> int:
    """For a process that is about to be ended. The lock is kept, so that Python cannot reach the file."""
    call(tape.lock, locate(tape.mutex))
    _write(tape)
    return call(tape.sf_close, tape.file) if tape.file else 0


def make_tape(tap: Tap) -> Tape:
    tape, libc = Tape.new(), ctypes.CDLL(None)
    tape.tap = address_of(tap)
    for name in "sf_writef_float", "sf_close":
        setattr(tape, name, _address(getattr(_sndfile, name)))
    for name in "lock", "unlock":
        setattr(tape, name, ctypes.cast(libc[f"pthread_mutex_{name}"], ctypes.c_void_p).value)
    libc.pthread_mutex_init(ctypes.c_void_p(address_of(tape.mutex)), None)
    return tape


def load(tape: Tape, file: soundfile.SoundFile) -> None:
    if file.format in ("WAV", "AIFF"):  # their headers state a length, which must be true even after a crash
        _sndfile.sf_command(file._file, SFC_SET_UPDATE_HEADER_AUTO, _ffi.NULL, 1)
    swap(tape, _address(file._file))


def unload(tape: Tape) -> None:
    """Before Python closes the file."""
    swap(tape, 0)


def _address(pointer: Any) -> int:
    return int(_ffi.cast("intptr_t", pointer))
