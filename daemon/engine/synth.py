"""Python's handle on an engine: it owns the memory, sends events and reads the meters."""

import ctypes
import heapq
import itertools
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...voices.dsp.compiler import Entry
from ...voices.dsp.curves import TICK
from ...voices.dsp.memory import Floats, Struct, address_of
from ...voices.dsp.workers import compile_entries
from ...voices.model import MAX_CONTROLS, Control
from ...voices.models import MODELS
from .effects.memory import SendMemory
from .events import NEVER, SCHEDULE_SIZE, Kind, Mode, Source
from .limiter import prepare_limiter
from .midi.message import ACTIVE_SENSING
from .part import CONTROLS
from .process import process
from .reverb import prepare_reverb
from .rings import INBOX_SIZE, TAP_FRAMES, observe, publish
from .state import FRAME_AT, MAX_POLYPHONY, PANIC_SERIAL_AT, SETTLED_AT, SPARE_SLOTS, Engine
from .voice import catch_up

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 22_050, 192_000
MAX_SCHEDULED = SCHEDULE_SIZE // 2  # the rest is kept for what is due at once
RESERVE = 256  # places in the ring that only the ends of notes may take
SMOOTHING_S = 0.005

CONTROL_OF_SLOT: dict[int, Control] = dict(enumerate(CONTROLS)) | {
    MAX_CONTROLS * (number + 1) + i: control
    for number, model in enumerate(MODELS)
    for i, control in enumerate(model.controls)
}


def engine_entries() -> list[Entry]:
    kernels = [kernel for model in MODELS for kernel in (model.voice, model.body) if kernel]
    return [process, catch_up, *(kernel.render for kernel in kernels), publish, observe]


def compile_all() -> None:
    """Compile or load every kernel, so that nothing is left to do once the music has begun."""
    compile_entries(engine_entries())


def check_rate(rate_hz: float) -> None:
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise ValueError(f"the sample rate must be {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} Hz, not {rate_hz}")


def ends_notes(kind: Kind, index: int) -> bool:
    if kind != Kind.MIDI:
        return kind in (Kind.NOTE_OFF, Kind.LIFT, Kind.PANIC)
    status, first, second = index.to_bytes(3, "little")
    if status == ACTIVE_SENSING:
        return False
    pedal_or_mode = first >= 120 or (first in (64, 66) and second < 64)
    return {0x8: True, 0x9: second == 0, 0xB: pedal_or_mode, 0xF: True}.get(status >> 4, False)


