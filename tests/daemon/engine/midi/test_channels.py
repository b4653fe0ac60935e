"""Pedals, portamento, parameters, MPE, and choosing by program and controller."""

import numpy as np
import pytest

from gamakam.daemon.control.commands import perform
from gamakam.daemon.control.settings import Part, Settings
from gamakam.daemon.music.numbers import numbered
from support import between, heard, key_of, keys_of, level_db, make_player, play, render, rpn

CLEAN = [(0, "/set/noise", 0)]
MPE = rpn(0, 6, 15)


def at_once(*messages, seconds=0.6, **settings):
    return render([*CLEAN, *((0, m) for m in messages)], seconds, **settings)


@pytest.mark.parametrize(
    ("messages", "key"),
    [
        (rpn(0, 1, 0x60, 0), 69.5),
        (rpn(0, 2, 0x47), 76),
        ([*rpn(0, 2, 0x47), "B0 61 00", "B0 61 00", "B0 60 00"], 75),
        ([*rpn(0, 2, 0x47), "B0 79 00"], 76),
        *(([*rpn(0, 2, 0x47), "E0 00 00", reset], 69) for reset in ("FF", "F0 7E 7F 09 01 F7")),
        ([*rpn(0, 2, 0x47), "F0 41 10 42 12 40 00 7F 00 41 F7"], 69),
        ([*rpn(0, 2, 0x47), "F0 43 10 4C 00 00 7E 00 F7"], 69),
        (["F0 7F 7F 04 03 00 20 F7", "F0 7F 7F 04 04 00 42 F7"], 70.5),
        (["B0 14 00", "B0 12 41", "B0 15 3C"], 68.84),
        (["B0 15 3E", "B0 12 41"], 69.02),
        (["B0 12 41", "B0 12 00"], 69),
    ],
)
def test_where_a4_sounds(messages, key):
    assert key_of(between(at_once(*messages, "90 45 64", gamaka="none"), 0.2, 0.6), key) == pytest.approx(
        key, abs=0.01
    )


@pytest.mark.parametrize("reset", ["FF", "F0 7E 7F 09 01 F7", "B0 79 00"])
def test_a_reset_leaves_the_tuning_and_the_instrument(reset):
    plain, after = (at_once(*m, "90 47 64", makam="ussak", instrument="ud") for m in ((), (reset,)))
    assert np.array_equal(plain, after)


def test_a_reset_returns_to_the_parts_configured_gain():
    quiet = {1: Part(gain=0.5)}
    assert np.array_equal(at_once("B0 07 10", "FF", "90 45 64", part=quiet), at_once("90 45 64") / 2)


def test_a_system_reset_ends_pedalled_notes():
    assert not between(render([(0, "B0 40 7F"), (0, "90 45 64"), (0.1, "FF")], 0.3), 0.15, 0.3).any()


def test_sostenuto_holds_only_the_keys_that_were_down():
    script = [(0, "90 3C 64"), (0.1, "B0 42 7F"), (0.2, "90 40 64"), (0.3, "80 3C 00"), (0.3, "80 40 00")]
    audio = render([*CLEAN, *script, (0.4, "B0 42 7E"), (1.2, "B0 42 00")], 1.6, mode="poly")
    assert heard(between(audio, 0.6, 1.2), [60, 64]) == [60]
    assert not between(audio, 1.5, 1.6).any()


@pytest.mark.parametrize(("switch", "keys"), [("B0 7E 01", [64]), ("B0 44 7F", [64]), ("B0 7F 00", [60, 64])])
def test_mono_poly_and_legato(switch, keys):
    audio = render([*CLEAN, (0, switch), (0, "90 3C 64"), (0.1, "90 40 64")], 1, instrument="flute")
    assert heard(between(audio, 0.4, 1), [60, 64]) == keys


@pytest.mark.parametrize("mode", ["poly", "mono"])
@pytest.mark.parametrize(
    "way", [["B0 41 7F", "90 45 64", "80 45 00"], ["B0 54 45"], ["90 45 64", "B0 54 45"]]
)
def test_portamento_slides_from_the_last_note_or_the_named_key(mode, way):
    script = [(0, "B0 05 5F"), *((0.01 * i, m) for i, m in enumerate(way)), (0.3, "90 4C 64")]
    times, path = keys_of(render(CLEAN + script, 1.2, mode=mode))
    assert (np.diff(path[times > 0.34]) > -0.02).all()
    assert np.interp([0.34, 0.6, 1.1], times, path) == pytest.approx([69.1, 72.8, 76], abs=0.4)


