"""Wind controllers, MPE keyboards, active sensing and chords, on the audio."""

import numpy as np
import pytest

from gamakam.daemon.control.player import check_names
from gamakam.daemon.control.settings import Settings
from support import between, heard, key_of, level_db, render, rpn

BLOWN = ["venu", "flute", "khlui", "ney", "voice"]
ZONE = [(0, message) for message in rpn(0, 6, 15)]


def at_once(*messages, time_s=0):
    return [(time_s, message) for message in messages]


def held(script, **settings):
    return between(render(script, 0.9, **settings), 0.5, 0.9)


def held_db(script, **settings):
    return level_db(held(script, **settings))


@pytest.mark.parametrize("instrument", BLOWN)
def test_breath_alone_sets_the_loudness_from_silence_to_full(instrument):
    full_db = held_db(at_once("90 4A 7F"), instrument=instrument)
    for velocity in "05", "40":
        swell = [*at_once("B0 02 02", f"90 4A {velocity}"), (0.1, "B0 02 7F")]
        assert held_db(swell, instrument=instrument) == pytest.approx(full_db, abs=0.3)
    levels = [held_db(at_once(f"B0 02 {n:02X}", "90 4A 40"), instrument=instrument) for n in (0, 16, 64, 127)]
    assert levels[0] < -120
    assert np.diff(levels).min() > 6


def test_under_breath_velocity_shapes_the_attack():
    soft, firm = (render(at_once("B0 02 60", f"90 4A {v}"), 0.03) for v in ("05", "7F"))
    assert level_db(soft) < level_db(firm) - 2


@pytest.mark.parametrize("instrument", ["ud", "fof-piano"])
def test_breath_leaves_a_struck_instrument_to_its_velocity(instrument):
    note = at_once("B0 0B 50", "90 3C 30")
    assert np.array_equal(*(render(s, 0.2, instrument=instrument) for s in (note, [(0, "B0 02 10"), *note])))


def test_velocity_returns_with_a_reset_of_the_controllers():
    assert held_db(at_once("B0 02 7F", "B0 79 00", "90 4A 20")) == pytest.approx(held_db(at_once("90 4A 20")))


@pytest.mark.parametrize("copies", [["B0 0B"], ["B0 07"], ["D0"], ["B0 07", "B0 0B", "D0"]])
@pytest.mark.parametrize("lag_s", [-0.001, 0, 0.001])
def test_a_breath_that_is_sent_several_times_counts_once(copies, lag_s):
    steps = [(0.01 + 0.01 * i, 20 + 5 * i) for i in range(10)]
    breath = [(0, "B0 07 50"), (0.015, "90 4A 14"), *((t, f"B0 02 {n:02X}") for t, n in steps)]
    echoes = [(t + lag_s, f"{copy} {n:02X}") for t, n in steps for copy in copies]
    alone, echoed = held(breath), held(breath + echoes)
    assert level_db(echoed) == pytest.approx(level_db(alone), abs=0.3)
    assert abs(np.ptp([key_of(piece, 74) for piece in np.split(echoed, 8)])) < 0.03


def test_a_fader_still_works_under_breath():
    breath = [(0, "90 4A 40"), *((0.01 * i, f"B0 02 {90 + i % 3:02X}") for i in range(90))]
    assert held_db([*breath, (0.2, "B0 07 32")]) == pytest.approx(held_db(breath) - 12, abs=0.3)


@pytest.mark.parametrize(
    ("setting", "message"), [("channel_pressure", "D0 {:02X}"), ("key_pressure", "A0 4A {:02X}")]
)
@pytest.mark.parametrize(("control", "controller"), [("breath", 2), ("brightness", 74), ("expression", 11)])
def test_pressure_sets_the_control_that_the_settings_name(setting, message, control, controller):
    pressed = held([(0, "90 4A 30"), (0.1, message.format(30))], **{setting: control})
    turned = held([(0, "90 4A 30"), (0.1, f"B0 {controller:02X} 1E")])
    assert level_db(pressed - turned) < level_db(turned) - 40
    assert level_db(pressed - held([(0, "90 4A 30")])) > level_db(turned) - 30


def test_an_unknown_control_for_pressure_is_named():
    with pytest.raises(ValueError, match="did you mean 'breath'"):
        check_names(Settings(channel_pressure="breth"))


def test_mpe_pressure_is_each_notes_whole_breath():
    def level(*messages):
        return held_db([*ZONE, *at_once(*messages)])

    assert level("D1 00", "91 4A 64") < -120
    assert level("D1 00", "91 4A 05", "D1 7F") == pytest.approx(held_db(at_once("90 4A 7F")), abs=0.3)
    assert level("B0 02 40", "D1 40", "91 4A 05") == pytest.approx(level("D1 40", "91 4A 05"), abs=0.1)
    assert level("91 4A 30") == pytest.approx(held_db(at_once("90 4A 30")), abs=0.1)


@pytest.mark.parametrize(("zone", "master"), [("lower", 1), ("upper", 16)])
@pytest.mark.parametrize("before", [[], ["FF"], ["F0 7E 7F 09 01 F7"]])
def test_the_settings_give_a_zone_that_outlasts_resets(zone, master, before):
    script = [*at_once(*before, "E4 00 50", "94 45 64"), (0.01, f"/part/{master}/bend", 100)]
    assert key_of(held(script, mpe=zone, mpe_bend=24), 76) == pytest.approx(69 + 6 + 1, abs=0.02)


def test_notes_end_when_active_sensing_stops():
    sensing = [(0.2 * i, "FE") for i in range(6)]
    audio = render([*sensing, (0.1, "B0 40 7F"), (0.1, "90 45 64"), (0.1, "/part/2/note", 72)], 2.2)
    assert heard(between(audio, 1, 1.3), [69, 72]) == [69, 72]
    assert heard(between(audio, 1.8, 2.2), [69, 72]) == [72]


def test_other_midi_keeps_a_sensed_note_and_later_notes_need_no_sensing():
    playing = [(0, "FE"), (0, "90 45 64"), *((0.25 * i, "E0 00 40") for i in range(5))]
    audio = render([*playing, (2, "90 48 64")], 3)
    assert heard(between(audio, 0.9, 1.2), [69, 72]) == [69]
    assert heard(between(audio, 2.7, 3), [69, 72]) == [72]


@pytest.mark.parametrize("apart_s", [0, 0.012])
@pytest.mark.parametrize("note", [lambda key: (f"90 {key:02X} 64",), lambda key: ("/note", key)])
def test_notes_that_begin_together_are_a_chord_unless_mono_was_asked_for(note, apart_s):
    keys = [72, 76, 79]
    chord = [(i * apart_s, *note(key)) for i, key in enumerate(keys)]
    assert heard(held(chord), keys) == keys
    assert heard(held(chord, mode="mono"), keys) == [79]


def test_a_melody_over_a_held_chord_is_joined_and_leaves_the_chord():
    script = [*at_once("90 48 64", "90 4C 64"), (0.1, "90 4F 64"), (0.2, "90 51 64")]
    assert heard(held(script), [72, 76, 79, 81]) == [72, 76, 81]


def test_a_wind_controllers_passing_key_is_no_chord():
    script = [*at_once("B0 02 60", "90 48 64"), (0.01, "90 4C 64")]
    assert heard(held(script), [72, 76]) == [76]
