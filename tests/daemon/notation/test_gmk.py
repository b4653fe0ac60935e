"""Our own notation: what it plays, what it refuses, and the shipped pieces."""

import math
import random
import re
import unicodedata

import numpy as np
import pytest

from gamakam.daemon.control import arguments
from gamakam.daemon.control.settings import Settings
from gamakam.daemon.notation.cmn import read_cmn
from gamakam.daemon.notation.gmk import read_notation
from gamakam.daemon.storage import data_files
from support import ROOT, between, cents, hz, level_db, pitch_hz, render

PIECES = sorted((ROOT / "config/scores").glob("*.gmk"))


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (path := tmp_path / "piece.gmk").write_bytes(text.encode(encoding))
        return read_notation(path)

    return read


def column(score, index):
    return [message.args[index] for message in score.messages if message.what == "/note"]


def times(score):
    return [message.time_s for message in score.messages] + [score.seconds]


def keys(score, **flags):
    tuning = Settings(**score.sound | flags).make_tuning()
    return [arguments.note(pitch, tuning).key for pitch in column(score, 0)]


def audio(score, seconds, part="/"):
    rows = [(m.time_s, m.what, *m.args) for m in score.messages if m.what.startswith(part)]
    return render(rows, seconds, **score.sound)


@pytest.mark.parametrize(
    "text, wanted",
    [
        ("S R G M P D N S'", [60, 62, 64, 65, 67, 69, 71, 72]),
        ("Ragam: Todi\nPallavi:\nSRGM|PDNS^||", [60, 61, 63, 65, 67, 68, 70, 72]),
        ('sa ri ga dha. ni.sa sa"', [60, 62, 64, 57, 59, 60, 84]),
        ("S G3 D2 G2R1 G3 ' P..", [60, 64, 69, 63, 61, 76, 43]),
        ("raga = mohanam\nG3 D2", [64, 69]),
        ("raga = mohanam\nC4 G3 D2", [60, 55, 38]),
        ("G3 D2 F#4 B♭3 x", [55, 38, 66, 58, 21]),
        ("makam = hicaz\nDügâh dik kürdî nim-hicaz acem aşiran tiz neva", [69, 70, 73, 65, 86]),
        ("S |: R G :||: M :| P # N\n> ni sa", [60, 62, 64, 62, 64, 65, 65, 67]),
        ("version = 1\nraga = mohanam\nS. G2", [48, 63]),
    ],
)
def test_notes(read, text, wanted):
    assert keys(read(text)) == wanted


def test_flags_move_svaras_and_cannot_turn_one_kind_of_name_into_another(read):
    assert keys(read("raga = mohanam\nS G"), raga="todi", tonic="D4") == [62, 65]
    assert keys(read("raga = mohanam\nS G3"), raga=None, tuning="equal") == [60, 64]
    assert keys(read("C4 G3"), raga="todi") == [60, 55]


@pytest.mark.parametrize(
    "text, wanted",
    [
        (", S , R ; _ , G", [1, 3, 8, 9]),
        ("S (R G (M P) ,) D", [0, 1, 1.5, 2, 2.25, 3, 4]),
        ("S:3 R:1/2/G:1.5 _:2 <S P>:2", [0, 3, 3.5, 7, 7, 9]),
        ("tempo = 120\nS\nspeed = 2\nR [units 5] G [tempo=30 bpm] M", [0, 0.5, 0.75, 0.8, 1]),
        ("[tempo 120 over 2] S R G", [0, 2 * math.log(1.5), 2 * math.log(2), 2 * math.log(2) + 0.5]),
        ("[tempo 30 over 1] S:2", [0, 2 * math.log(2) + 2]),
    ],
)
def test_times(read, text, wanted):
    assert times(read(text)) == pytest.approx(wanted)


def test_gamakas(read):
    score = read("S~ /R \\S G:2 [Etra Jaru target P] M[kampitam depth=0.5 rate 4] P x")
    assert [message.args[3:] for message in score.messages] == [
        ("kampita",),
        ("etra-jaru",),
        ("irakka-jaru",),
        ("etra-jaru", "target", "P"),
        ("kampita", "depth", 0.5, "rate", 4),
        (),
        ("none",),
    ]


def test_dynamics_and_the_stress_of_the_tala(read):
    assert column(read("S [pp] S [ff] S"), 1) == [0.7, 0.25, 1]
    stress = np.array(column(read("tala = tisra rupaka\nunits = 3\n" + "S" * 30 + "||"), 1))
    assert list(np.flatnonzero(stress > 0.7)) == [0, 6, 15, 21]
    assert stress[0] > stress[6]


def test_a_phrase_is_one_breath_and_a_phrase_mark_takes_another(read):
    sound = audio(read("tonic = C5\ntempo = 120\nS R - G"), 1.5)
    held, join, breath = (
        min(level_db(between(sound, t, t + 0.01)) for t in np.arange(at - 0.05, at + 0.1, 0.005))
        for at in (0.3, 0.5, 1)
    )
    assert join > held - 4
    assert breath < join - 4


