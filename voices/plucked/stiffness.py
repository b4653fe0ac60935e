"""A stiff string's upper partials run sharp. One all-pass in its loop makes them so.

    A(z) = (1 / z - pole) / (1 - pole / z)

It delays the lowest partials by `frames` and the higher ones by less, and changes no partial's level.
"""

import numpy as np

from ..dsp.compiler import inlined, kernel
from ..dsp.curves import clamp
from ..dsp.lanes import LANES, Lanes, delayed, load, spread, store
from ..dsp.memory import Floats, Struct, array
from ..dsp.waveguide import remember

STAGES = 6
TUNED_HZ = 700  # a pitch is heard from the partials about here, and not from the lowest


class Stiffness(Struct):
    frames: float
    pole: float
    memory: Floats = array(np.float32, STAGES, 2 * LANES)


@kernel
def start_stiffness(stiffness: Stiffness, stretch: float, period_frames: float) -> None:
    """Make a partial of ω radians a frame sharp by about the share `stretch × ω²`, for the whole note.

    A's delay falls by (frames³ - frames) ω² / 12, and a few rounds solve that for `frames`.
    """
    frames = 1.0
    for _ in range(6):
        frames = (12 * stretch * period_frames + frames) ** (1 / 3)
    stiffness.frames, stiffness.pole = frames, (frames - 1) / (frames + 1)
    for stage in range(STAGES):
        store(stiffness.memory[stage], 0, spread(0))


@inlined
def stiff_frames(stiffness: Stiffness, period_frames: float, rate_hz: float) -> float:
    """A's phase delay at TUNED_HZ, or at the fundamental if that is higher."""
    half = np.pi / clamp(period_frames, 3.0, rate_hz / TUNED_HZ)
    return np.arctan(stiffness.frames * np.tan(half)) / half


@inlined
def disperse(stiffness: Stiffness, wave: Lanes, frames: int) -> Lanes:
    """The first `frames` lanes of a wave, through A. Its pole is unrolled as the loop filter's are."""
    memory, power = stiffness.memory, spread(stiffness.pole)
    wave = delayed(remember(memory[0], wave, frames), wave, 1) - power * wave
    wave += power * delayed(remember(memory[1], wave, frames), wave, 1)
    power *= power
    wave += power * delayed(remember(memory[2], wave, frames), wave, 2)
    power *= power
    wave += power * delayed(remember(memory[3], wave, frames), wave, 4)
    power *= power
    wave += power * delayed(remember(memory[4], wave, frames), wave, 8)
    wave += power * power * load(memory[5], 0)
    remember(memory[5], wave, frames)
    return wave
