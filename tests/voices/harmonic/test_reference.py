"""The harmonic kernel against a sum of cosines in float64, with nothing left to chance."""

import numpy as np
import pytest

from gamakam.voices.harmonic import MODEL
from gamakam.voices.model import NOMINAL_RMS
from kernels import (
    PROMISED_DB,
    QUARTER_KEYS,
    Ticks,
    envelope,
    error_db,
    instrument,
    integral,
    interpolated,
    pitch_of,
)
from support import hz

ORDERS = np.arange(1, 11)
RELEASE_S = 0.3


def blend(file, pitches, velocity, field, scale=lambda value: value):
    """A field of the notes. It is sampled at quarter keys, and blended from there on the given scale."""
    velocities, layers = sorted({note.velocity for note in file.notes}), []
    for each in velocities:
        notes = [note for note in file.notes if note.velocity == each and getattr(note, field)]
        rows = [np.atleast_1d(getattr(note, field)) for note in notes]
        table = interpolated(QUARTER_KEYS, pitch_of([note.hz for note in notes]), rows)
        layers.append(interpolated(pitches, QUARTER_KEYS, scale(table)))
    return np.tensordot(interpolated(127 * velocity, velocities, np.eye(len(velocities))), layers, 1)


def reference(file, ticks, key, pitches, velocity, released_s, vibrato_cents):
    pace, offsets = 1, 0
    if any(note.attack_s for note in file.notes):
        pace = file.attack.seconds / blend(file, [pitches[0] // 0.25 / 4], velocity, "attack_s").item()
    if any(note.phases_deg for note in file.notes):
        offsets = np.radians(blend(file, pitches, velocity, "phases_deg"))
    loudness = (envelope(file.attack, pace * ticks.age_s) * envelope(file.release, released_s))[:, None]

    recorded = [note.velocity / 127 for note in file.notes]
    brightness = (velocity / np.clip(velocity, min(recorded), max(recorded)) * loudness - 1) / 2
    weights = blend(file, pitches, velocity, "harmonics_db", lambda db: 10 ** (db / 20 / 8)) ** 8
    weights *= (1 + (ORDERS - 1) * abs(brightness)) ** np.sign(brightness)
    weights /= np.sqrt(np.sum(weights**2 / 2, axis=1, keepdims=True))
    swing_nepers = np.take(file.swing_db, ORDERS - 1, mode="clip") * np.log(10) / 20
    weights *= (1 + np.outer(vibrato_cents / file.vibrato.depth_cents, swing_nepers) / 8) ** 8
    weights *= np.interp(np.outer(hz(pitches), ORDERS) / min(0.48 * ticks.rate_hz, 22_000), (0.9, 1), (1, 0))

    phasors = NOMINAL_RMS * (velocity / 0.8) ** 1.5 * loudness * weights * np.exp(1j * offsets)
    turns = integral(ticks.ramped(hz(key), hz(pitches)) / ticks.rate_hz)
    return np.sum(ticks.ramped(0, phasors) * np.exp(2j * np.pi * np.outer(turns, ORDERS)), axis=1).real


@pytest.mark.parametrize("name", ["venu", "flute", "ney"])
@pytest.mark.parametrize("path", ["steady", "slide", "shake"])
@pytest.mark.parametrize(
    ("rate_hz", "key", "velocity"),
    [(48_000, 62.3, 0.5), (22_050, 86.1, 1)],  # the second loses its upper harmonics to the band's edge
)
def test_it_matches_the_reference(name, path, rate_hz, key, velocity):
    file, ticks = instrument(name, unsteadiness=0, shimmer_db=0), Ticks(0.45, rate_hz)
    pitches = ticks.path(path, key)
    note = {
        "velocity": velocity,
        "released_s": np.maximum(ticks.age_s - RELEASE_S, 0),
        "vibrato_cents": 30 * (pitches - key) * (path == "shake"),
    }
    got = ticks.play(
        MODEL.voice, MODEL.prepare(file, rate_hz), [0, 0], onset_pitch=key, pitch=pitches, **note
    )
    assert error_db(got, reference(file, ticks, key, pitches, **note)) < PROMISED_DB
