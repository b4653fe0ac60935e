"""Finds the strokes in a recording of plucked music, and keeps those that show one string clearly."""

import logging
from collections import Counter
from contextlib import nullcontext, suppress
from itertools import pairwise
from math import ceil

import numpy as np
from scipy import ndimage, signal

from ..dsp.memory import Doubles
from ..fit.phrases import RATE_HZ, Phrase
from ..fit.recordings import HIGHEST_HZ, HOP_S, LOWEST_HZ, Recording, whole_note

CLOSEST_S = 0.07  # a plectrum's scrape and the release that follows it are one stroke
SHORTEST_S, LONGEST_S = 0.2, 4
CLEARANCE_S = 0.03  # the next stroke's scrape comes before its onset
QUIETEST_DB = -26  # against the loudest stroke
LEAST_HARMONIC_SHARE = 0.5  # of the power that a stroke adds
LEAST_NEW_SHARE = 0.2  # of all the power after it
FAINTEST_PARTIAL_DB = -30  # against the loudest; three in four of a note's first twelve are above it
log = logging.getLogger(__name__)


def notes_in(phrase: Phrase) -> list[Recording]:
    """The one note of a file, or each stroke of a phrase that is left to ring for a while."""
    onsets_s, notes, refused = _onsets_s(phrase.audio), [], Counter[str]()
    for start_s, next_s in pairwise([*onsets_s, phrase.seconds]):
        try:
            notes.append(_stroke(phrase, start_s, min(next_s - CLEARANCE_S, start_s + LONGEST_S)))
        except ValueError as error:
            refused[str(error)] += 1
    if len(onsets_s) < 2:
        with suppress(ValueError) if notes else nullcontext():
            whole = whole_note(phrase)
            # Open strings that ring along can make the whole pass for a lower note.
            is_higher = notes and notes[0].pitch > whole.pitch + 1
            return notes if is_higher and not _has_every_partial(whole) else [whole]
    for reason, count in refused.items():
        log.info("%s: passed over %d of %d strokes: %s", phrase.path.name, count, len(onsets_s), reason)
    if not notes:
        raise ValueError(f"none of its {len(onsets_s)} strokes rings at one pitch for {SHORTEST_S} s")
    return notes


def _has_every_partial(note: Recording) -> bool:
    """A string has, though one loud partial may pass for its pitch. A few open strings leave gaps."""
    start = note.audio[: round(SHORTEST_S * RATE_HZ)]
    spectrum = abs(np.fft.rfft(start * np.hanning(len(start)), RATE_HZ))
    order = np.arange(len(spectrum)) / note.hz
    partials = [spectrum[abs(order - each) < 0.1].max(initial=0) for each in range(1, 13)]
    return bool(np.quantile(partials, 0.25) > max(partials) * 10 ** (FAINTEST_PARTIAL_DB / 20))


def _stroke(phrase: Phrase, start_s: float, end_s: float) -> Recording:
    if end_s - start_s < SHORTEST_S:
        raise ValueError(f"shorter than {SHORTEST_S} s")
    if ((phrase.clipped_s >= start_s) & (phrase.clipped_s < end_s)).any():
        raise ValueError("clipped")
    start, end = round(start_s * RATE_HZ), round(end_s * RATE_HZ)
    if not (hz := _new_pitch_hz(phrase.audio, start)):
        raise ValueError("no one new pitch")
    track_hz = np.full(ceil((end_s - start_s) / HOP_S), hz)
    return Recording(phrase.path, phrase.audio[start:end].copy(), phrase.cutoff_hz, hz, track_hz, start_s)


def _onsets_s(audio: Doubles) -> list[float]:
    """Where the treble leaps up. It dies soonest, so it shows a stroke even over a note that still rings."""
    hop = round(HOP_S * RATE_HZ)
    treble = signal.sosfilt(signal.butter(2, (1000, 6000), "bandpass", fs=RATE_HZ, output="sos"), audio)
    power = np.square(treble[: len(audio) // hop * hop]).reshape(-1, hop).mean(axis=1)
    level_db = 10 * np.log10(np.pad(power, (8, 2)) + 1e-5 * power.max() + 1e-30)
    # A low note's treble comes in pulses, so a leap must pass the highest of the last period.
    before_db = ndimage.maximum_filter1d(level_db, 5, origin=2)
    leap_db = level_db[2:] - before_db[:-2]
    found = signal.find_peaks(leap_db, height=6)[0]
    loudest = np.zeros(len(leap_db))
    loudest[found] = 10 ** (level_db[found + 2] / 10)
    least = loudest.max() * 10 ** (QUIETEST_DB / 10)
    peaks = signal.find_peaks(loudest, least, distance=round(CLOSEST_S / HOP_S))[0]
    return (np.maximum(peaks - 7, 0) * HOP_S).tolist()


def _new_pitch_hz(audio: Doubles, start: int) -> float | None:
    """The pitch of what a stroke adds, unless that is a chord or little. Hum and older notes add nothing."""
    size, gap = round(SHORTEST_S * RATE_HZ), round(CLEARANCE_S * RATE_HZ)
    earlier = audio[max(start - gap - size, 0) : max(start - gap, 0)]
    before, after = (
        abs(np.fft.rfft(np.pad(each, (size - len(each), 0)) * np.hanning(size), RATE_HZ))
        for each in (earlier, audio[start : start + size])
    )
    new, bins_hz = np.maximum(after - before, 0), np.arange(len(after))
    tried_hz, order = np.geomspace(LOWEST_HZ, HIGHEST_HZ, 4000), np.arange(1, 16)[:, None]

    def at(hz: Doubles) -> Doubles:
        return np.interp(hz, bins_hz, new, right=0)

    # The weights are Klapuri's (2006). What lies half way between the partials counts against a pitch.
    weights = (tried_hz + 27) / (order * tried_hz + 320)
    salience = weights * (at(order * tried_hz) ** 0.5 - at((order - 0.5) * tried_hz) ** 0.5)
    hz = float(tried_hz[salience.sum(axis=0).argmax()])
    on_partials = (abs(bins_hz - hz * np.rint(bins_hz / hz)) < 8 + 0.005 * bins_hz) & (bins_hz > hz / 2)
    power = np.sum(new[on_partials] ** 2)
    is_clear = power > max(LEAST_HARMONIC_SHARE * np.sum(new**2), LEAST_NEW_SHARE * np.sum(after**2))
    return hz if is_clear and new[round(hz)] > new.max() / 10 else None
