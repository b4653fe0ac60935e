"""Values that move: ramps across a tick, cubic splines, and smooth random wandering."""

from collections.abc import Sequence
from typing import Annotated, TypeVar

import numpy as np
from msgspec import Meta

from .compiler import inlined
from .lanes import Lanes
from .memory import Floats, Struct, array

TICK = 128  # frames from one control value to the next
MAX_KNOTS = 51  # the flute paper's 50 cubic pieces

Frames = TypeVar("Frames", float, Lanes)
Knots = Annotated[list[Annotated[float, Meta(ge=-4, le=4)]], Meta(min_length=2, max_length=MAX_KNOTS)]


class Ramp(Struct):
    """A straight line through the current tick: `start + slope * frame`."""

    start: float
    slope: float


@inlined
def reached(ramp: Ramp, frame: Frames) -> Frames:
    return ramp.start + ramp.slope * frame


@inlined
def aim(ramp: Ramp, elapsed: int, target: float) -> None:
    """Set off from where `elapsed` frames have brought the ramp, to reach the target in one tick."""
    ramp.start = reached(ramp, elapsed)
    ramp.slope = (target - ramp.start) / TICK


@inlined
def hold(ramp: Ramp, value: float) -> None:
    ramp.start, ramp.slope = value, 0.0


@inlined
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inlined
def ease(progress: float) -> float:
    """From 0 to 1, with no slope at either end."""
    x = clamp(progress, 0.0, 1.0)
    return x * x * (3 - 2 * x)


class Spline(Struct):
    """Cubic pieces through evenly spaced knots, flat at both ends so that shapes join smoothly."""

    seconds: float
    pieces: int
    knots: Floats = array(np.float32, MAX_KNOTS)
    slopes: Floats = array(np.float32, MAX_KNOTS)


def make_spline(seconds: float, knots: Sequence[float]) -> Spline:
    spline = Spline.new()
    spline.seconds, spline.pieces = seconds, len(knots) - 1
    spline.knots[: len(knots)] = knots
    steps = np.diff(knots)
    before, after = steps[:-1], steps[1:]
    # The harmonic mean of the neighbouring steps keeps each piece between its two knots.
    np.divide(2 * before * after, before + after, spline.slopes[1 : spline.pieces], where=before * after > 0)
    return spline


@inlined
def spline_at(spline: Spline, time_s: float) -> float:
    """The value at a time. Before the start and after the end, the end values hold."""
    if time_s >= spline.seconds:
        return spline.knots[spline.pieces]
    if time_s <= 0:
        return spline.knots[0]
    position = time_s / spline.seconds * spline.pieces
    i = min(int(position), spline.pieces - 1)
    x = position - i
    step = spline.knots[i + 1] - spline.knots[i]
    bow = (1 - x) * (spline.slopes[i] - step) - x * (spline.slopes[i + 1] - step)
    return spline.knots[i] + x * (step + (1 - x) * bow)


@inlined
def random_at(seed: int, index: int) -> float:
    """A repeatable random number from -1 to 1. It is a hash, so it needs no state."""
    x = (seed * 0x9E3779B1 + index * 0x85EBCA6B) & 0xFFFFFFFF
    x = ((x ^ (x >> 16)) * 0x7FEB352D) & 0xFFFFFFFF
    x = ((x ^ (x >> 15)) * 0x846CA68B) & 0xFFFFFFFF
    return (x ^ (x >> 16)) / 2**31 - 1


@inlined
def wander(seed: int, position: float) -> float:
    """A smooth random curve from -1 to 1, which turns at each whole position."""
    i = int(position)
    here = random_at(seed, i)
    return here + ease(position - i) * (random_at(seed, i + 1) - here)
