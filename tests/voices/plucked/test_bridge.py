"""A flat bridge, and the veena that has one. Measured on rendered audio."""

import numpy as np
import pytest
from msgspec.structs import replace

from gamakam.daemon.io.files.audition import audition
from gamakam.voices.plucked import MODEL
from gamakam.voices.plucked.bridge import Bridge
from kernels import Ticks, instrument
from support import (
    between,
    cents,
    click_db,
    harmonics_db,
    hz,
    level_db,
    peak_hz,
    pitch_hz,
    pitch_track,
    play,
    render,
    spectrum_db,
)


def on(bridge, script, seconds, block=512):
    return play(audition(instrument("veena", bridge=bridge)), script, seconds, block).sum(axis=1, dtype=float)


def veena(script, seconds, **settings):
    return render(script, seconds, instrument="veena", **settings)


def treble_gain_db(velocity, start_s):
    """What rolling adds to the partials from 3 to 6 kHz."""
    rolled, plain = (
        between(on(Bridge(roll_cents=roll), [(0, "/note", 57, velocity)], 1.3), start_s, start_s + 0.2)
        for roll in (0.8, 0)
    )
    rolled, plain = (10 ** (harmonics_db(each, hz(57), 27)[13:] / 20) for each in (rolled, plain))
    return level_db(rolled) - level_db(plain)


def test_the_buzz_feeds_the_treble_as_a_note_rings_and_more_in_a_loud_one():
    assert treble_gain_db(0.8, 1) > max(treble_gain_db(0.8, 0), treble_gain_db(0.1, 1), 0) + 10


@pytest.mark.parametrize("key", [45, 57, 69])
def test_partials_are_as_sharp_as_the_file_says(key):
    audio = on(Bridge(roll_cents=0, stretch_cents=0.5), [(0, "/note", key)], 0.6)
    frequencies, levels = spectrum_db(between(audio, 0.1, 0.6), padding=32)
    for about_hz in 500, 1000, 2000:
        harmonic_hz = round(about_hz / hz(key)) * hz(key)
        found_hz = frequencies[np.argmax(np.where(abs(frequencies - harmonic_hz) < 30, levels, -np.inf))]
        wanted = 0.5 * ((harmonic_hz / 1000) ** 2 - 0.7**2)
        assert cents(found_hz, harmonic_hz) == pytest.approx(wanted, rel=0.25, abs=0.2)


@pytest.mark.parametrize("rate", [22_050, 48_000, 192_000])
@pytest.mark.parametrize("treble_per_s", [0.001, 0.1, 5])
@pytest.mark.parametrize("stretch_cents", [0, 2])
def test_the_widest_roll_adds_no_energy_to_a_string_that_hardly_loses_any(rate, treble_per_s, stretch_cents):
    notes = [replace(instrument("veena").notes[0], decay_per_s=0.05, treble_per_s=treble_per_s)]
    file = instrument("veena", notes=notes, bridge=Bridge(roll_cents=3, stretch_cents=stretch_cents))
    patch, ticks = MODEL.prepare(file, rate), Ticks(1.2, rate)
    for key in 33, 69, 105:
        sound = ticks.play(MODEL.voice, patch, [4], key=key, onset_pitch=key, pitch=key, velocity=1)
        early, late = (level_db(between(sound, t, t + 0.4, rate)) for t in (0.2, 0.6))
        assert late < early + 0.05


def test_the_block_size_does_not_change_the_buzz():
    script = [(0, "/note", 55, 1, 1, "kampita")]
    assert np.array_equal(veena(script, 0.8, block=37), veena(script, 0.8))


@pytest.mark.parametrize("key", [48, 60, 72])
@pytest.mark.parametrize(
    "curve",
    [lambda t: 200 - 200 * np.cos(8 * np.pi * t), lambda t: 700 * min(t / 0.5, 1)],
    ids=["kampita", "jaru"],
)
def test_a_note_lives_through_a_deep_pull(key, curve):
    note, seconds = [(0, "/note", key)], 2
    pulled = veena(note + [(t, "/bend", float(curve(t))) for t in np.arange(0, seconds, 0.004)], seconds)
    end_db = level_db(between(pulled, 1.5, 2))
    assert end_db > level_db(between(veena(note, seconds), 1.5, 2)) - 6  # the body colours each pitch
    assert end_db > level_db(between(pulled, 0, 0.5)) - 20
    times, track = pitch_track(pulled, low_hz=hz(key) / 1.1, high_hz=hz(key + 9))
    heard, asked = cents(track[times > 1], hz(key)), [curve(t) for t in times[times > 1]]
    assert np.percentile(heard, [5, 50, 95]) == pytest.approx(np.percentile(asked, [5, 50, 95]), abs=20)


def test_a_named_kampita_swings_to_the_end_of_a_long_note():
    times, track = pitch_track(veena([(0, "/note", 60, 0.8, 3, "kampita", 1.5)], 3), high_hz=400)
    assert np.ptp(cents(track[(times > 2) & (times < 2.8)], hz(60))) > 100


def test_a_joined_note_is_not_plucked_again():
    joined, apart = (
        veena([(0, "/note", 60, 0.8, seconds), (1, "/note", 62, 0.8, 1)], 1.6) for seconds in (1.1, 0.95)
    )
    assert abs(cents(pitch_hz(between(joined, 1.2, 1.6), hz(62)), hz(62))) < 2
    assert -10 < level_db(between(joined, 1.1, 1.3)) - level_db(between(apart, 1.1, 1.3)) < -3
    joined, apart = (between(each, 0.9, 1.1) * np.hanning(9600) for each in (joined, apart))
    assert click_db(joined, 6000) < click_db(apart, 6000) - 15


@pytest.mark.parametrize("key", [43.7, 68.5, 77.5])
def test_the_veenas_hardest_pluck_is_in_tune_where_the_bridge_pushes_most(key):
    audio = between(veena([(0, "/note", key, 1)], 0.75), 0.15, 0.75)
    assert abs(cents(peak_hz(audio, hz(key)), hz(key))) < 1
