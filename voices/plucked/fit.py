"""Fits a plucked string: decay rates, then the modes and noise of the excitation, then its spectrum."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from msgspec.structs import replace
from scipy import ndimage, signal

from ..dsp.memory import Doubles
from ..fit.recordings import RATE_HZ, Recording
from .file import (
    MAX_MODES,
    Body,
    Course,
    EffectLevels,
    Mode,
    Noise,
    Note,
    Pluck,
    PluckedFile,
    Point,
)
from .partials import NEPER_DB, Partials, follow_partials, loop_terms
from .spectra import NOISE_FROM_HZ, PLUCK_S, course_energy, pluck_spectrum, resonances
from .strokes import notes_in

__all__ = ["fit", "notes_in"]

NEIGHBOURHOOD_SEMITONES = 3
BODY_MODES, BODY_UNDER_HZ, LESSER_MODES = 3, 500, 6
RIDGE_OCTAVES, RIDGE_Q = (
    1 / 60,
    40,
)  # how finely the body's other modes are looked for, and their Q
NARROWEST_HZ = 35  # a mode that rings longer would blur a vibrato
SURE_PARTIALS = 2  # so many at one frequency are believed by half
NOTCH_SMOOTHING = 0.99  # the paper's c; much nearer to 1, the notch removes nothing
PULSE_S = 0.005
POINTS_PER_OCTAVE, STIFFNESS = 8, 0.4
ONE_STRING = Course()
MOST_NOTES = 300  # the longest; the work grows with the cube of their number
FURTHEST_PLUCK = 0.44  # at the very middle, every even partial would vanish


def fit(
    recordings: Sequence[Recording],
    course: Course = ONE_STRING,
    least_treble_per_s: float = 0,
    detune_cents: float = 0,
) -> PluckedFile:
    """Notes do not show the neck, the open strings or the effects, so those get plain values.

    The decays and the pluck are fitted for the given course and detuning. A room makes the treble seem to
    ring longer than the string does, which `least_treble_per_s` makes up for.
    """
    longest = set(sorted(recordings, key=lambda each: each.seconds)[-MOST_NOTES:])
    recordings = [each for each in recordings if each in longest]
    partials = [follow_partials(each) for each in recordings]
    pitches = np.array([each.pitch for each in recordings])
    own = np.array([loop_terms(each) for each in partials])
    near = np.exp(-0.5 * ((pitches[:, None] - pitches) / NEIGHBOURHOOD_SEMITONES) ** 2)
    near *= [min(each.seconds, 1) ** 2 for each in recordings]  # a short note says little of its decay
    terms = np.maximum(near @ own / near.sum(axis=1, keepdims=True), (0, least_treble_per_s))
    terms = np.minimum(terms / sum(each.share / each.ring for each in course.strands), (100, 30))

    excitations = [_inverse_filtered(*each) for each in zip(recordings, own[:, 0], strict=True)]
    body = _modes(excitations, 70, BODY_UNDER_HZ, BODY_MODES)
    excitations = [notched(each, body) for each in excitations]
    lesser = _modes(excitations, BODY_UNDER_HZ, 3000, LESSER_MODES)
    pluck = Pluck(by="finger", spectrum=[], modes=lesser, noise=_noise(excitations))
    *_, left_db = _shape(pluck, body, course, detune_cents, partials, terms, pitches)
    body += _ridges(np.concatenate([each.hz for each in partials]), left_db, MAX_MODES - len(body))
    pluck, positions, _ = _shape(pluck, body, course, detune_cents, partials, terms, pitches)

    notes = {
        round(each.pitch): Note(
            hz=round(each.hz, 1),
            decay_per_s=round(decay, 2),
            treble_per_s=round(treble, 3),
            detune_cents=detune_cents,
            pluck_position=position,
        )
        for each, (decay, treble), position in zip(
            recordings, terms.tolist(), positions.round(3).tolist(), strict=True
        )
    }
    return PluckedFile(
        version=1,
        keys=(max(min(notes) - 2, 0), min(max(notes) + 2, 127)),
        release_s=0.25,
        slide_loss_db=0.5,
        effects=EffectLevels(tap_db=-14, plectrum_scratch_db=-30, finger_scratch_db=-38),
        course=course,
        pluck=pluck,
        body=Body(modes=body, open_strings_hz=[], coupling=0),
        notes=list(notes.values()),
    )


def _inverse_filtered(recording: Recording, decay_per_s: float) -> Doubles:
    """What is left of the start of a note when each period's echo of the one before is taken away."""
    frames = round(2 * PLUCK_S * RATE_HZ)
    hz = np.fft.rfftfreq(4 * frames, 1 / RATE_HZ)
    loop = np.exp(-(decay_per_s + 2j * np.pi * hz) / recording.hz)
    return np.fft.irfft(np.fft.rfft(recording.audio[: 2 * frames], 4 * frames) * (1 - loop))[:frames]