def test_a_repeated_note_is_tongued_on_a_poly_wind(read):
    sound = audio(read("instrument = flute\ntempo = 120\nC5 C5"), 1)
    dip = min(level_db(between(sound, t, t + 0.01)) for t in np.arange(0.45, 0.6, 0.005))
    assert dip < level_db(between(sound, 0.3, 0.4)) - 6


def test_the_drone_lies_under_the_melody_for_the_whole_piece(read):
    score = read("raga = mohanam\ntonic = D5\ndrone = ma\nS:5")
    drone = audio(score, 5, "/part/2")
    assert 8 < level_db(audio(score, 5, "/note")) - level_db(drone) < 18
    assert abs(cents(pitch_hz(between(drone, 0.3, 1), 98), hz(50) * 2 / 3)) < 5
    long = read("drone = yes\nS" + " _:1000" * 4)
    assert [m.args[2] for m in long.messages if m.what == "/part/2/note"] == pytest.approx([3600, 401])


@pytest.mark.parametrize(
    "text, place, cause",
    [
        ("S R\n  G Q", (2, 5), "unknown note 'Q'"),
        ("dügah segha", (1, 7), "did you mean 'segâh'"),
        ("S R\nvara veena", (2, 1), "lyrics begins with >"),
        ("SRP2", (1, 3), "no svara 'P2'"),
        ("rast dÃ¼gah", (1, 6), "mixes encodings"),
        ("S R G4", (1, 5), "Western name"),
        ("S''''''", (1, 1), "off the keyboard"),
        ("raga = mohnam", (1, 8), "did you mean 'mohanam'"),
        ("temp = 3", (1, 1), "did you mean 'tempo'"),
        ("instrument = oboe", (1, 14), "unknown instrument"),
        ("version = 2", (1, 11), "only version 1"),
        ("raga = todi\nmakam = rast", (2, 1), "raga is set already"),
        ("S\ntonic = C4", (2, 1), "before the first note"),
        ("tempo = 72,5", (1, 9), "must be a number"),
        ("speed = 1.5", (1, 9), "whole number"),
        ("tala = adi\nspeed = 2\n" + "S" * 15 + " ||", (3, 17), "has 15 units, but the tala takes 16"),
        ("S[kampitta]", (1, 2), "did you mean 'kampita'"),
        ("S[kampita depth 9]", (1, 2), "from -4 to 4"),
        ("S[kampita depth]", (1, 2), "a name and a value"),
        ("S[kampita target Q]", (1, 2), "unknown note"),
        ("S~[nokku]", (1, 3), "one gamaka"),
        ("_~", (1, 2), "must follow a note"),
        ("S / ,", (1, 3), "a slide goes"),
        ("S, :2", (1, 4), "a length goes"),
        ("S (R\nG", (1, 3), "never closed"),
        ("S <R G", (1, 3), "never closed"),
        ("S )", (1, 3), "closes nothing"),
        ("<S, R>", (1, 3), "only names"),
        ("S |: R", (1, 4), "never closed"),
        ("S R :|", (1, 5), "no |:"),
        ("|: S |: R :| :|", (1, 7), "inside another"),
        ("S r G m", (1, 3), "differ in case"),
        ("ma mA", (1, 4), "differ in case"),
        ("D N S+", (1, 6), "upper octave"),
        ("s .d", (1, 3), "a dot goes"),
        ("d n s.", (1, 5), "version = 1"),
        ("raga = mohanam\nS R2 G2", (2, 6), "mohanam has G3"),
        ("% title\n tala pattern = ||,,||", (2, 2), "carnot"),
        ("#M28\nS R G", (1, 1), ".cmn"),
        ("S:601", (1, 2), "to 600 s"),
        ("S" * 7201, (1, 7201), "2 hours"),
        ("|\n" * 200_001, (200_001, 1), "200,000"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_an_error_gives_line_column_and_cause(read, text, place, cause):
    with pytest.raises(ValueError, match=re.escape(cause)) as error:
        read(text)
    assert "piece.gmk, line {}, column {}: ".format(*place) in str(error.value)


def test_a_file_with_no_notes_is_refused(read):
    with pytest.raises(ValueError, match="no notes"):
        read("raga = todi\n_ , # nothing")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1254"])
def test_the_way_a_file_was_saved_changes_nothing(read, encoding):
    for text in "makam = uşşak\nırak dügâh[çarpma] - segâh\n", "raga = todi\nN S' - R' ||\n":
        saved = (
            text.replace("'", "\u2019").replace("-", "\u2013").replace(" ", " \xa0\t").replace("\n", " \r\n ")
        )
        scores = read(saved, encoding), read(text), read(unicodedata.normalize("NFD", text))
        assert len({repr((score.messages, score.seconds, score.sound)) for score in scores}) == 1


@pytest.mark.parametrize("reader", [read_notation, read_cmn])
def test_any_text_is_refused_with_its_place_or_gives_commands_that_are_accepted(reader, tmp_path):
    common = "S R G3 D2 N. S' P S R G , ; | || - ( ) / ~ S R G M "
    rare = "\n :2 :0 :1/3 _ x < > |: :| [ ] [p] \\ ! $ { #S5 #M72 #D1 S>5 G2 C4 segah ş \0 ٣ 9 . '"
    words = (3 * common + rare).split(" ")
    words += [
        "[kampita rate 30]",
        "[vali depth -4 target N.]",
        "[tempo 1000 over 1/3]",
        "[tala 3]",
        "[speed 5]",
    ]
    rng, path, played = random.Random(1), tmp_path / "fuzz", 0
    for _ in range(3000):
        path.write_text("".join(rng.choice(words) + rng.choice(["", " "]) for _ in range(rng.randint(1, 9))))
        try:
            score = reader(path)
        except ValueError as error:
            assert re.search(
                r"fuzz(, line \d+, column \d+: \S|: there are no notes|, line \d+: this is not)", str(error)
            )
            continue
        played += 1
        assert times(score) == sorted(times(score))
        tuning = Settings(**score.sound).make_tuning()
        for pitch, velocity, seconds, *gamaka in (m.args for m in score.messages if m.what == "/note"):
            arguments.note(pitch, tuning)
            assert 0 < velocity <= 1 and arguments.seconds(seconds) > 0
            assert not gamaka or arguments.rendition(gamaka, tuning)
    assert 300 < played < 2700


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_a_page_from_a_book_has_its_dotted_octaves(read, form):
    page = "Ragam: Kalyāṇi (65th mela)\nTalam: Adi Talam\nShruti: D4\n1. N Ṡ Ṙ2 Ġa | S Ṇi | P̣ S̈ ||"
    score = read(unicodedata.normalize(form, page))
    assert [key - 62 for key in keys(score)] == [11, 12, 14, 16, 0, -1, -5, 24]
    assert Settings(raga="kalyani").make_tuning().note(unicodedata.normalize(form, "Ṇi")).key == 59


def test_the_examples_in_the_manual_play(read):
    examples = re.findall(r"```\n(version.*?)```", (ROOT / "docs/notation.md").read_text(), re.S)
    assert [len(keys(read(example))) for example in examples] == [20, 10]


def claps(score):
    return [message.time_s for message in score.messages if message.what == "/side_strings"]


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("tala = adi\nside strings = yes\nS:5 _ R , || G:8 ||", [0, 4, 6, 8, 12, 14]),
        ("Side_Strings: on\ntala = jhampa\nunits = 3\n, S:29 ||", [0, 7, 8]),
        ("tala = eka\nS:4 [side strings yes] S:5 [tala strings = no] S:7", [4, 8]),
        ("side strings = yes\nS:3 [tala rupaka] S:6 [tala none] S:6", [3, 5]),
        ("side strings = no\ntala = adi\nS:8", []),
    ],
)
def test_side_strings_mark_the_start_of_each_section(read, text, seconds):
    assert claps(read(text)) == pytest.approx(seconds)


def test_side_strings_follow_a_tempo_curve_through_a_long_note(read):
    head = "tala = 1+1+1\ntempo = 30 over 5\n"
    assert claps(read(f"{head}side strings = yes\nS:6")) == pytest.approx(times(read(f"{head}SSSSSS"))[:-1])
    with pytest.raises(ValueError, match=r"line 1, column 16: side strings mark a tala"):
        read("side strings = yes\nS R")


def test_every_instrument_has_a_piece():
    played = {read_notation(piece).sound["instrument"] for piece in PIECES}
    assert played == set(data_files("instruments", ".toml"))


@pytest.mark.parametrize(
    "name, at_s, wanted_hz",
    [
        ("mohanam", 2.3, hz(73) * 3 / 2),
        ("ussak", 1.65, hz(52) * 2 ** (148 / 1200)),
        ("kalyani", 2.3, hz(50) * 3 / 2),
        ("sarali", 0.7, hz(60) * 16 / 15),
        ("greensleeves", 0.1, hz(57)),
        ("au-clair-de-la-lune", 2, hz(83)),
        ("thai", 0.1, 470.4 * 2 ** (375 / 1200)),
        ("segah", 1.4, hz(66)),
        ("hicaz", 1.6, hz(64) * 2 ** (385 / 1200)),
        ("hamsadhwani", 0.4, hz(52) * 5 / 4),
        ("sruti", 0.4, hz(49) * 3 / 4),
    ],
)
def test_a_shipped_piece_sounds_in_tune(name, at_s, wanted_hz):
    score = read_notation(ROOT / f"config/scores/{name}.gmk")
    score.sound["gamaka"] = "none"
    sound = audio(score, at_s + 0.2, "/note")
    assert abs(cents(pitch_hz(between(sound, at_s, at_s + 0.2), wanted_hz), wanted_hz)) < 8
