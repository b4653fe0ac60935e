"""A veena's side strings, by every door."""

import mido
import numpy as np
import pytest
from dirt_events import tidal
from msgspec.structs import replace

from gamakam.daemon.cli.exporting import export_file
from gamakam.daemon.control.commands import perform
from gamakam.daemon.control.parcels import instrument_files, read_instrument
from gamakam.daemon.control.settings import Settings
from gamakam.voices.instrument import SideStrings
from support import RATE, between, cents, click_db, hz, level_db, make_player, peak_hz, play, render

STRIKE = "/side_strings", 1.0
VEENA = {"instrument": "veena", "raga": "mohanam", "tonic": "E3"}


def flute_with_strings(**settings):
    """It would sound for ever, and has no noise or beats to hide a fault."""
    player, strings = make_player(**settings), SideStrings(semitones=[0, 7], level_db=0, apart_s=0.1)
    player.sounds.add("own", replace(read_instrument(instrument_files()["flute"]), side_strings=strings))
    play(player, [(0, "/instrument", "own"), (0, "/set/noise", 0)], 0.01)
    return player


@pytest.mark.parametrize(("tuning", "fifth"), [("just", 702), ("19-equal", 694.7), ("thai", 685.7)])
def test_they_take_the_tonic_and_the_tunings_fifth_whatever_the_bend(tuning, fifth):
    script = [(0, "/bend", 70), (0, "/set/vibrato", 1), (0, *STRIKE)]
    audio = between(play(flute_with_strings(tuning=tuning, tonic="D4"), script, 2)[:, 0], 0.5, 2)
    found = [cents(peak_hz(audio, hz(key)), hz(62)) for key in (62, 69)]
    assert found == pytest.approx([0, fifth], abs=1.5)


def test_they_and_the_melody_leave_each_other_alone():
    melody = [(0.2, "90 34 64"), (0.6, "90 36 64"), (0.7, "80 34 00"), (0.8, "/bend", 50), (1, "80 36 00")]
    melody += [(1.1, "B0 54 3B"), (1.1, "/note", 61, 0.8, 0.5), (1.3, "/gamaka", "kampita")]
    strokes = [(time_s, *STRIKE) for time_s in (0.2, 0.59, 0.9)]
    still = [(0, "/set/sympathy", 0)]
    side, tune, both = (render(still + rows, 2, **VEENA) for rows in (strokes, melody, strokes + melody))
    assert level_db(side) > level_db(tune) - 20
    assert level_db(both - side - tune) < level_db(tune) - 60


def test_each_door_gives_the_same_stroke_at_any_block_size():
    osc = render([(0.1, *STRIKE)], 0.5, **VEENA)
    assert osc.any()
    assert np.array_equal(osc, render([(0.1, "B0 50 7F"), (0.2, "B0 50 00")], 0.5, block=37, **VEENA))
    event = tidal(s="veena", side=1, velocity=1.0, raga="mohanam", tonic="E3")
    assert np.allclose(osc, render([(0.1, *event)], 0.5), atol=1e-6)


def test_a_stroke_damps_the_last_and_takes_no_voice_from_the_melody():
    player = flute_with_strings()
    play(player, [(i / 4, *STRIKE) for i in range(4)], 1)
    assert player.status()["voices"] == 2
    player = flute_with_strings(polyphony=2)
    audio = play(player, [(0, "/note", 74), (0.1, *STRIKE), (0.5, "/note", 77)], 1.2)[:, 0]
    assert player.status()["stolen"] == 1
    for key in 74, 77:
        assert abs(cents(peak_hz(between(audio, 0.7, 1.2), hz(key)), hz(key))) < 3


@pytest.mark.parametrize(
    ("ending", "seconds"),
    [((0.05, "/panic"), 1), ((0.05, "B0 7B 00"), 2), ((0.05, "/side_strings", 0), 1), ((0, "/bend", 0), 10)],
)
def test_they_never_stick_even_when_ended_in_mid_sweep(ending, seconds):
    player = flute_with_strings()
    audio = play(player, [(0, *STRIKE), ending], seconds)[:, 0]
    assert audio.any() and not audio[-RATE // 10 :].any()
    assert player.status()["voices"] == 0
    assert click_db(audio, above_hz=18_000) < -80


def test_an_instrument_without_them_refuses_osc_and_passes_over_the_rest():
    with pytest.raises(ValueError, match="ud has no side strings"):
        perform(make_player(instrument="ud"), "/side_strings")
    assert not render([(0, *STRIKE, "optional"), (0, "B0 50 7F")], 0.2, instrument="ud").any()


@pytest.mark.parametrize("instrument", ["veena", "ud"])
def test_a_scores_strokes_are_exported_as_notes(tmp_path, instrument):
    (score := tmp_path / "a.gmk").write_text("tonic = E3\ntala = adi\ntempo = 120\nside strings = yes\nG:8")
    export_file(str(score), tmp_path / "a.mid", Settings(), {"tonic": None, "instrument": instrument})
    now_s, struck = 0, []
    for message in mido.MidiFile(tmp_path / "a.mid"):
        now_s += message.time
        if message.type == "note_on" and message.note % 12 == 11:
            struck.append(now_s)
    assert sorted({round(each * 2) / 2 for each in struck}) == ([0, 2, 3] if instrument == "veena" else [])
