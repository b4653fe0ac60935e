"""Automatic ornaments in a makam, as Praat hears them."""

import numpy as np
import pytest

from gamakam.daemon.engine.events import Kind
from gamakam.daemon.music.manners import manners
from support import between, cents, make_player, pitch_track, play, render

RATE = 24_000
USSAK = {69: 0, 71: 148, 72: 291, 74: 498, 76: 705}  # cents above dügâh, going up
TUNE = [69, 71, 72, 74, 76, 74, 72, 74, 72, 69, 72, 69]


def timed(keys, seconds):
    return [(i * seconds, "/note", key, 0.8, seconds) for i, key in enumerate(keys)]


def live(keys, seconds):
    moves = [((i + up) * seconds, 0x90 - 16 * up, key) for i, key in enumerate(keys) for up in (0, 1)]
    return [(at, bytes([status, key, 100]).hex()) for at, status, key in moves]


def notes_heard(script, keys, seconds, is_live=False, **settings):
    """Each note's track, in cents from its perde."""
    player = make_player(RATE, **{"makam": "ussak", "instrument": "venu", **settings})
    audio = play(player, script, len(keys) * seconds, live=is_live).sum(axis=1)
    times, track = pitch_track(audio, RATE, 330, 1000)
    return [cents(track[times // seconds == i], 440) - USSAK[key] for i, key in enumerate(keys)]


def middles(notes):
    return [note[len(note) // 4 : -len(note) // 8] for note in notes]


@pytest.mark.parametrize("instrument", ["flute", "venu", "khlui", "ney"])
@pytest.mark.parametrize("played", [timed, live])
def test_a_winds_long_notes_move_about_their_perdes_and_no_two_alike(instrument, played):
    notes = middles(notes_heard(played(TUNE, 1.2), TUNE, 1.2, played is live, instrument=instrument))
    assert all(10 < np.nanstd(note) < 30 for note in notes)
    assert all(abs(np.nanmedian(note)) < 12 for note in notes)
    assert np.nanstd(notes[6][:140] - notes[8][:140]) > 8  # the same key, from the same key


@pytest.mark.parametrize("instrument", ["ud", "lute"])
def test_a_string_moves_less_than_a_wind_and_stays_on_its_perde(instrument):
    notes = middles(notes_heard(timed(TUNE, 1), TUNE, 1, instrument=instrument))
    assert 7 < np.median([np.nanstd(note) for note in notes]) < 16
    assert all(abs(np.nanmedian(note)) < 12 for note in notes)


@pytest.mark.parametrize("played", [timed, live])
def test_a_quick_run_keeps_its_tune(played):
    notes = notes_heard(played(3 * TUNE, 0.15), 3 * TUNE, 0.15, played is live)
    assert all(abs(np.nanmedian(note)) < 12 for note in middles(notes))


@pytest.mark.parametrize("instrument", ["venu", "ney"])
def test_a_falling_step_gets_carpmas_and_slides_as_often_as_measured(instrument):
    keys = [74, 72] * 100
    notes = notes_heard(timed(keys, 0.4), keys, 0.4, instrument=instrument)[1::2]
    carpmas = [np.nanmax(note[:20]) > 350 for note in notes]  # to hüseynî, 414 cents above
    plain = notes_heard(timed(keys[:2], 0.4), keys[:2], 0.4, gamaka="none")[1]
    lingering = np.array([np.nanmean(note[:20]) > np.nanmean(plain[:20]) + 25 for note in notes])
    wanted = manners()["blown"].falling
    assert np.mean(carpmas) == pytest.approx(wanted.carpma_chance, abs=0.1)
    assert np.mean(lingering & ~np.array(carpmas)) == pytest.approx(wanted.slide_chance, abs=0.1)


def test_the_amount_scales_it_down_to_plain():
    full, half, none = (
        np.nanstd(middles(notes_heard([(0, "/set/gamaka", amount), *timed([69], 2)], [69], 2))[0])
        for amount in (1, 0.5, 0)
    )
    assert half == pytest.approx(full / 2, rel=0.15)
    assert none < 3
    script = timed(TUNE[:4], 0.4)
    plain = render(script, 1.6, makam="ussak", gamaka="none")
    assert np.array_equal(render([(0, "/set/gamaka", 0), *script], 1.6, makam="ussak"), plain)


@pytest.mark.parametrize(
    ("instrument", "script"),
    [
        ("fof-piano", timed(TUNE[:4], 0.25)),
        ("tanpura", timed([57], 1)),
        ("ud", timed([21], 1)),
        ("ud", [(0, "/note", key, 0.8, 1) for key in (57, 62, 69)]),
        ("venu", [(0, "/note", key, 0.8, 1) for key in (69, 76)]),
    ],
)
def test_pianos_drones_taps_and_chords_stay_plain(instrument, script):
    auto, none = (render(script, 1, makam="ussak", instrument=instrument, gamaka=g) for g in ("auto", "none"))
    assert auto.any()
    assert np.array_equal(auto, none)


def test_the_first_key_of_a_spread_chord_loses_its_vibrato():
    script = [(0, "90 45 64"), (0.02, "90 4C 64"), (0.1, "80 4C 00")]
    track = pitch_track(between(render(script, 2, makam="ussak", instrument="flute"), 0.8, 2))[1]
    assert np.nanstd(cents(track, 440)) < 3


def test_it_is_the_same_at_any_block_size():
    first, second = (render(timed(TUNE, 0.3), 3.6, block=size, makam="ussak") for size in (512, 37))
    assert np.allclose(first, second, atol=1e-5)


def test_a_makam_chosen_inside_the_callback_has_its_manner_at_once():
    player = make_player(RATE, instrument="flute")
    player.banks.prepare_all()
    for message in (0xB0, 20, 38), (0x90, 69, 100):
        player.synth.send(Kind.MIDI, index=int.from_bytes(bytes(message), "little"))
    track = pitch_track(player.synth.render(2 * RATE).sum(axis=1), RATE)[1]
    assert 10 < np.nanstd(cents(track[80:], 440)) < 30
