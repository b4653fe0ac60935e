"""Adds a voice's samples to the buses, under gains that ramp through its tick.

A gain is worked out from the frame, and not stepped, so that it does not matter where a block splits a tick.
"""

from ...voices.dsp.compiler import inlined
from ...voices.dsp.curves import Ramp
from ...voices.dsp.lanes import LANES, Lanes, counting, if_less, load, register_lanes, spread, store, total
from ...voices.dsp.memory import Floats
from .bus import Bus
from .state import Voice

FLAT = 1e-10  # of a gain, in a frame: over a tick, that is less than float32 can show


@inlined
def _is_flat(gain: Ramp) -> bool:
    return abs(gain.slope) <= FLAT * abs(gain.start)


@inlined
def _pour(row: Floats, place: int, lanes: Lanes) -> None:
    store(row, place, load(row, place, register_lanes()) + lanes)


@inlined
def trim(samples: Floats, frames: int) -> Lanes:
    """Clear the rest of the last vector, as all that follows needs, and return that vector.

    A store across two vectors would stall. So, on AMD, would a masked store, which the added 0 prevents.
    """
    last = (frames - 1) & -LANES
    kept = if_less(counting(), frames - last, load(samples, last), 0) + 0.0
    store(samples, last, kept)
    return kept


@inlined
def energy_of(samples: Floats, frames: int) -> float:
    """It trims them too."""
    last = trim(samples, frames)
    squares = last * last
    for i in range(0, frames - LANES, LANES):
        squares += load(samples, i) * load(samples, i)
    return total(squares)


@inlined
def add(row: Floats, place: int, samples: Floats, gain: Ramp, share: float, at: int, frames: int) -> None:
    width, is_flat = register_lanes(), _is_flat(gain)
    start, slope, t = (
        spread(share * gain.start, width),
        spread(share * gain.slope, width),
        counting(width) + at,
    )
    for i in range(0, frames, width):
        x = load(samples, i, width)
        _pour(row, place + i, start * x if is_flat else (start + slope * t) * x)
        t += width


@inlined
def add_panned(
    bus: Bus, room: Bus, send: float, place: int, samples: Floats, voice: Voice, frames: int
) -> None:
    """To a bus, and a share of that to a room."""
    width, is_flat = register_lanes(), _is_flat(voice.left) and _is_flat(voice.right)
    left_start, left_slope = spread(voice.left.start, width), spread(voice.left.slope, width)
    right_start, right_slope = spread(voice.right.start, width), spread(voice.right.slope, width)
    t = counting(width) + voice.cue.at
    for i in range(0, frames, width):
        x = load(samples, i, width)
        if is_flat:
            left, right = left_start * x, right_start * x
        else:
            left, right = (left_start + left_slope * t) * x, (right_start + right_slope * t) * x
        _pour(bus.left, place + i, left)
        _pour(bus.right, place + i, right)
        if send:
            _pour(room.left, place + i, send * left)
            _pour(room.right, place + i, send * right)
        t += width