class Synth:
    """Before the first note, send a MIDI system reset, and give every part a SOUND and a SCALE."""

    def __init__(self, rate_hz: float, polyphony: int, reverb: float) -> None:
        check_rate(rate_hz)
        if not 1 <= polyphony <= MAX_POLYPHONY:
            raise ValueError(f"polyphony must be 1 to {MAX_POLYPHONY}, not {polyphony}")
        compile_all()
        self.engine = engine = Engine.new()
        self.address = address_of(engine)
        _touch(engine, slots := 2 * polyphony + SPARE_SLOTS)
        engine.catch_up, engine.reverb.amount = catch_up.address, reverb
        engine.polyphony, engine.allowed, engine.slots = polyphony, polyphony, slots
        engine.order[:] = range(len(engine.order))
        engine.lent_part, engine.sensed_until = -1, NEVER
        self.sends = SendMemory()
        self.set_rate(rate_hz)
        for part in engine.parts:
            part.next_gamaka_until = part.last_frame = part.next_slot = -1
            part.program = part.tuning_program = part.coarse_values[:] = -1
            part.last_key = part.last_pitch = math.nan
            part.controls[list(CONTROL_OF_SLOT)] = [control.default for control in CONTROL_OF_SLOT.values()]
        self._states = [
            _give_states(engine.voices[: engine.slots], [model.voice.state for model in MODELS]),
            _give_states([body.voice for body in engine.bodies], [m.body.state for m in MODELS if m.body]),
        ]

        self.meters, self._meters_at = engine.meters, address_of(engine.meters)
        self._schedule, self._events = engine.schedule, np.asarray(engine.inbox.events)
        self._written_at, self._read_at = address_of(engine.inbox.written), address_of(engine.inbox.read)
        self._sending = threading.RLock()  # the ring has one writer, whichever thread that is
        self._written = self._read = self._depth = 0
        self.source: int = Source.OSC
        self._sources = itertools.count(Source.FIRST_OWN.value)
        self._parcels: list[tuple[int, int, Any]] = []
        self._panic_serial = 0
        self._overdue_panic = False

    def set_rate(self, rate_hz: float) -> None:
        """Only while nothing runs the engine, and no voice sounds."""
        self.rate_hz = self.engine.rate_hz = rate_hz
        self.engine.smoothing = 1 - math.exp(-TICK / rate_hz / SMOOTHING_S)
        prepare_reverb(self.engine.reverb, rate_hz)
        self.sends.set_rate(rate_hz)
        for bus in self.engine.buses:
            prepare_limiter(bus.limiter, rate_hz)

    def new_source(self) -> int:
        """A number for a sender whose notes can then be ended apart from all others."""
        return next(self._sources)

    @contextmanager
    def sending(self, source: int | None = None) -> Iterator[None]:
        """Hold the ring to `send`. The engine sees what was sent all at once, at the end."""
        with self._sending:
            self._depth += 1
            outer, self.source = self.source, source or self.source
            try:
                if self._overdue_panic and self.room() > 0:
                    self._overdue_panic = False
                    self.send(Kind.PANIC)
                yield
            finally:
                self._depth, self.source = self._depth - 1, outer
                if not self._depth:
                    publish(self._written_at, self._written)

    def room(self, lasting: bool = False) -> int:
        """How many more events may be sent. A `lasting` one waits for its time, or has a length."""
        self._read = observe(self._read_at)
        waiting = self._written - self._read
        return min(INBOX_SIZE, MAX_SCHEDULED - self.scheduled if lasting else INBOX_SIZE) - waiting

    @property
    def scheduled(self) -> int:
        return int(self._schedule.count)

    def send(
        self,
        kind: Kind,
        part: int = 0,
        frame: int = 0,
        *,
        index: int = 0,
        parcel: Any = None,
        frames: int = 0,
        key: float = 0,
        pitch: float = math.nan,
        value: float = 0,
        gain: float = 1,
        pan: float = 0,
        cut: int = 0,
        mode: Mode = Mode.OWN,
    ) -> None:
        """Queue an event whose fields have been checked. Frame 0 means at once."""
        serial, address = self._written, 0
        if serial - self._read >= INBOX_SIZE - RESERVE and (room := self.room()) <= RESERVE:
            if not ends_notes(kind, index):
                raise ValueError("too many messages at once")
            if room == 0:  # better to end every note, as soon as there is room, than to leave one stuck
                self._overdue_panic = True
                return
        if parcel is not None:
            address = address_of(parcel)
            self._free_parcels()
            heapq.heappush(self._parcels, (frame, serial, parcel))
        fields = frame, serial, kind, part, index, address, frames, key, pitch, value, gain, pan, cut, mode
        self._events[serial % INBOX_SIZE] = *fields, self.source
        self._written += 1

    def render(self, frames: int) -> Floats:
        """Run the engine from this thread, where no audio device does. Returns frames by two channels."""
        audio = np.empty((frames, 2), np.float32)
        publish(self._written_at, self._written)
        process(self.address, audio.ctypes.data, audio.ctypes.data + 4, 2, frames)
        return audio

    def recorded(self) -> Floats:
        """What has been played since the last call, while `engine.tap.on`."""
        tap = self.engine.tap
        last = observe(address_of(tap.written))
        audio = tap.audio[np.arange(tap.read[0], last) % TAP_FRAMES]
        publish(address_of(tap.read), last)
        return audio

    def _free_parcels(self) -> None:
        """Let go of the parcels that the engine has copied, or that a panic has cancelled."""
        settled, frame, panic_serial = (
            observe(self._meters_at + at) for at in (SETTLED_AT, FRAME_AT, PANIC_SERIAL_AT)
        )
        if self._panic_serial < panic_serial < settled:
            self._panic_serial = panic_serial
            self._parcels = sorted(parcel for parcel in self._parcels if parcel[1] > panic_serial)
        while self._parcels and self._parcels[0][0] < frame and self._parcels[0][1] < settled:
            heapq.heappop(self._parcels)


def _touch(engine: Engine, slots: int) -> None:
    """So that the callback meets no page fault. Slots beyond the pool's are never used, so take no memory."""
    start, voices = address_of(engine), np.asarray(engine.voices)
    unused, rest = address_of(voices) + voices[:slots].nbytes, address_of(voices) + voices.nbytes
    ctypes.memset(start, 0, unused - start)
    ctypes.memset(rest, 0, start + Engine.dtype.itemsize - rest)


def _give_states(voices: Any, kinds: list[type[Struct]]) -> Any:
    """Give each voice room for the state of any model, and return the memory."""
    lines = max((kind.dtype.itemsize for kind in kinds), default=0) // 64 + 1 | 1  # odd, to spread cache sets
    memory = np.full((len(voices) * lines + 1) * 64, 0, np.uint8)
    first = -(-address_of(memory) // 64) * 64
    for i, voice in enumerate(voices):
        voice.state = first + 64 * lines * i
    return memory
