"""The plucked voice against a combed pluck and its strings in float64. The patch supplies the pluck."""

import numpy as np
import pytest

from gamakam.voices.dsp.curves import random_at
from gamakam.voices.plucked import MODEL
from gamakam.voices.plucked.course import HARDNESS, LAG, POSITION, TRAITS
from gamakam.voices.plucked.file import MOST_LAG
from gamakam.voices.plucked.patch import PADDING
from kernels import (
    PROMISED_DB,
    QUARTER_KEYS,
    SEED,
    TAPS,
    Ticks,
    error_db,
    instrument,
    lagrange,
    of_notes,
    strings,
)
from support import RATE, hz

SPREADS = 0.25, 0.2, 0.06  # how far a note's detuning, hardness and position stray


def reference(file, patch, ticks, key, pitches):
    detuning, hardness, position = (spread * random_at.py_func(SEED, i) for i, spread in enumerate(SPREADS))
    stray = [file.strokes.unevenness * random_at.py_func(SEED + 1, i) for i in range(TRAITS)]
    excitation, hardness = patch.excitations[2 * patch.own_tool], 2 ** (hardness + stray[HARDNESS])
    powers = excitation.soft_power + hardness**2 * excitation.edge_power
    wave = (excitation.soft + hardness * excitation.edge.astype(float))[PADDING:][: ticks.frames]
    wave /= np.sqrt(np.interp(key, QUARTER_KEYS[: len(powers)], powers))

    gap_frames = of_notes(file, "pluck_position", key) * (1 + position) * RATE / hz(key)
    further = 1 + 0.2 * stray[POSITION]
    gap_frames, wave = gap_frames * further, wave / np.sqrt(further)
    comb = np.zeros(int(gap_frames) + len(TAPS))
    comb[0] = 1
    comb[int(gap_frames) + TAPS] -= lagrange(gap_frames % 1)
    drive = np.convolve(wave, comb)[: ticks.frames]
    lag_frames = round(min(file.course.lag_s, MOST_LAG / hz(key)) * (1 + 0.12 * stray[LAG]) * RATE)
    drives = np.transpose([drive, np.pad(drive, (lag_frames, 0))[: ticks.frames]])

    pitches = pitches[:, None]
    apart = (2 ** (of_notes(file, "detune_cents", pitches) / 1200) - 1) * (1 + detuning)
    rings = np.array([1, file.course.aftersound])
    lengths = 1 + apart * (np.array([-1, 0]) + file.course.shares[0] / file.course.aftersound**3)
    handover_per_s = of_notes(file, "decay_per_s", pitches) * (1 - 1 / file.course.aftersound)
    lengths -= np.minimum(file.course.lag_s, MOST_LAG / hz(pitches)) * handover_per_s / 8
    losses_per_s = (of_notes(file, field, pitches) / rings for field in ("decay_per_s", "treble_per_s"))
    waves = strings(ticks, hz(pitches), *losses_per_s, drives, lengths=lengths, bridge=file.bridge)
    return waves[:, : file.course.strings] @ file.course.shares


@pytest.mark.parametrize(
    ("name", "key"), [("ud", 45.3), ("ud", 66.2), ("lute", 62.6), ("veena", 43.4), ("veena", 67.3)]
)
@pytest.mark.parametrize("path", ["steady", "slide", "shake"])
def test_it_matches_the_reference(name, key, path):
    file, ticks = instrument(name, slide_loss_db=0, fret_db=None), Ticks(0.4, RATE)
    patch, pitches = MODEL.prepare(file, RATE), ticks.path(path, key)
    got = ticks.play(MODEL.voice, patch, [1], key=round(key), onset_pitch=pitches[0], pitch=pitches)
    assert error_db(got, reference(file, patch, ticks, pitches[0], pitches)) < PROMISED_DB
