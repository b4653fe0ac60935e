"""Automatic gamakas, heard through the whole engine, and the fitter that learns them."""

import numpy as np
import pytest
import soundfile

from gamakam.daemon.cli.learning import fit_gamakas
from gamakam.daemon.control import parcels
from gamakam.daemon.control.reloading import reload
from gamakam.daemon.learn.takes import read_takes
from gamakam.daemon.music import repertoire
from gamakam.daemon.music.tuning import ragas
from support import RATE, cents, click_db, hz, make_player, pitch_track, play, render

PHRASE = [(0.4 * i, "/note", key, 0.8, 0.401) for i, key in enumerate([72, 74, 76, 79, 81, 79, 76, 74, 72])]


def sound(script, seconds, **settings):
    return render(script, seconds, **{"instrument": "venu", "tonic": "C5", "gamaka": "auto", **settings})


def track(audio, key, start_s, end_s):
    times, found = pitch_track(audio, low_hz=250)
    return cents(found[(start_s < times) & (times < end_s)], hz(key))


def held(key, seconds, **settings):
    return sound([(0, f"90 {key - 2:02X} 64"), (0.4, f"90 {key:02X} 64")], seconds, **settings)


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    def forget():
        for cached in repertoire.repertoire, parcels.pack_tuning, parcels.pack_repertoire:
            cached.cache_clear()

    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    (folder := tmp_path / "gamakam" / repertoire.FOLDER).mkdir(parents=True)
    forget()
    yield folder
    forget()


def test_the_general_rules_cover_each_kind_of_svara():
    general = repertoire.repertoire(repertoire.GENERAL)
    assert len(repertoire.MODELS) == 9 and all(general.at(place).shapes for place in repertoire.MODELS)


@pytest.mark.parametrize("choice", [(0, "/raga", "ratnangi"), (0, "B0 12 02")])
def test_a_reload_takes_up_a_new_repertoire_and_keeps_one_copy_of_the_rest(own_folder, choice):
    def peak_cents():
        audio = play(player, [(0.5, "/note", 77, 0.8, 0.6)], 1.5)[:, 0]
        return np.nanmax(track(audio, 77, 0.6, 1))

    player, todi = make_player(gamaka="auto"), parcels.pack_repertoire(ragas().find("todi"))
    play(player, [choice], 0.1)
    player.follow_midi()
    assert peak_cents() < 330
    shape = "{ seconds = 0.6, ms = [0, 200, 400, 600], cents = [0, 400, 400, 0] }"
    (own_folder / "ratnangi.toml").write_text(f"version = 1\n[svaras.M1]\nshapes = [{shape}]")
    reload(player, lambda: player.settings)
    assert peak_cents() == pytest.approx(400, abs=15)
    assert parcels.pack_repertoire(ragas().find("todi")) is todi


def test_it_is_plain_with_no_raga():
    assert np.array_equal(sound(PHRASE, 2), sound(PHRASE, 2, gamaka="none"))


@pytest.mark.parametrize("off", [(0, "/set/gamaka", 0), (0, "B0 11 00")])
def test_an_amount_of_nothing_is_plain(off):
    assert np.array_equal(
        sound([off, *PHRASE], 2, raga="mohanam"), sound([off, *PHRASE], 2, raga="mohanam", gamaka="none")
    )


@pytest.mark.parametrize("raga", ["mohanam", "sahana", "todi"])
def test_a_phrase_moves_more_with_the_amount_and_keeps_its_tune(raga):
    takes = [sound([(0, "/set/gamaka", amount), *PHRASE], 3.6, raga=raga) for amount in (0, 0.5, 1)]
    plain, half, whole = (track(audio, 72, 0.1, 3.5) for audio in takes)
    assert 0.3 < np.nanmean(abs(half - plain)) / np.nanmean(abs(whole - plain)) < 0.7
    assert np.nansum(abs(np.diff(whole))) > 1.5 * np.nansum(abs(np.diff(plain)))
    assert np.nanmean(abs(whole - plain)) < 150
    assert click_db(takes[2]) < click_db(takes[0]) + 6


