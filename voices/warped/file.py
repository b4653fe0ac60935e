"""The warped model's instrument file, and the filters that are designed from it for one sample rate."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from ..dsp.breath import KEYS, Wind, WindPatch, prepare_wind
from ..dsp.curves import Spline, make_spline
from ..dsp.lanes import LANES
from ..dsp.memory import Doubles, Floats, Ints, Struct, array
from ..dsp.warping import ORDER, bark_warp, fit_taps
from ..dsp.waves import pitches_of
from ..instrument import Decibels, Enveloped, Hertz, Table

HARMONICS = 12
LEAST_LOW_RATE_HZ = 11_025
MAX_FACTOR = 16
SPAN = 16  # of the lowpass that decimates and interpolates, in samples at the low rate
BATCH = 2 * LANES  # low samples that are made at a time
FADE_HZ = (4500, 5000)  # harmonics fade out over this band, which every low rate can hold
FILTERS_A_KEY = 4
TILTS = (-1, 0, 1)  # the values of brightness that have filters of their own
TOLERANCE = 0.025  # a closer fit needs larger taps, which let the sawtooth's aliases through
FAINT = 10 ** (-50 / 20)  # weaker harmonics are fitted no more finely than one of this level
# A very low note has hundreds of harmonics, and a sample of the upper ones holds the filter down.
ORDERS = np.append(np.arange(1, 24), np.geomspace(24, 1400, 17).round())


class Note(Table):
    hz: Hertz
    harmonics_db: Annotated[list[Decibels], Meta(min_length=1, max_length=HARMONICS)]


class WarpedFile(Enveloped, kw_only=True, tag="warped"):
    notes: Annotated[list[Note], Meta(min_length=1, max_length=KEYS)]
    wind: Wind


class Patch(Struct):
    attack: Spline
    release: Spline
    unsteadiness: float
    factor: int  # frames to a sample at the low rate
    warp: float
    # The sawtooth's fall once decimated: a row for each frame of low sample BATCH at which it may begin
    falls: Floats = array(np.float32, MAX_FACTOR + 1, 2 * BATCH + SPAN)
    # For each LANES frames of half a batch: the low samples in reach, and the weights of each
    reach: int
    first_in_reach: Ints = array(np.int64, MAX_FACTOR)
    interpolator: Floats = array(np.float32, MAX_FACTOR, SPAN + LANES, LANES)
    taps: Floats = array(np.float32, FILTERS_A_KEY * KEYS, len(TILTS), ORDER)
    wind: WindPatch


def prepare(file: WarpedFile, rate_hz: float) -> Patch:
    patch = Patch.new()
    patch.attack = make_spline(file.attack.seconds, file.attack.level)
    patch.release = make_spline(file.release.seconds, file.release.level)
    patch.unsteadiness = file.unsteadiness
    prepare_wind(patch.wind, file.wind, file.keys, file.attack.seconds, rate_hz)

    patch.factor = factor = int(np.clip(rate_hz // LEAST_LOW_RATE_HZ, 1, MAX_FACTOR))
    patch.warp = bark_warp(rate_hz / factor)
    lowpass = design_lowpass(factor)
    _lay_out(patch, lowpass)

    # A filter is right only at the harmonics that it was fitted at, so every pitch gets its own.
    pitches = np.arange(len(patch.taps)) / FILTERS_A_KEY
    hz = np.outer(440 * 2 ** ((pitches - 69) / 12), ORDERS)
    omega, unfiltered = 2 * np.pi * hz * factor / rate_hz, _unfiltered(hz / rate_hz, lowpass, factor)
    levels = _levels(file.notes, pitches)
    for i, tilt in enumerate(TILTS):
        wanted = levels * ORDERS**tilt
        wanted *= np.sqrt(2 / (wanted**2).sum(axis=1, keepdims=True))
        # Half way between errors in amplitude, which neglect weak harmonics, and in decibels, which would
        # give up a strong harmonic to silence its neighbour.
        weights = unfiltered / (TOLERANCE * np.sqrt(wanted + FAINT))
        weights[:, 0] *= 30  # the fundamental carries the loudness
        gains = wanted * np.interp(hz, FADE_HZ, (1, 0)) / unfiltered
        patch.taps[:, i] = fit_taps(omega, gains, weights, patch.warp)[:, 1:]
    return patch


def design_lowpass(factor: int) -> Doubles:
    """A windowed sinc that is 60 dB down soon after half the low rate."""
    size = SPAN * factor
    taps = np.sinc(0.9 * (np.arange(size) - (size - 1) / 2) / factor) * np.kaiser(size, 6)
    return taps / taps.sum()


def _lay_out(patch: Patch, lowpass: Doubles) -> None:
    """Tabulate the lowpass in the order that the kernel reads it."""
    factor, places = patch.factor, np.arange(len(lowpass))
    ends = factor * (np.arange(-BATCH, BATCH + SPAN) + 1) - 1  # the last frame of each low sample
    for frame in range(factor + 1):
        patch.falls[frame] = -2 * np.interp(ends - frame, places, np.cumsum(lowpass), left=0)

    frames = np.arange(LANES * factor).reshape(factor, LANES)
    samples = frames // factor
    patch.reach = SPAN + np.ptp(samples, axis=1).max()
    patch.first_in_reach[:factor] = samples[:, 0] + 1
    for i in range(factor):
        starts = factor * (patch.first_in_reach[i] - SPAN + np.arange(patch.reach)[:, None])
        patch.interpolator[i, : patch.reach] = factor * np.interp(frames[i] - starts, places, lowpass, 0, 0)


def _unfiltered(turns: Doubles, lowpass: Doubles, factor: int) -> Doubles:
    """The level that each harmonic would have with no warped filter, from its turns a frame."""
    sawtooth = 2 / (np.pi * ORDERS) * np.sinc(turns)
    droop = np.interp(turns, np.fft.rfftfreq(8192), abs(np.fft.rfft(lowpass, 8192)))
    return np.where(turns < 0.5 / factor, sawtooth * droop**2, 1e-9)


def _levels(notes: list[Note], pitches: Doubles) -> Doubles:
    """A row of amplitudes for each pitch. After a note's last harmonic they fall by 12 dB an octave."""
    notes = sorted(notes, key=lambda note: note.hz)
    known = pitches_of([note.hz for note in notes])
    rows_db = []
    for note in notes:
        listed = np.minimum(ORDERS, len(note.harmonics_db)).astype(int)
        rows_db.append(np.take(note.harmonics_db, listed - 1) - 40 * np.log10(ORDERS / listed))
    return 10 ** (np.transpose([np.interp(pitches, known, column) for column in np.transpose(rows_db)]) / 20)
