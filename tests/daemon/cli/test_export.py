from xml.etree import ElementTree

import mido
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gamakam.daemon.cli.exporting import export_file
from gamakam.daemon.control.parcels import instrument_files
from gamakam.daemon.control.settings import Part, Settings
from gamakam.daemon.controllers import NEAREST_PROGRAMS, OWN_PROGRAMS, PROGRAMS
from gamakam.daemon.io.audio.offline import blocks
from gamakam.daemon.io.files.midifile import read_midi
from gamakam.daemon.io.files.scalafiles import scala_texts
from gamakam.daemon.music.scala import KeyMap, Scale
from gamakam.daemon.music.tuning import Tuning, makams, ragas, tunings
from live import gamakam, write_midi
from support import cents, make_player, pitch_track


def export(source, path, settings=None, **flags):
    export_file(
        source and str(source), path, settings or Settings(), {"tonic": None, "instrument": None} | flags
    )
    return path


def assert_reads_back(tuning, folder):
    for suffix, text in scala_texts(tuning).items():
        (folder / f"a{suffix}").write_text(text)
    copy = Tuning().with_scala(folder / "a.scl", folder / "a.kbm")
    np.testing.assert_allclose(copy.keyboard().rising, tuning.keyboard().rising, rtol=0, atol=1e-5)


def test_every_shipped_tuning_reads_back(tmp_path):
    for system in *tunings().values(), *makams().values(), *list(ragas().values())[::20]:
        for tonic in "none", 146.1:
            assert_reads_back(Tuning(system).with_tonic(tonic), tmp_path)


@given(
    st.lists(st.integers(-3000, 30_000).map(lambda n: n / 10), min_size=1, max_size=20),
    st.lists(st.none() | st.integers(-5, 30), max_size=140),
    st.integers(0, 60),
    st.integers(60, 127),
)
def test_any_scale_and_map_read_back(tmp_path_factory, steps, degrees, first, last):
    keymap = KeyMap(range(first, last + 1), degrees=(0, *degrees))
    assert_reads_back(Tuning(Scale("! ş", "", tuple(steps)), keymap), tmp_path_factory.getbasetemp())


def test_a_raga_is_an_octave_from_its_tonic(tmp_path):
    for name in "a.scl", "a.kbm":
        assert gamakam("export", "-o", tmp_path / name, "--raga", "todi", "--tonic", "D4").returncode == 0
    tuning = Tuning().with_scala(tmp_path / "a.scl", tmp_path / "a.kbm")
    assert tuning.keymap.middle_key == 62 and tuning.system.cents[6::5] == pytest.approx((701.955, 1200))


def test_midnam_names_each_parts_keys_and_the_users_numbers(tmp_path):
    settings = Settings(raga="mohanam", tonic="D4", part={2: Part(makam="ussak", tonic="A4")})
    settings = settings.with_flags(controllers={"breath": 11}, programs={3: "ud"})
    root = ElementTree.parse(export(None, tmp_path / "a.midnam", settings))

    def names(path):
        return {int(each.get("Number")): each.get("Name") for each in root.iterfind(path)}

    def keys(channel):
        name = root.find(f".//ChannelNameSetAssign[@Channel='{channel}']").get("NameSet")
        used = root.find(f".//ChannelNameSet[@Name='{name}']/UsesNoteNameList").get("Name")
        return names(f".//NoteNameList[@Name='{used}']/Note")

    assert [keys(16).get(key) for key in (0, 50, 62, 63, 64)] == ["gamaka: none", "S.", "S", None, "R2"]
    assert [keys(2)[key] for key in (69, 71)] == ["dügâh", "segâh"]
    assert names(".//Control")[11] == "breath" and 2 not in names(".//Control")
    assert root.find(".//Patch[@ProgramChange='2']").get("Name") == "ud" and len(names(".//Patch")) == 128
    own = ".//PatchBank/MIDICommands/ControlChange[@Control='0'][@Value='100']/../..//Patch"
    assert names(own) == {78: "ney", 107: "veena", 108: "kanun"}
    assert {each.get("Name") for each in root.iterfind(".//Patch")} == set(instrument_files())


def test_each_instruments_program_chooses_it():
    in_own_bank = PROGRAMS | OWN_PROGRAMS
    assert {in_own_bank[number]: number for number in NEAREST_PROGRAMS.values()} == NEAREST_PROGRAMS
    assert set(NEAREST_PROGRAMS) == set(instrument_files())


def pitches(path, **settings):
    player = make_player(**settings)
    audio = np.concatenate(list(blocks(player, read_midi(path).messages, player.synth.render)))
    return pitch_track(audio[:144_000].sum(axis=1))[1]


def test_a_performance_sounds_the_same_from_its_bends(tmp_path):
    rows = (0, "B0 10 02"), (0, "90 4C 64"), (1500, "90 4F 64"), (10, "80 4C 00"), (700, "80 4F 00")
    source = write_midi(tmp_path / "in.mid", *rows, (100, "90 4A 64"), (800, "80 4A 00"))
    assert gamakam("export", source, "-o", tmp_path / "out.mid", "--raga", "mohanam").returncode == 0
    wanted = pitches(source, raga="mohanam")
    errors = abs(cents(pitches(tmp_path / "out.mid")[2:], wanted[:-2]))  # bends are smoothed over 10 ms
    plain = abs(cents(pitches(source, controllers={"gamaka_number": -1}), wanted))
    assert np.nanmedian(errors) < 5 and np.nanpercentile(errors, 90) < 25
    assert np.nanpercentile(plain, 90) > 100


@pytest.mark.parametrize(("instrument", "again"), [("ud", True), ("lute", True), ("venu", False)])
def test_only_a_string_is_struck_again_in_a_tremolo(tmp_path, instrument, again):
    source = write_midi(tmp_path / "in.mid", (0, "90 3C 64"), (600, "80 3C 00"))
    song = mido.MidiFile(export(source, tmp_path / "out.mid", instrument=instrument, gamaka="tremolo"))
    assert (sum(each.type == "note_on" for each in song) > 1) == again


@pytest.mark.parametrize("count", [15, 18])
def test_each_overlapping_note_has_a_channel_with_its_range_set(tmp_path, caplog, count):
    rows = [(20, f"90 {50 + i:02X} 64") for i in range(count)]
    source = write_midi(tmp_path / "in.mid", *rows, (200, "B0 7B 00"))
    down, ranged, keys = set(), set(), []
    for each in mido.MidiFile(export(source, tmp_path / "out.mid", instrument="flute")):
        if each.is_cc(6):
            ranged.add(each.channel)
        elif each.type == "note_on":
            assert each.channel in ranged - down - {9}
            down.add(each.channel)
            keys.append(each.note)
        elif each.type == "note_off":
            down.remove(each.channel)
    assert keys == list(range(50, 50 + count)) and not down
    assert ("3 are cut short" in caplog.text) == (count == 18)


@pytest.mark.parametrize(
    ("source", "name", "cause"),
    [
        (None, "a.txt", "must end in"),
        (None, "a.mid", "needs a score"),
        ("mohanam", "a.scl", "takes no score"),
        ("lost.mid", "a.mid", "No such file"),
        (None, "lost/a.scl", "cannot write"),
    ],
)
def test_a_refusal_leaves_no_file(tmp_path, source, name, cause):
    with pytest.raises(ValueError, match=cause):
        export(source, tmp_path / name)
    assert not list(tmp_path.iterdir())
