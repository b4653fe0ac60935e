"""A course of three strings and a tremolo of two hands, measured on the kanun's audio."""

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import signal

from gamakam.daemon.io.files.audition import audition
from gamakam.voices.plucked.file import Course, Strokes
from kernels import instrument
from support import RATE, between, cents, click_db, harmonics_db, hz, level_db, peak_hz, play, render

NO_SCRATCH = (0, "/set/plectrum_scratch", 0)


def kanun(script, seconds, **changes):
    return play(audition(instrument("kanun", **changes)), script, seconds).sum(axis=1, dtype=float) / 2**0.5


def notes(**changes):
    return [replace(note, **changes) for note in instrument("kanun").notes]


def fundamental(audio, key):
    """Its complex amplitude, against a sine that is exactly in tune."""
    still = audio * np.exp(-2j * np.pi * hz(key) * np.arange(len(audio)) / RATE)
    return signal.fftconvolve(still, np.hanning(RATE // 20), "valid")


def test_every_key_is_in_tune_early_and_late():
    keys = np.arange(45, 88, 2.3).tolist()
    script = [row for i, key in enumerate(keys) for row in ((2 * i, "/note", key), (2 * i + 1.6, "/panic"))]
    for key, audio in zip(keys, kanun(script, 2 * len(keys)).reshape(len(keys), -1), strict=True):
        for stretch in between(audio, 0.1, 0.6), between(audio, 0.6, 1.5):
            assert abs(cents(peak_hz(stretch, hz(key)), hz(key))) < 1, key


@pytest.mark.parametrize("detune_cents", [4, 15])
def test_three_strings_beat_and_their_pitch_stands_still(detune_cents):
    changes = {"notes": notes(detune_cents=detune_cents, decay_per_s=1), "course": Course(strings=3)}
    wave = fundamental(between(kanun([NO_SCRATCH, (0, "/note", 69)], 3.2, **changes), 0.2, 3.2), 69)
    dips = signal.find_peaks(-20 * np.log10(abs(wave)), prominence=10)[0]
    beat_hz = RATE / np.diff(dips).mean()
    assert cents(440 + beat_hz, 440) == pytest.approx(detune_cents, rel=0.26)  # notes stray by a quarter
    swells = signal.find_peaks(20 * np.log10(abs(wave)), prominence=10)[0]
    assert np.ptp(np.unwrap(np.angle(wave))[swells]) < 0.5  # a cent would be 4.8 radians


@pytest.mark.parametrize("detune_cents", [0, 4, 30])
def test_the_detuning_leaves_the_loudness(detune_cents):
    audio = kanun([(0, "/note", 62)], 0.5, notes=notes(detune_cents=detune_cents))
    assert level_db(audio) == pytest.approx(-20, abs=1)


@pytest.mark.parametrize("key", [50, 57, 69])
def test_it_is_brighter_than_the_ud_and_rings_on_after_its_key(key):
    script = [(0, "/set/sympathy", 0), (0, "/note", key, 0.8, 0.2)]
    zither, ud = (render(script, 0.7, instrument=name) for name in ("kanun", "ud"))
    treble = signal.butter(4, 1500, "highpass", fs=RATE, output="sos")
    assert level_db(signal.sosfilt(treble, zither)) > level_db(signal.sosfilt(treble, ud)) + 3
    assert level_db(between(zither, 0.4, 0.7)) > -50 > level_db(between(ud, 0.4, 0.7))


def hands(**changes):
    """The strokes of a tremolo: every first one, and every second."""
    audio = kanun([NO_SCRATCH, (0, "/gamaka", "tremolo"), (0, "/note", 57)], 2.1, **changes)
    strokes = [between(audio, t + 0.015, t + 0.075) for t in np.arange(2, 24) / 12]
    return strokes[::2], strokes[1::2]


@pytest.mark.parametrize(("other_hand", "silent"), [(None, 6), (1.2, 5), (1.5, 4), (0.75, 8)])
def test_the_other_hand_plucks_at_its_own_place(other_hand, silent):
    """A pluck at a sixth of the string leaves out the sixth partial."""

    def combs_db(position):
        changes = {"notes": notes(pluck_position=position, decay_per_s=40, detune_cents=0)}
        strokes = hands(strokes=Strokes(up_db=0, unevenness=0, other_hand=other_hand), **changes)
        return np.array([np.mean([harmonics_db(each, hz(57), 8) for each in hand], 0) for hand in strokes])

    first, second = combs_db(1 / 6) - combs_db(0.02)  # so near the bridge, a pluck leaves out none
    assert (first.argmin() + 1, second.argmin() + 1) == (6, silent)


def test_the_shipped_hands_differ_in_strength_and_colour():
    first, second = hands()
    assert 1 < np.mean([*map(level_db, first)]) - np.mean([*map(level_db, second)]) < 4
    first, second = (np.array([harmonics_db(each, hz(57), 12) for each in hand]) for hand in (first, second))
    between_hands_db = np.std(first.mean(axis=0) - second.mean(axis=0))
    assert between_hands_db > 1.5 * np.std(first - first.mean(axis=0), axis=1).mean()


@pytest.mark.parametrize("key", [45, 66, 88])
def test_a_release_does_not_click(key):
    audio = kanun([(0, "/note", key, 0.8, 0.5)], 0.6)
    assert click_db(np.hanning(RATE // 5) * between(audio, 0.4, 0.6), 18_000) < -100


def test_no_key_leans_on_the_limiter_at_full_velocity():
    script = [row for i in range(44) for row in ((i / 2, "/note", 45 + i, 1), (i / 2 + 0.2, "/panic"))]
    assert abs(kanun(script, 22)).max() / 2**0.5 < 0.84  # the limiter then takes off 1 dB


def test_a_notes_level_lowers_it():
    usual, lowered = (kanun([NO_SCRATCH, (0, "/note", 62)], 0.5, notes=notes(level_db=db)) for db in (0, -6))
    assert level_db(lowered) - level_db(usual) == pytest.approx(-6, abs=0.1)


def test_a_bloom_softens_the_start_and_leaves_the_partials():
    plucks = (replace(instrument("kanun").pluck, bloom_s=each) for each in (None, 0.025))
    sudden, blooming = (kanun([NO_SCRATCH, (0, "/note", 62)], 0.5, pluck=each) for each in plucks)
    assert level_db(between(blooming, 0, 0.01)) < level_db(between(sudden, 0, 0.01)) - 6
    sudden, blooming = (harmonics_db(between(each, 0.1, 0.5), hz(62), 5) for each in (sudden, blooming))
    assert blooming == pytest.approx(sudden, abs=3)
