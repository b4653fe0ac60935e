"""The spectra of a pluck, a course and a body, which the patch and the fitter share."""

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from ..dsp.memory import Doubles
from .file import MOST_LAG, TOOLS, Course, Mode, Noise, Pluck, Point, Strand

PLUCK_S = 0.1
NOISE_FROM_HZ = 1000  # lower down, the noise would cancel some notes' fundamentals
PLECTRUM_HZ, PLECTRUM_DB = (400, 1000, 4000), (0, 6, 9)  # what a plectrum adds to a finger's pluck; chosen
HIGH_PITCH, HIGH_HZ, KNOCK_DB = 72, 523, 3

Spectrum = NDArray[np.complex128]

# Taking away twice a resonance makes an all-pass. These scatter the partials' phases over a few milliseconds,
# as a soundboard does. Without them every period is one spike, and a loud note reaches full scale.
SCATTER = [
    Mode(hz=hz, bandwidth_hz=hz / 3, level_db=20 * np.log10(2)) for hz in (600, 1100, 1700, 2600, 4000)
]
# A bloom is Schroeder's all-passes in a row. Their delays, as shares of it, have no small common multiple.
BLOOM_SHARES, BLOOM_FEEDBACK = (0.11, 0.15, 0.19, 0.24, 0.31), 0.6


def played_by(pluck: Pluck, tool: str) -> Pluck:
    sign, spectrum = TOOLS.index(tool) - TOOLS.index(pluck.by), []
    for point in pluck.spectrum:
        lift_db = float(np.interp(np.log(point.hz), np.log(PLECTRUM_HZ), PLECTRUM_DB))
        spectrum.append(Point(hz=point.hz, level_db=round(point.level_db + sign * lift_db, 1)))
    return structs.replace(pluck, by=tool, spectrum=spectrum)


def for_high_notes(pluck: Pluck) -> Pluck:
    """What lies under a note's fundamental is only a knock. Whole, it would dwarf a high note."""
    points = sorted(pluck.spectrum, key=lambda point: point.hz)
    most_db = KNOCK_DB + float(np.interp(1.5 * HIGH_HZ, [p.hz for p in points], [p.level_db for p in points]))
    lowered = [Point(hz=p.hz, level_db=min(p.level_db, most_db)) if p.hz < HIGH_HZ else p for p in points]
    return structs.replace(pluck, spectrum=lowered)


def pluck_spectrum(pluck: Pluck, hz: Doubles) -> Spectrum:
    points = sorted(pluck.spectrum, key=lambda point: point.hz)
    level_db = np.interp(np.log(hz + 1e-3), np.log([p.hz for p in points]), [p.level_db for p in points])
    nepers = level_db * np.log(10) / 20 - np.log1p((hz / points[-1].hz) ** 8) / 2
    # Folding the cepstrum gives minimum phase, so that nothing sounds before the pluck.
    cepstrum = np.fft.irfft(nepers)
    cepstrum[1 : len(hz) - 1] *= 2
    cepstrum[len(hz) :] = 0
    pulse = np.exp(np.fft.rfft(cepstrum)) * _high_pass(points[0].hz / 2, hz)
    for mode in SCATTER:
        pulse *= 1 - resonances([mode], hz)
    if pluck.bloom_s:
        for share in BLOOM_SHARES:
            delay = np.exp(-2j * np.pi * hz * share * pluck.bloom_s)
            pulse *= (BLOOM_FEEDBACK + delay) / (1 + BLOOM_FEEDBACK * delay)
    return pulse * (1 + resonances(pluck.modes, hz) + _noise_burst(pluck.noise, hz))


def _high_pass(corner_hz: float, hz: Doubles) -> Spectrum:
    return np.square(1j * hz / (corner_hz + 1j * hz))


def resonances(modes: list[Mode], hz: Doubles) -> Spectrum:
    total = np.zeros(len(hz), np.complex128)
    for mode in modes:
        damping = 1j * hz * mode.bandwidth_hz
        total += 10 ** (mode.level_db / 20) * damping / (mode.hz**2 - hz**2 + damping)
    return total


def _noise_burst(noise: Noise, hz: Doubles) -> Spectrum:
    """The noise is drawn bin by bin, and the bins do not move, so it is the same noise at every rate."""
    white = np.fft.irfft(np.exp(2j * np.pi * np.random.default_rng(0).random(len(hz))))
    envelope = np.exp(-np.arange(len(white)) / (len(white) * hz[1] * noise.decay_s))
    burst = np.fft.rfft(white * envelope) / np.sqrt(np.mean(envelope**2))
    return 10 ** (noise.level_db / 20) * burst * _high_pass(NOISE_FROM_HZ, hz)


def course_energy(
    course: Course,
    order: NDArray,
    fundamental_hz: Doubles,
    decay_per_s: Doubles,
    span_s: Doubles | float,
    detune: Doubles | float,
) -> Doubles:
    """The integral of a partial's squared amplitude, if it would start at 1 with all strings in step.

    Only three strings can be far enough apart to beat within the span and still be in tune, so the
    `detune` of two, a share of the frequency, is not counted.
    """
    lag = np.minimum(course.lag_s * fundamental_hz, MOST_LAG)
    beat_hz = fundamental_hz * detune * (course.strings == 3)

    def shared(a: Strand, b: Strand) -> Doubles:
        per_s = decay_per_s * (1 / a.ring + 1 / b.ring) + 2j * np.pi * order * beat_hz * (a.offset - b.offset)
        start = a.share * b.share * np.exp(-2j * np.pi * order * lag * (a.lag - b.lag))
        return np.real(start * -np.expm1(-per_s * span_s) / per_s)

    return np.sum([shared(a, b) for a in course.strands for b in course.strands], axis=0)
