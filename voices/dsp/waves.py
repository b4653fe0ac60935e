"""Sources of sound: a phase that follows a moving pitch, a vector cosine, and coloured noise."""

from collections.abc import Sequence

import numpy as np

from .compiler import inlined
from .curves import TICK, Ramp, aim, hold
from .lanes import LANES, Lanes, floor, magnitude
from .memory import Doubles, Shorts, Struct, array

LOOP_FRAMES = 2**16
LOUDEST_LOOP = 2**15 / 6  # as an RMS. The peaks of so much noise are about 4.5 times that


@inlined
def hz_of(pitch: float) -> float:
    return 440 * np.exp2((pitch - 69) / 12)


def pitches_of(hz: Sequence[float]) -> Doubles:
    return 69 + 12 * np.log2(np.array(hz) / 440)


class Phase(Struct):
    """The integral of a frequency ramp, in turns. In closed form, so that frames are independent."""

    turns: float
    step: Ramp  # turns a frame


@inlined
def start_phase(phase: Phase, step: float) -> None:
    phase.turns = 0.0
    hold(phase.step, step)


@inlined
def steer_phase(phase: Phase, elapsed: int, step: float) -> None:
    phase.turns += elapsed * (phase.step.start + 0.5 * elapsed * phase.step.slope)
    phase.turns -= np.floor(phase.turns)
    aim(phase.step, elapsed, step)


@inlined
def phase_at(phase: Phase, frames: Lanes) -> Lanes:
    return phase.turns + frames * (phase.step.start + frames * (0.5 * phase.step.slope))


@inlined
def cos_turns(turns: Lanes) -> Lanes:
    """cos(2 pi turns) to float32's precision: a least-squares odd polynomial about the zero crossing."""
    x = 0.25 - magnitude(turns - floor(turns + 0.5))
    s = x * x
    return x * (6.2831852 + s * (-41.341655 + s * (81.60100 + s * (-76.54965 + s * 39.53576))))


class NoiseLoop(Struct):
    """Noise that repeats without a seam. Its start is copied past its end, so a tick never wraps.

    Loops are most of an instrument's memory, and in 16 bits their error is 85 dB under the noise itself.
    """

    samples: Shorts = array(np.int16, LOOP_FRAMES + TICK + LANES)


def loop_frequencies_hz(rate_hz: float) -> Doubles:
    return np.fft.rfftfreq(LOOP_FRAMES, 1 / rate_hz).astype(np.float64)


_PHASES = np.exp(2j * np.pi * np.random.default_rng(0).random(LOOP_FRAMES // 2 + 1)).astype(np.complex64)


def fill_loop(loop: NoiseLoop, spectrum: Doubles) -> None:
    """Make noise whose bins, at `loop_frequencies_hz`, have these RMS amplitudes, up to LOUDEST_LOOP in all.

    All loops share their random phases, so a cross-fade between two interpolates their spectra.
    """
    samples = np.fft.irfft((spectrum * (LOOP_FRAMES / 2**0.5)).astype(np.float32) * _PHASES)
    loop.samples[:LOOP_FRAMES] = np.rint(samples, out=samples).clip(-(2**15), 2**15 - 1, out=samples)
    loop.samples[LOOP_FRAMES:] = loop.samples[: TICK + LANES]
