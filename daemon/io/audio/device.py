"""The system's audio device, or a silent clock, through miniaudio.

miniaudio waits without limit on a sound server that has frozen, so each call that can is left to a thread.
"""

import math
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import Any, TypeVar

import miniaudio

from ....voices.dsp.memory import address_of
from ...engine.synth import Synth
from .callbacks import DeviceLink, attach, device_process
from .output import UnavailableError, muted_stderr

T = TypeVar("T")
RATE_HZ, BLOCK_FRAMES = 48_000, 256
OPEN_S, START_S, CLOSE_S = 2.0, 0.5, 0.5
STALL_S = 3.0  # an idle PulseAudio sink can take 2 s to ask for more
RESTART_S = 10.0  # so long the card is left alone for PulseAudio, which cannot come back to one that we hold
_miniaudio: Any = miniaudio  # its own PlaybackDevice calls back into Python, so this goes through its C API
_ffi, _lib = _miniaudio.ffi, _miniaudio.lib


def backends() -> list[str]:
    """In miniaudio's names, the best first."""
    known = {"linux": ["pulseaudio", "alsa"], "darwin": ["coreaudio"]}
    return known.get(sys.platform, ["pulseaudio", "sndio", "audio4", "oss"])


def _aside(work: Callable[[], T]) -> Future[T]:
    """Not in an executor, whose threads Python waits for as it exits."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except UnavailableError as error:
            future.set_exception(error)

    threading.Thread(target=run, name="audio device", daemon=True).start()
    return future


class _Device:
    """miniaudio's side, in which every call may block."""

    def __init__(self, names: Sequence[str], rate_hz: int, callback: int) -> None:
        self.shared, self._context = DeviceLink.new(), _ffi.new("ma_context*")
        if _ffi.sizeof("ma_device") > self.shared.ma_device.nbytes:
            raise UnavailableError("this version of miniaudio is not supported")
        self.handle = _ffi.cast("ma_device*", address_of(self.shared))
        config = _lib.ma_device_config_init(_lib.ma_device_type_playback)
        config.sampleRate, config.periodSizeInFrames = rate_hz, BLOCK_FRAMES
        config.playback.format, config.playback.channels = _lib.ma_format_f32, 2
        config.dataCallback = _ffi.cast("void(*)(ma_device*, void*, const void*, ma_uint32)", callback)
        for name in names:
            backend = getattr(_lib, f"ma_backend_{name}")
            if _lib.ma_context_init([backend], 1, _ffi.NULL, self._context) == _lib.MA_SUCCESS:
                if _lib.ma_device_init(self._context, _ffi.addressof(config), self.handle) == _lib.MA_SUCCESS:
                    self.backend = name
                    return
                _lib.ma_context_uninit(self._context)
        raise UnavailableError("no audio device could be opened")

    def close(self) -> None:
        _lib.ma_device_stop(self.handle)  # only this wakes a thread that waits on a server that has gone
        _lib.ma_device_uninit(self.handle)
        _lib.ma_context_uninit(self._context)


class _Opener:
    """An opening that takes too long goes on, and the next attempt takes it up."""

    def __init__(self) -> None:
        self._pending: dict[int, Future[_Device]] = {}
        self.left_pulseaudio_s = -math.inf

    def open(self, rate_hz: int) -> _Device:
        if rate_hz not in self._pending:
            names = ["pulseaudio"] if time.monotonic() - self.left_pulseaudio_s < RESTART_S else backends()
            callback = device_process.address
            with muted_stderr():
                self._pending[rate_hz] = _aside(lambda: _Device(names, rate_hz, callback))
                wait([self._pending[rate_hz]], OPEN_S)
        if not self._pending[rate_hz].done():
            raise UnavailableError("the audio device does not answer")
        return self._pending.pop(rate_hz).result()


_opener = _Opener()


class DeviceOutput:
    def __init__(self, silent: bool, rate_hz: int = RATE_HZ) -> None:
        self.rate_hz = rate_hz
        self.kind = "null" if silent else "device"
        self.description = "a silent clock" if silent else "the system's audio device"
        self._device = _Device(["null"], rate_hz, device_process.address) if silent else _opener.open(rate_hz)
        self.link = self._device.shared.link
        self._starting: Future[int] | None = None

    def start(self, synth: Synth) -> None:
        """If it will not, `failure` says so."""
        attach(self.link, synth)
        self._meters, self._progress = synth.meters, (synth.meters.cycles, time.monotonic())
        self._starting = _aside(lambda: _lib.ma_device_start(self._device.handle))
        wait([self._starting], START_S)

    def failure(self) -> str | None:
        """miniaudio goes on calling a device started when its server has gone, so the cycles are counted."""
        if self._starting is None or self.kind == "null":
            return None
        if self._starting.done() and not _lib.ma_device_is_started(self._device.handle):
            return "the audio device has stopped"
        cycles, since_s = self._progress
        if cycles != self._meters.cycles:
            self._progress = self._meters.cycles, time.monotonic()
        elif time.monotonic() - since_s > STALL_S:
            return "the audio device no longer asks for sound"
        return None

    def tend(self, keyboards: Sequence[str]) -> None:
        """A device has no connections."""

    def needs_watching(self) -> bool:
        return True

    def lost_a_keyboard(self) -> bool:
        return False

    def close(self) -> None:
        if self._device.shared.closed:
            return
        self._device.shared.closed = True
        if self._device.backend == "pulseaudio":
            _opener.left_pulseaudio_s = time.monotonic()
        wait([_aside(self._close_once_started)], CLOSE_S)

    def _close_once_started(self) -> None:
        if self._starting:
            self._starting.result()
        self._device.close()
