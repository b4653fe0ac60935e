"""A stiff string's upper partials run sharp. One all-pass in its loop makes them so.

    A(z) = (1 / z - pole) / (1 - pole / z)

It delays the lowest partials by `frames` and the higher ones by less, and changes no partial's level.
"""

import numpy as np

from ..dsp.compiler import inlined, kernel
from ..dsp.curves import clamp
from ..dsp.lanes import LANES, load, register_lanes, store
from ..dsp.memory import Floats, Struct, array
from ..dsp.waveguide import MARGIN, TRACE_FRAMES, clear_trace, phase_delay, weigh

TUNED_HZ = 700  # a pitch is heard from the partials about here, and not from the lowest


class Stiffness(Struct):
    frames: float
    feedback: float
    weights: Floats = array(np.float32, LANES + 1)  # newest first
    wave: Floats = array(np.float32, TRACE_FRAMES)


@kernel
def start_stiffness(stiffness: Stiffness, stretch: float, period_frames: float) -> None:
    """Make a partial of ω radians a frame sharp by about the share `stretch × ω²`, for the whole note.

    A's delay falls by (frames³ - frames) ω² / 12, and Newton's method solves that for `frames`. Its pole is
    unrolled into weights, so that nothing newer than a vector is fed back.
    """
    fall = 12 * stretch * period_frames
    frames = (fall + 1) ** (1 / 3)
    for _ in range(3):
        frames = (2 * frames**3 + fall) / (3 * frames**2 - 1)
    pole, power, width = (frames - 1) / (frames + 1), 1.0, register_lanes()
    stiffness.weights[0] = -pole
    for age in range(1, width):
        stiffness.weights[age] = power * (1 - pole * pole)
        power *= pole
    stiffness.frames, stiffness.weights[width], stiffness.feedback = frames, power, power * pole
    clear_trace(stiffness.wave)


@inlined
def stiff_frames(stiffness: Stiffness, period_frames: float, rate_hz: float) -> float:
    """A's phase delay at TUNED_HZ, or at the fundamental if that is higher."""
    return phase_delay(stiffness.frames, 2 * np.pi / clamp(period_frames, 3.0, rate_hz / TUNED_HZ))


@inlined
def disperse(stiffness: Stiffness, trace: Floats, at: int, end: int) -> None:
    """Fill these frames of its `wave` with a trace's, through A."""
    width, feedback = register_lanes(), stiffness.feedback
    weights, oldest = load(stiffness.weights, 0), stiffness.weights[width]
    wave = load(stiffness.wave, MARGIN + at - width, width)
    while at < end:
        fresh = weigh(trace, at, weights, width) + oldest * load(trace, MARGIN + at - width, width)
        wave = fresh + feedback * wave
        store(stiffness.wave, MARGIN + at, wave)
        at += width