def test_wide_gaps_do_not_widen_the_shipped_shapes():
    def travel(raga):
        _, general = repertoire.shapes_for(ragas().find(raga), 2)
        return sum(abs(np.diff(shape.cents)).sum() for shape in general.shapes)

    assert 0.5 < travel("shuddha-saveri") / travel("hamsadhwani") < 1.05


def test_wide_gaps_do_not_widen_the_general_rules(own_folder):
    """With one shape, so that both ragas choose the same."""
    (own_folder / "general.toml").write_text("""version = 1
        svaras.R2.shapes = [{ seconds = 0.4, ms = [50, 200, 350], cents = [0, 200, 0] }]""")

    def travel(raga):
        script = [(0.4 * i, "/note", 74, 0.8, 0.401) for i in range(4)]
        return np.nansum(abs(np.diff(track(sound(script, 1.6, raga=raga), 74, 0.1, 1.5))))

    assert 0.5 < travel("shuddha-saveri") / travel("hamsadhwani") < 1.05  # above Ri, 300 cents and 200


@pytest.mark.parametrize("raga", ["kalyani", "saveri", "sahana"])
@pytest.mark.parametrize("key", [72, 79])
def test_sa_and_pa_are_steady(raga, key):
    assert abs(track(held(key, 2, raga=raga), key, 0.75, 2)).max() < 20


@pytest.mark.parametrize("key", [74, 75, 76, 82])
def test_a_held_note_settles_under_the_general_rules(key):
    found = track(held(key, 3, raga="sahana", intonation="theory"), key, 1.7, 3)
    assert abs(np.median(found)) < 5 and np.ptp(found) < 40


def test_mohanams_ri_keeps_swinging_from_its_svara():
    found = track(held(74, 5, raga="mohanam"), 74, 3, 5)
    assert found.max() > 150 and np.mean(abs(found) < 25) > 0.4


def test_the_next_note_decides_a_shape_unless_the_key_is_live(own_folder):
    (own_folder / "Todi.toml").write_text("""version = 1
        svaras.M1.shapes = [
            { next = 2, seconds = 0.5, ms = [50], cents = [100] },
            { next = -2, seconds = 0.5, ms = [50], cents = [-100] },
            { ms = [50, 600], cents = [50, 50] },
        ]""")
    scripts = {100: [(0.5, "90 4F 64")], -100: [(0.5, "90 4B 64")], 50: []}
    for wanted, after in scripts.items():
        audio = sound([(0, "90 4D 64"), *after], 0.6, raga="todi", intonation="theory")
        assert np.median(track(audio, 77, 0.15, 0.45)) == pytest.approx(wanted, abs=8)


def test_a_broken_file_leaves_the_general_rules(own_folder, caplog):
    (own_folder / "todi.toml").write_text("version = 1\nsvaras.S.shapes = [{ ms = [9, 9], cents = [0, 0] }]")
    assert np.nanmax(abs(track(held(75, 1, raga="todi"), 75, 0.55, 1))) > 60
    assert "todi.toml" in caplog.text and "later than the last" in caplog.text


def write_take(folder, suffix):
    """Sa and Ma in turn, where Ma has an arch of 200 cents."""
    times = np.arange(8 * RATE) / RATE
    sung_hz = 150 * 2 ** (np.where(times % 0.8 < 0.4, 0, 500 + 200 * np.sin(np.pi * times / 0.4) ** 2) / 1200)
    (folder / "take.toml").write_text('version = 1\nraga = "thodi"\ntonic_hz = 150')
    (folder / "take.txt").write_text(
        "".join(f"{0.4 * i}\t{0.4 * i + 0.4}\t{'SM'[i % 2]}\n" for i in range(20))
    )
    if suffix == ".tsv":
        np.savetxt(folder / "take.tsv", np.c_[times, sung_hz][::240])
    else:
        soundfile.write(folder / "take.wav", 0.5 * np.sin(2 * np.pi * np.cumsum(sung_hz) / RATE), RATE)