def notched(excitation: Doubles, modes: Sequence[Mode]) -> Doubles:
    """The paper's A(z) / A(z / c), for each mode."""
    for mode in modes:
        poles = signal.iirpeak(mode.hz, mode.hz / mode.bandwidth_hz, RATE_HZ)[1]
        excitation = np.asarray(signal.lfilter(poles, poles * NOTCH_SMOOTHING ** np.arange(3), excitation))
    return excitation


def _modes(excitations: Sequence[Doubles], low_hz: float, high_hz: float, most: int) -> list[Mode]:
    """The most prominent peaks that the notes share. The spectra have a bin for each hertz."""
    fade = np.cos(np.linspace(0, np.pi / 2, len(excitations[0]))) ** 2
    spectra_db = NEPER_DB * np.log(abs(np.fft.rfft(np.array(excitations) * fade, RATE_HZ)) + 1e-12)
    shared_db = ndimage.gaussian_filter1d(spectra_db.mean(axis=0), high_hz / 250)
    peaks, found = signal.find_peaks(shared_db, prominence=3, width=0, wlen=round(high_hz / 4))
    rows = zip(found["prominences"].tolist(), peaks.tolist(), found["widths"].tolist(), strict=True)
    strongest = sorted((row for row in rows if low_hz <= row[1] < high_hz), reverse=True)[:most]
    return [
        Mode(
            hz=hz,
            bandwidth_hz=max(round(width), 12),
            level_db=min(round(NEPER_DB * np.log(10 ** (height_db / 20) - 1)), 3),
        )
        for height_db, hz, width in sorted(strongest, key=lambda row: row[1])
    ]


def _ridges(hz: Doubles, left_db: Doubles, most: int) -> list[Mode]:
    """Above the main modes, one wherever the partials of several notes stand out of the smooth spectrum."""
    octaves = np.arange(np.log2(BODY_UNDER_HZ), np.log2(min(hz.max(), 10_000)), RIDGE_OCTAVES / 3)
    near = np.exp(-0.5 * ((octaves[:, None] - np.log2(hz)) / RIDGE_OCTAVES) ** 2)
    peaks, found = signal.find_peaks(near @ left_db / (near.sum(axis=1) + SURE_PARTIALS), 0, prominence=2)
    strongest = sorted(zip(found["prominences"].tolist(), (2 ** octaves[peaks]).tolist(), strict=True))[
        -most:
    ]
    return [
        Mode(
            hz=round(mode_hz),
            bandwidth_hz=max(round(mode_hz / RIDGE_Q), NARROWEST_HZ),
            level_db=min(round(NEPER_DB * np.log(10 ** (height_db / 20) - 1)), 6),
        )
        for height_db, mode_hz in sorted(strongest, key=lambda row: row[1])
    ]