def test_expression_master_volume_and_the_fine_half_of_a_controller():
    def gain_db(*messages):
        return level_db(at_once(*messages, "90 45 64", seconds=0.2)) - level_db(
            at_once("90 45 64", seconds=0.2)
        )

    assert gain_db("B0 0B 40") == pytest.approx(40 * np.log10(64 / 127), abs=0.01)
    assert gain_db("B0 07 0A", "B0 27 40") == pytest.approx(40 * np.log10(0.105), abs=0.01)
    assert gain_db("B0 07 0A", "B0 27 40", "B0 07 0A") == pytest.approx(-40, abs=0.01)
    assert gain_db("B0 27 40") == 0
    assert gain_db("F0 7F 7F 04 01 00 40 F7") == pytest.approx(-12.04, abs=0.01)
    assert gain_db("B0 43 7F") < -3


@pytest.mark.parametrize(
    ("messages", "width"),
    [
        (["B0 01 7F"], 1),
        (["D0 7F"], 1),
        (["A0 4C 7F"], 1),
        (["A0 4D 7F"], 0),
        ([*rpn(0, 5, 1, 0), "B0 01 7F"], 2),
    ],
)
def test_modulation_and_both_aftertouches_give_vibrato(messages, width):
    times, path = keys_of(at_once("90 4C 64", *messages, seconds=1.2))
    assert np.ptp(path[times > 0.6]) == pytest.approx(width, abs=0.05)


def test_mpe_notes_have_their_own_bend_on_the_masters_instrument_and_tuning():
    script = [*MPE, "E1 55 42", "91 45 64", "92 45 64", "E0 00 60"]
    assert heard(between(at_once(*script, seconds=1), 0.3, 1), [69, 70, 71, 71.998, 72.5]) == [70, 71.998]
    script = [(0, m) for m in (*MPE, "95 47 64")]
    assert np.array_equal(*(render([(0, "/makam", "ussak"), *s], 0.2) for s in (script, [(0, "90 47 64")])))


def test_turning_mpe_on_during_a_bend_leaves_it_in_tune():
    assert key_of(between(at_once("E1 7F 7F", *MPE, "91 45 64"), 0.2, 0.6)) == pytest.approx(69, abs=0.01)


@pytest.mark.parametrize(
    ("zones", "channel", "key"),
    [
        (rpn(15, 6, 3), 12, 75),
        (rpn(15, 6, 3), 11, 69.25),
        (MPE + rpn(15, 6, 3), 11, 75),
        (MPE + rpn(4, 0, 24), 9, 72),
        (MPE + rpn(0, 0, 24), 9, 75),
        (MPE + rpn(0, 6, 0), 1, 69.25),
    ],
)
def test_zones_and_their_bend_ranges(zones, channel, key):
    audio = at_once(*zones, f"E{channel:X} 00 48", f"9{channel:X} 45 64")
    assert key_of(between(audio, 0.2, 0.6), key) == pytest.approx(key, abs=0.01)


def test_a_pedalled_mpe_note_ignores_its_channel_but_not_the_master():
    script = [
        *((0, m) for m in (*MPE, "B0 40 7F", "91 45 64")),
        (0.1, "81 45 00"),
        (0.2, "E1 00 70"),
        (0.6, "E0 00 60"),
    ]
    audio = render(script, 1)
    assert [key_of(between(audio, t, t + 0.3)) for t in (0.3, 0.7)] == pytest.approx([69, 70], abs=0.01)


def test_mpe_pressure_and_timbre_reach_their_own_note_only():
    plain = at_once(*MPE, "91 45 64")
    assert level_db(at_once(*MPE, "D1 20", "91 45 64")) < level_db(plain) - 6
    assert level_db(np.diff(at_once(*MPE, "91 45 64", "B1 4A 7F"))) > level_db(np.diff(plain)) + 1
    assert np.array_equal(at_once(*MPE, "91 45 64", "D2 20", "B2 4A 7F", "B1 07 00", "C1 00"), plain)