@pytest.mark.parametrize("suffix", [".tsv", ".wav"])
def test_what_is_fitted_is_played(own_folder, tmp_path, suffix):
    write_take(tmp_path, suffix)
    fit_gamakas(tmp_path, None, None, False)
    audio = sound(
        [(0.4 * i, "/note", key, 0.8, 0.401) for i, key in enumerate([72, 77, 72])], 1.2, raga="todi"
    )
    assert track(audio, 77, 0.55, 0.65).max() == pytest.approx(200, abs=35)
    assert track(audio, 77, 0.76, 0.79).min() < 60
    with pytest.raises(ValueError, match="--force"):
        fit_gamakas(tmp_path, None, None, False)


def write_unlabelled(folder, swing_cents, seconds, raga="ratnangi"):
    """Up and down from Sa to Da, where Ma swings upwards by so much."""
    times = np.arange(0, seconds, 0.01)
    keys = np.array([0, 1, 2, 5, 7, 8, 7, 5, 2, 1])[(times / 0.4).astype(int) % 10]
    sung = 100 * keys + (keys == 5) * swing_cents * np.sin(2 * np.pi * times / 0.4) ** 2
    sung = np.convolve(sung, np.ones(5) / 5, "same")
    (folder / "take.toml").write_text(f'version = 1\nraga = "{raga}"\ntonic_hz = 150')
    np.savetxt(folder / "take.tsv", np.c_[times, 150 * 2 ** (sung / 1200)])


def test_a_raga_is_learned_with_no_labels(own_folder, tmp_path):
    def travel(swing_cents):
        write_unlabelled(tmp_path, swing_cents, 64)
        fit_gamakas(tmp_path, None, None, True)
        for cached in repertoire.repertoire, parcels.pack_tuning, parcels.pack_repertoire:
            cached.cache_clear()
        script = [(0.4 * i, "/note", key, 0.8, 0.401) for i, key in enumerate([74, 77, 79])]
        return np.nansum(abs(np.diff(track(sound(script, 1.2, raga="ratnangi"), 77, 0.48, 0.76))))

    assert repertoire.rests_on(ragas().find("ratnangi")) == "general rules"
    assert travel(200) > travel(0) + 150
    assert repertoire.rests_on(ragas().find("ratnangi")) == "unlabelled singing"


@pytest.mark.parametrize(
    "raga, seconds, message", [("todi", 20, "20 s are sung"), ("yaman", 64, "Hindustani")]
)
def test_what_needs_labels_is_refused(own_folder, tmp_path, raga, seconds, message):
    write_unlabelled(tmp_path, 0, seconds, raga)
    with pytest.raises(ValueError, match=message):
        fit_gamakas(tmp_path, None, None, False)
    assert not list(own_folder.iterdir())


def test_general_shapes_keep_to_the_svaras_of_their_direction(own_folder):
    (own_folder / "general.toml").write_text("""version = 1
        svaras.P.shapes = [
            { next = 2, seconds = 0.5, ms = [50], cents = [200] },
            { next = -2, seconds = 0.5, ms = [50], cents = [200] },
        ]""")
    _, general = repertoire.shapes_for(ragas().find("bhairavi"), 7)
    assert {shape.next: shape.cents for shape in general.shapes} == {2: (200,), -2: (100,)}


def test_labels_may_have_decimal_commas(tmp_path):
    write_take(tmp_path, ".tsv")
    (tmp_path / "take.txt").write_text("0,4\t0,75\tM")
    assert [(note.place, len(note.cents)) for note in read_takes(tmp_path)] == [(5, 35)]


@pytest.mark.parametrize(
    "name, text, message",
    [
        ("take.txt", "0 1 S\n1 x R", "take.txt, line 2: expected a number"),
        ("take.txt", "0", "line 1: expected a start"),
        ("take.txt", "0 0.4 S", "too little"),
        ("take.txt", "", "no labelled svara"),
        ("take.tsv", "0.1", "line 1: expected seconds and hertz"),
        ("take.toml", 'version = 1\nraga = "zzz"\ntonic_hz = 150', "take.toml: unknown raga"),
    ],
)
def test_bad_takes_are_named(own_folder, tmp_path, name, text, message):
    write_take(tmp_path, ".tsv")
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=message):
        fit_gamakas(tmp_path, None, None, False)
    assert not list(own_folder.iterdir())