def _noise(excitations: Sequence[Doubles]) -> Noise:
    """The treble that follows the pulse, less the steady residue that the inverse filter lets through."""
    treble, pulse = (
        signal.butter(4, NOISE_FROM_HZ, "highpass", fs=RATE_HZ, output="sos"),
        round(PULSE_S * RATE_HZ),
    )
    rows, span = [], round(PLUCK_S * RATE_HZ / 2)
    for excitation in excitations:
        power = np.square(signal.sosfilt(treble, excitation))
        end = power[:span].argmax() + pulse
        tail = np.maximum(power[end : end + span] - power[end + span : end + 2 * span].mean(), 1e-30)
        rows.append(
            (
                tail.sum() / (power[:end].sum() + 1e-30),
                2 * np.average(np.arange(span), weights=tail) / RATE_HZ,
            )
        )
    share, decay_s = np.median(rows, axis=0)
    return Noise(
        level_db=round(np.clip(10 * np.log10(share), -60, 0)),
        decay_s=round(float(np.clip(decay_s, 0.001, 0.05)), 3),
    )


def _shape(
    pluck: Pluck,
    body: list[Mode],
    course: Course,
    detune_cents: float,
    partials: Sequence[Partials],
    terms: Doubles,
    pitches: Doubles,
) -> tuple[Pluck, Doubles, Doubles]:
    """A partial's level is its note's gain + the pluck position's comb + one spectrum for all notes.

    The position is a power of the frequency, found by search. The rest is penalised least squares.
    Returns the pluck, each note's position, and how far each partial lies above all that.
    """
    note = np.concatenate([np.full(len(each.hz), i) for i, each in enumerate(partials)])
    order, hz, span_s, level_db = np.hstack([(p.order, p.hz, p.span_s, p.energy_db) for p in partials])
    # Each starts at the level that gives it its energy, however the model's decay differs from its own.
    decay_per_s = terms[note, 0] + terms[note, 1] * (hz / 1000) ** 2
    detune = 2 ** (detune_cents / 1200) - 1
    level_db -= 10 * np.log10(course_energy(course, order, hz / order, decay_per_s, span_s, detune))

    low_hz, high_hz = hz.min(), max(hz.max(), 2 * hz.min())
    knots_hz = np.geomspace(
        low_hz, high_hz, min(round(POINTS_PER_OCTAVE * np.log2(high_hz / low_hz)), 64)
    ).round()
    flat = replace(pluck, spectrum=[Point(hz=each, level_db=0) for each in knots_hz])
    bins_hz = np.linspace(0, RATE_HZ / 2, round(PLUCK_S * RATE_HZ) + 1, dtype=np.float64)
    colour = abs(pluck_spectrum(flat, bins_hz) * (1 + resonances(body, bins_hz)))
    level_db -= NEPER_DB * np.log(np.interp(hz, bins_hz, colour))

    knots, weights = np.eye(len(knots_hz)), 1 / np.sqrt(np.maximum(order, 4) / 4)
    hats = np.transpose([np.interp(np.log(hz), np.log(knots_hz), row) for row in knots])
    design = np.hstack([hats, np.eye(len(partials))[note]]) * weights[:, None]
    bends = np.pad(STIFFNESS * np.diff(knots, 2, axis=0), ((0, 0), (0, len(partials))))
    system = np.vstack([design, bends])
    solver = np.linalg.pinv(system)

    def solve(positions: Doubles) -> tuple[Doubles, Doubles, Doubles]:
        comb_db = 10 * np.log10(np.sin(np.pi * order * positions[note]) ** 2 + 0.01 * order)
        target = np.pad((level_db - comb_db) * weights, (0, len(bends)))
        solution = np.asarray(solver @ target, np.float64)
        return target - system @ solution, solution[: len(knots)], positions

    octaves = (pitches - pitches.mean()) / 12
    candidates = product(np.geomspace(0.05, 0.4, 60), np.linspace(0, 1, 6))
    errors, spectrum_db, positions = min(
        (
            solve(np.clip(middle * 2 ** (power * octaves), 0.02, FURTHEST_PLUCK))
            for middle, power in candidates
        ),
        key=lambda each: np.sum(each[0] ** 2),
    )
    spectrum_db = np.maximum(spectrum_db - spectrum_db.max(), -120).round(1)
    points = [Point(hz=a, level_db=b) for a, b in zip(knots_hz.tolist(), spectrum_db.tolist(), strict=True)]
    return replace(pluck, spectrum=points), positions, errors[: len(hz)] / weights
