"""A pitch that moves by levers."""

import numpy as np
import pytest
from msgspec.structs import replace

from gamakam.daemon.control.parcels import instrument_files, read_instrument
from support import RATE, between, cents, click_db, hz, make_player, peak_hz, pitch_track, play, render

STEP = 23  # which divides no interval here


def levered(script, seconds, name="flute", lever_cents=STEP, **settings):
    """A flute holds its level, so that Praat can follow it."""
    player = make_player(mode="mono", **settings)
    file = read_instrument(instrument_files()[name])
    player.sounds.add("own", replace(file, lever_cents=lever_cents))
    quiet = [(0, "/instrument", "own"), (0, "/set/noise", 0)]
    return play(player, quiet + script, seconds).sum(axis=1, dtype=float)


def track(audio):
    return cents(pitch_track(audio, low_hz=500, step_s=0.002)[1], hz(81))


def plateaus(pitches):
    """The pitches that are held for 16 ms, in order."""
    windows = np.lib.stride_tricks.sliding_window_view(pitches, 8)
    held = windows[np.ptp(windows, axis=1) < 1].mean(axis=1)
    return np.array([np.median(run) for run in np.split(held, np.flatnonzero(abs(np.diff(held)) > 3) + 1)])


SLUR = [(0, "B0 41 7F"), (0, "B0 05 6C"), (0.4, "/note", 83)]
WHEEL = [(0.4 + i / 100, "/bend", 2 * i) for i in range(101)]


@pytest.mark.parametrize("move", [SLUR, WHEEL])
def test_it_climbs_in_steps_and_rests_in_tune(move):
    found = plateaus(track(between(levered([(0, "/note", 81), *move], 2), 0.2, 2)))
    assert (found[0], found[-1]) == pytest.approx((0, 200), abs=2.5)
    assert 8 <= len(found) <= 11
    assert np.diff(found)[1:-1] == pytest.approx(STEP, abs=3)


def test_a_vibrato_goes_from_lever_to_lever():
    pitches = track(between(levered([(0, "/set/vibrato", 1), (0, "/note", 81)], 2, lever_cents=15), 1, 2))
    assert np.ptp(pitches) > 25
    assert np.median(abs((pitches + 7.5) % 15 - 7.5)) < 2


@pytest.mark.parametrize("bend_s", [0.05, 0.1, 0.11, 0.15, 0.22])
def test_a_microtone_by_bend_is_exact(bend_s):
    audio = levered([(0.1, "/note", 81), (bend_s, "/bend", -9)], 0.4)
    assert np.median(track(between(audio, 0.24, 0.29))) == pytest.approx(-9, abs=2)


def test_a_trembling_bend_settles_and_does_not_chatter():
    bends = [(0.2 + i / 100, "/bend", min(3 * i, 57) + (-1) ** i) for i in range(130)]
    pitches = track(between(levered([(0, "/note", 81), *bends], 1.5), 0.9, 1.5))
    assert abs(pitches - 57).max() < 4


def test_the_stop_of_a_gamaka_is_exact():
    script = [(0, "/note", 81, 0.8, 1.5, "trill", "target", 82.1, "rate", 2)]
    found = plateaus(track(between(levered(script, 1.5), 0.2, 1.4)))
    assert (found.min(), found.max()) == pytest.approx((0, 110), abs=2.5)


def test_a_string_clicks_no_more_than_in_a_slide():
    script = [(0, "/note", 69), *WHEEL[::2], (1.6, "/bend", -100)]
    slid, stepped = (between(levered(script, 2, "lute", each), 0.35, 2) for each in (0, STEP))
    assert click_db(stepped) < max(click_db(slid) + 6, -90)


def test_in_a_makam_a_kanuns_note_stands_still():
    script = [(1.5 * i, "/note", 69, 0.8, 1.2) for i in range(4)]
    audio = render(script, 6, instrument="kanun", makam="hicaz", tonic="A4")
    plain = render(script, 6, instrument="kanun", makam="hicaz", tonic="A4", gamaka="none")
    assert abs(audio - plain).max() < 1e-4 * abs(plain).max()
    assert abs(cents(peak_hz(audio[: RATE // 2], 440), 440)) < 5
