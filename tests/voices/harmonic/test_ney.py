"""What makes the ney a ney, measured on its audio."""

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import signal

from gamakam.daemon.control.parcels import instrument_files, read_instrument
from gamakam.daemon.io.files.audition import audition
from support import RATE, between, cents, click_db, harmonics_db, hz, level_db, pitch_track, play, render

CLEAN = [(0, "/set/noise", 0)]
NEY = read_instrument(instrument_files()["ney"])


def breath(file, key):
    noisy, clean = (play(audition(file), [*first, (0, "/note", key)], 4) for first in ([], CLEAN))
    return between((noisy - clean).sum(axis=1, dtype=float), 0.3, 4)


def peak_db(noise, order, spacing_hz):
    """How far a resonance stands over the valleys beside it."""
    frequencies, power = signal.welch(noise, RATE, nperseg=4096)
    below, peak, above = (
        power[abs(frequencies / spacing_hz - order - aside) < 0.08].mean() for aside in (-0.5, 0, 0.5)
    )
    return 10 * np.log10(peak / np.sqrt(below * above))


def overtones_db(key, velocity):
    audio = render([*CLEAN, (0, "/note", key, velocity)], 4, instrument="ney")
    moments = [harmonics_db(between(audio, t, t + 0.1), hz(key), 5) for t in np.arange(0.3, 3.9, 0.1)]
    return np.mean([levels[1:] - levels[0] for levels in moments])


@pytest.mark.parametrize(("key", "register"), [(57, 1), (69, 2), (77, 3), (84, 4)])
def test_the_breath_is_pitched_on_the_pipe_under_an_overblown_note(key, register):
    noise = breath(NEY, key)
    assert all(peak_db(noise, order, hz(key) / register) > 8 for order in range(1, register + 2))


def test_the_breath_hisses_far_more_than_the_venus():
    high_pass = signal.butter(4, 3000, "high", fs=RATE, output="sos")
    files = NEY, read_instrument(instrument_files()["venu"])
    ney_db, venu_db = (level_db(signal.sosfilt(high_pass, breath(file, 69))) for file in files)
    assert ney_db > venu_db + 8


def test_the_cutoff_takes_the_high_resonances_and_leaves_the_low():
    closed, wide = (
        breath(replace(NEY, wind=replace(NEY.wind, cutoff_hz=cutoff_hz)), 69) for cutoff_hz in (1000, 8000)
    )
    assert peak_db(closed, 1, 220) == pytest.approx(peak_db(wide, 1, 220), abs=1)
    assert peak_db(closed, 9, 220) < 2 < 5 < peak_db(wide, 9, 220)


def test_the_low_register_and_a_hard_breath_are_richer():
    assert overtones_db(57, 0.8) > overtones_db(74, 0.8) + 8
    assert overtones_db(69, 1) > overtones_db(69, 0.3) + 5


def test_joined_notes_cross_the_registers_on_one_breath_without_a_click():
    keys = [57, 64, 69, 76, 83, 74, 62]
    script = [(0.01 + 0.4 * i, "/note", key, 0.8, 0.45) for i, key in enumerate(keys)]
    audio = render(CLEAN + script, 3.3, instrument="ney")
    times, track = pitch_track(audio, RATE, 180, 1200)
    for i, key in enumerate(keys):
        assert abs(cents(track[abs(times - 0.4 * i - 0.25) < 0.08], hz(key))).max() < 3
    levels = [level_db(between(audio, t, t + 0.02)) for t in np.arange(0.15, 2.8, 0.01)]
    assert min(levels) > np.median(levels) - 5
    assert click_db(audio) < -75


@pytest.mark.parametrize("rate", [32_000, 96_000])
def test_the_rate_changes_neither_the_tone_nor_the_breath(rate):
    """Apart, because each rate has noise of its own, which moves the weak harmonics that lie in it."""

    def measured(rate):
        noisy, clean = (
            render([*first, (0, "/note", 73)], 3, rate, instrument="ney") for first in ([], CLEAN)
        )
        frequencies, power = signal.welch(noisy - clean, rate, nperseg=rate // 10)
        octaves = np.histogram(frequencies, 200 * 2 ** np.arange(7), weights=power)[0]
        return harmonics_db(between(clean, 0.1, 0.6, rate), hz(73), rate=rate), 10 * np.log10(octaves)

    (tone_db, breath_db), (usual_tone_db, usual_breath_db) = measured(rate), measured(RATE)
    assert tone_db == pytest.approx(usual_tone_db, abs=0.2)
    assert breath_db == pytest.approx(usual_breath_db, abs=1)
