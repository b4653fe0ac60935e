"""Finding strokes, in phrases that are sums of decaying sines."""

from pathlib import Path

import numpy as np
import pytest

from gamakam.voices.fit.phrases import RATE_HZ, Phrase, read_phrase
from gamakam.voices.plucked.fit import fit
from gamakam.voices.plucked.strokes import notes_in
from support import DATA, hz, needs_data

KEYS = 50, 53.5, 57, 43, 62, 55, 69, 52


def phrase(strokes, seconds, body=lambda _hz: 1):
    """Each note rings on under the next, over hum and hiss."""
    t, random = np.arange(round(seconds * RATE_HZ)) / RATE_HZ, np.random.default_rng(0)
    audio = 0.05 * np.sin(2 * np.pi * 50 * t) + random.normal(0, 3e-4, len(t))
    for start_s, key in strokes:
        ringing = audio[round(start_s * RATE_HZ) :][: 2 * RATE_HZ]
        age = t[: len(ringing)]
        for partial_hz in np.arange(hz(key), 4000, hz(key)):
            amplitude = body(partial_hz) * np.sin(np.pi * 0.11 * partial_hz / hz(key)) * 200 / partial_hz
            decay = np.exp(-(4 + 1.5 * (partial_hz / 1000) ** 2) * age)
            ringing += amplitude * decay * np.sin(2 * np.pi * (partial_hz * age + random.random()))
    return Phrase(Path("phrase.wav"), audio, RATE_HZ / 2)


def test_it_finds_each_stroke_and_its_pitch_over_hum_and_older_notes():
    starts_s = 0.3 + 0.5 * np.arange(len(KEYS))
    notes = notes_in(phrase(zip(starts_s, KEYS, strict=True), 4.4))
    assert [note.start_s for note in notes] == pytest.approx(starts_s, abs=0.011)
    assert [note.pitch for note in notes] == pytest.approx(KEYS, abs=0.05)


@needs_data
def test_a_note_with_a_faint_fundamental_is_not_taken_for_its_loudest_partial():
    (note,) = notes_in(read_phrase(DATA / "phrases" / "kanun-bozkurt" / "qanun-F3.flac"))
    assert note.pitch == pytest.approx(53, abs=0.1)


def test_a_tremolo_alone_is_refused():
    with pytest.raises(ValueError, match="strokes rings at one pitch"):
        notes_in(phrase([(t, 57) for t in np.arange(0.1, 2, 0.19)], 2.1))


def test_a_phrase_gives_the_decay_and_a_narrow_mode():
    def body(partial_hz):
        return 1 + 3 / (1 + ((partial_hz - 1500) / 20) ** 2)

    strokes = [(0.3 + 0.9 * i, key) for i, key in enumerate(np.random.default_rng(1).uniform(45, 60, 16))]
    fitted = fit(notes_in(phrase(strokes, 15, body)))
    for note in fitted.notes:
        assert (note.decay_per_s, note.treble_per_s) == pytest.approx((4, 1.5), rel=0.15)
    upper = [mode for mode in fitted.body.modes if mode.hz > 500]
    assert max(upper, key=lambda mode: mode.level_db).hz == pytest.approx(1500, abs=20)