def test_an_mpe_sweep_across_an_unequal_scale_is_smooth():
    sweep = [(0.2 + i / 500, f"E1 {(8192 + i) % 128:02X} {(8192 + i) // 128:02X}") for i in range(512)]
    times, path = keys_of(
        render([*CLEAN, *((0, m) for m in MPE), (0, "91 45 64"), *sweep], 1.3, makam="ussak", gamaka="none")
    )
    steps = np.diff(path[(times > 0.25) & (times < 1.2)])
    assert 0 < steps.min() < steps.max() < 0.03


def test_program_change_picks_an_instrument_and_status_follows():
    assert np.array_equal(at_once("C0 19", "90 39 64"), at_once("90 39 64", instrument="ud"))
    assert np.array_equal(at_once("C0 19", "90 39 64", program_change=False), at_once("90 39 64"))
    player = make_player(programs={3: "khlui"})
    play(player, [(0, "C0 49"), (0, "C1 02"), (0, "B2 12 0F"), (0, "B2 15 3E"), (0, "B2 10 00")], 0.1)
    first, second, third = player.status()["parts"][:3]
    assert (first["instrument"], second["instrument"]) == ("flute", "khlui")
    assert (third["raga"], round(third["tonic_hz"]), third["gamaka"]) == ("mayamalavagowla", 294, "none")


@pytest.mark.parametrize(
    ("messages", "instrument"),
    [
        (["B0 00 64", "B0 20 00", "C0 4D"], "ney"),
        (["B0 00 64", "C0 6A"], "veena"),
        (["B0 00 64", "B0 79 00", "C0 6B"], "kanun"),
        (["B0 00 64", "C0 49"], "flute"),
        (["C0 6B"], "ud"),
        (["B1 00 64", "C0 6B"], "ud"),
        (["B0 00 64", "B0 00 08", "C0 6B"], "ud"),
        (["B0 00 64", "FF", "C0 6B"], "ud"),
    ],
)
def test_bank_100_holds_the_instruments_that_general_midi_lacks(messages, instrument):
    assert np.array_equal(at_once(*messages, "90 45 64"), at_once("90 45 64", instrument=instrument))


@pytest.mark.parametrize("tonic", [50, 69, 80])
def test_a_raga_or_makam_by_controller_is_the_one_by_name(tonic):
    name = f"{['C', 'C#', 'D', 'D#', 'E', 'F', 'F#', 'G', 'G#', 'A', 'A#', 'B'][tonic % 12]}{tonic // 12 - 1}"
    notes = [(0.2 * i, "/note", tonic + step, 0.8, 0.21) for i, step in enumerate((0, 2, 4, 7, 2))]
    for kind, system, controller in ("raga", "mohanam", 18), ("makam", "ussak", 20):
        number = next(n for n, each in numbered(f"{kind}s").items() if each == system)
        chosen = [(0, f"B0 15 {tonic:02X}"), (0, f"B0 {controller + number // 128:02X} {number % 128:02X}")]
        assert (
            abs(render(chosen + notes, 1) - render([(0, f"/{kind}", system, name), *notes], 1)).max() < 1e-4
        )


def test_controllers_can_be_remapped():
    moved = {"breath": 11, "noise": 22}
    assert np.array_equal(
        at_once("B0 0B 40", "B0 02 00", "90 45 64", controllers=moved), at_once("B0 02 40", "90 45 64")
    )
    with pytest.raises(ValueError, match="did you mean 'breath'"):
        make_player(controllers={"breth": 3})
    with pytest.raises(ValueError, match="number 6 is taken"):
        Settings(controllers={"breath": 6})


def test_a_tap_on_a_mono_part_is_struck_and_not_slid_to():
    player = make_player(instrument="ud", mode="mono")
    perform(player, "/note", [57])
    audio = play(player, [(0.1, "/note", 21, 0.8, 0.05)], 0.7)[:, 0]
    assert key_of(between(audio, 0.35, 0.7), 57) == pytest.approx(57, abs=0.02)
