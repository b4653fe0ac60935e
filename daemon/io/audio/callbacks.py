"""The functions that JACK and the audio device call on their own threads. No Python runs in them."""

import time

import numpy as np
from numpy.typing import NDArray

from ....voices.dsp.compiler import Entry, inlined, kernel
from ....voices.dsp.machine import load_acquire
from ....voices.dsp.memory import Ints, Struct, array, call, locate, view
from ...engine.part import PARTS
from ...engine.process import process
from ...engine.rest import may_rest, rest
from ...engine.rings import TAP_FRAMES, Tap
from ...engine.state import Engine
from ...engine.synth import Synth
from ..bell import Rope, bell, pull
from ..midi.jack import UINT32, JackMidi, take_midi
from .pacing import Pacing, c_address, pace, prepare

LOAD_S, HIGHEST_LOAD = 0.015, 2.5  # smoothed and capped, so that one slow cycle sheds no voice
CLOCK_WINDOW_S = 0.2
SLICE_FRAMES = 1024  # a longer block is made in slices, so that the thread can be paced between them
REST_PACE_FRAMES = 2**15  # silence is made so fast that the thread's clock, which costs more, is seldom read


class Timespec(Struct):
    seconds: int
    nanoseconds: int


class Link(Struct):
    """What every callback needs. C functions are reached by address, so no library is needed to compile."""

    engine: int
    process: int
    clock_gettime: int
    monotonic_clock: int
    thread_clock: int
    pacing: Pacing
    rope: Rope
    block_frames: int
    xruns: int
    freewheeling: bool  # JACK is running as fast as it can, with no deadline, as for a DAW's export
    origin_s: float  # when frame 0 was, on the monotonic clock
    window_origin_s: float
    window_end: int
    time: Timespec


class JackLink(Struct):
    link: Link
    midi_in: int
    left: int
    right: int
    part_ports: Ints = array(np.int64, PARTS, 2)
    port_get_buffer: int
    midi: JackMidi


class DeviceLink(Struct):
    ma_device: NDArray[np.uint8] = array(
        np.uint8, 2**15
    )  # miniaudio's own struct, whose address it passes back
    link: Link
    closed: bool  # a device that would not close may wake later, when another has the engine


def attach(link: Link, synth: Synth) -> None:
    link.engine, link.process = synth.address, process.address
    link.clock_gettime = c_address("clock_gettime")
    # The clock behind time.monotonic(), which on a Mac is not the one of that name.
    link.monotonic_clock = getattr(time, "CLOCK_UPTIME_RAW", time.CLOCK_MONOTONIC)
    link.thread_clock = getattr(time, "CLOCK_THREAD_CPUTIME_ID", link.monotonic_clock)
    prepare(link.pacing)
    bell().tie(link.rope)
    link.origin_s = link.window_origin_s = np.inf


@inlined
def _seconds(link: Link, clock: int) -> float:
    call(link.clock_gettime, clock, locate(link.time))
    return link.time.seconds + 1e-9 * link.time.nanoseconds


@kernel
def _process_slice(link: Link, left: int, right: int, stride: int, frames: int) -> None:
    """Run the engine, and measure its load in processor time, which being put aside does not add to."""
    engine, before_s = view(Engine, link.engine), _seconds(link, link.thread_clock)
    call(link.process, link.engine, left, right, stride, frames)
    after_s = _seconds(link, link.thread_clock)
    period_s, meters = max(frames, 1) / engine.rate_hz, engine.meters
    load = min((after_s - before_s) / period_s, HIGHEST_LOAD)
    meters.load = (
        0.0 if link.freewheeling else meters.load + min(period_s / LOAD_S, 0.3) * (load - meters.load)
    )
    pace(link.pacing, after_s)


@kernel
def _process(link: Link, left: int, right: int, stride: int, frames: int) -> None:
    engine = view(Engine, link.engine)
    if may_rest(engine, frames):
        rest(engine, left, right, stride, frames)
        if engine.now % REST_PACE_FRAMES < frames:
            pace(link.pacing, _seconds(link, link.thread_clock))
        return
    chosen_at = engine.meters.chosen_at
    for done in range(0, frames, SLICE_FRAMES):
        skip = 4 * stride * done
        _process_slice(link, left + skip, right + skip, stride, min(frames - done, SLICE_FRAMES))
        for number in range(1, 1 + engine.own_buses):
            engine.buses[number].left_out += 4 * stride * SLICE_FRAMES
            engine.buses[number].right_out += 4 * stride * SLICE_FRAMES
    if engine.meters.chosen_at != chosen_at:  # a raga that MIDI has chosen needs its gamakas from Python
        pull(link.rope)


@kernel
def _stamp(link: Link, frames: int) -> None:
    """Tie the sample clock to the system's. A callback is only ever late, so the earliest is the truest."""
    engine = view(Engine, link.engine)
    origin_s = _seconds(link, link.monotonic_clock) - engine.now / engine.rate_hz
    link.window_origin_s = min(link.window_origin_s, origin_s)
    link.origin_s = min(link.origin_s, origin_s)
    if engine.now >= link.window_end:
        link.origin_s, link.window_origin_s = link.window_origin_s, np.inf
        link.window_end = engine.now + int(CLOCK_WINDOW_S * engine.rate_hz)
    link.block_frames = frames


@kernel
def _wait_for_recorder(link: Link, tap: Tap, frames: int) -> None:
    """Freewheeling would outrun the disk, and is the one time that the callback may wait."""
    while (
        link.freewheeling and tap.on and tap.written[0] + frames - load_acquire(locate(tap.read)) > TAP_FRAMES
    ):
        call(link.pacing.usleep, 1000)


@Entry
def jack_process(frames: int, jack: JackLink) -> int:
    frames &= UINT32
    _stamp(jack.link, frames)
    engine = view(Engine, jack.link.engine)
    _wait_for_recorder(jack.link, engine.tap, frames)
    take_midi(engine, jack.midi, call(jack.port_get_buffer, jack.midi_in, frames), frames)
    for number in range(engine.own_buses):
        bus = engine.buses[1 + number]
        bus.left_out = call(jack.port_get_buffer, jack.part_ports[number, 0], frames)
        bus.right_out = call(jack.port_get_buffer, jack.part_ports[number, 1], frames)
    left, right = (
        call(jack.port_get_buffer, jack.left, frames),
        call(jack.port_get_buffer, jack.right, frames),
    )
    _process(jack.link, left, right, 1, frames)
    return 0


@Entry
def jack_xrun(jack: JackLink) -> int:
    jack.link.xruns += 1
    return 0


@Entry
def jack_freewheel(starting: int, jack: JackLink) -> int:
    jack.link.freewheeling = starting & UINT32 != 0
    return 0


@Entry
def device_process(device: DeviceLink, output: int, _input: int, frames: int) -> int:
    frames &= UINT32
    if not device.closed:
        _stamp(device.link, frames)
        _process(device.link, output, output + 4, 2, frames)
    return 0
