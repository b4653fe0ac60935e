"""A limiter with no look-ahead: the gain falls within the sample that needs it, along a soft knee."""

import numpy as np

from ...voices.dsp.compiler import inlined, kernel
from ...voices.dsp.lanes import LANES, counting, if_less, lane, load, magnitude, spread
from ...voices.dsp.memory import Floats, Struct

KNEE, CEILING = 0.7, 0.98
HOLD_S = 0.03  # longer than a period of the lowest note, so the gain does not ripple with the waveform
RELEASE_S = 0.2


class Limiter(Struct):
    envelope: float
    held_frames: int
    hold_frames: int
    release: float


def prepare_limiter(limiter: Limiter, rate_hz: float) -> None:
    limiter.hold_frames = round(HOLD_S * rate_hz)
    limiter.release = np.exp(-1 / (RELEASE_S * rate_hz))


@inlined
def _peak(left: Floats, right: Floats, start: int, stop: int) -> float:
    """It is infinite if a sample is not a number."""
    peaks, frames = spread(0), counting() + start
    for i in range(start, stop, LANES):
        for row in left, right:
            side = magnitude(load(row, i))
            side = if_less(frames, stop, if_less(side, np.inf, side, np.inf), 0)
            peaks = if_less(peaks, side, side, peaks)
        frames += LANES
    peak = 0.0
    for i in range(LANES):
        peak = max(peak, lane(peaks, i))
    return peak


@kernel
def limit(limiter: Limiter, left: Floats, right: Floats, start: int, stop: int) -> float:
    """Returns the peak that comes out."""
    incoming = _peak(left, right, start, stop)
    if max(incoming, limiter.envelope) <= KNEE:
        return incoming
    loudest = 0.0
    for i in range(start, stop):
        if not abs(left[i]) + abs(right[i]) < np.inf:
            left[i] = right[i] = 0
        peak = max(abs(left[i]), abs(right[i]))
        if peak > KNEE and peak > 0.99 * limiter.envelope:
            limiter.envelope, limiter.held_frames = max(peak, limiter.envelope), 0
        if limiter.envelope > KNEE:
            over = limiter.envelope - KNEE
            gain = (KNEE + over / (1 + over / (CEILING - KNEE))) / limiter.envelope
            left[i] *= gain
            right[i] *= gain
            peak *= gain
            limiter.held_frames += 1
            if limiter.held_frames > limiter.hold_frames:
                limiter.envelope *= limiter.release
        loudest = max(loudest, peak)
    return loudest
