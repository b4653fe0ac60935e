import re
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
import soundfile

from live import gamakam, write_midi
from support import between, cents, level_db, pitch_hz


@pytest.fixture
def note(tmp_path):
    return write_midi(tmp_path / "note.mid", (100, "90 3D 64"), (600, "80 3D 00"))


def test_render_plays_a_scala_file_at_any_rate_and_repeats_itself(note, tmp_path):
    (tmp_path / "two.scl").write_text("! two\nfifths\n2\n3/2\n2/1\n")
    for name in "ab":
        flags = "--tuning", tmp_path / "two.scl", "--rate", 44_100
        result = gamakam("render", note, "-o", tmp_path / f"{name}.wav", *flags)
        assert result.returncode == 0, result.stderr
        assert "100%" in result.stderr
    audio, rate = soundfile.read(tmp_path / "a.wav")
    assert rate == 44_100
    assert abs(cents(pitch_hz(between(audio[:, 0], 0.25, 0.7, rate), 392, rate), 261.6256 * 1.5)) < 1
    assert abs(audio[-1000:]).max() < 1e-4
    assert (tmp_path / "a.wav").read_bytes() == (tmp_path / "b.wav").read_bytes()


@pytest.mark.parametrize(("suffix", "kind"), [(".ogg", "VORBIS"), (".MP3", "MPEG_LAYER_III")])
def test_render_writes_lossy_files_that_sound_like_the_wav(note, tmp_path, suffix, kind):
    for name in "a.wav", f"a{suffix}":
        assert gamakam("render", note, "-o", tmp_path / name).returncode == 0
    (exact, _), (lossy, rate) = soundfile.read(tmp_path / "a.wav"), soundfile.read(tmp_path / f"a{suffix}")
    assert (soundfile.info(tmp_path / f"a{suffix}").subtype, rate, lossy.shape) == (kind, 48_000, exact.shape)
    assert level_db(lossy - exact) < level_db(exact) - 20


def test_render_names_its_output_and_replaces_only_its_own(note, tmp_path, monkeypatch):
    (here := tmp_path / "here").mkdir()
    monkeypatch.chdir(here)
    for rate in 44_100, 32_000:
        assert gamakam("render", note, "--rate", rate).stdout.startswith("note.wav")
        assert soundfile.info("note.wav").samplerate == rate
    soundfile.write("note.wav", np.zeros(10), 8000)
    assert "name the output with -o" in gamakam("render", note).stderr
    assert soundfile.info("note.wav").frames == 10


def test_render_ends_what_the_file_left_down_and_keeps_an_overlapped_note(tmp_path):
    rows = (0, "90 45 64"), (200, "90 45 64"), (10, "80 45 00"), (700, "B0 40 7F"), (0, "80 45 00")
    gamakam("render", write_midi(tmp_path / "in.mid", *rows), "-o", tmp_path / "out.wav", "--reverb", 0)
    audio, rate = soundfile.read(tmp_path / "out.wav")
    assert level_db(between(audio, 0.7, 0.9)) > -26
    assert len(audio) < 1.5 * rate


def test_render_loses_nothing_of_a_dense_file(tmp_path):
    rows = [(0, f"E0 {i % 128:02X} 00") for i in range(20_000)] + [
        (0, "E0 00 60"),
        (0, "90 45 64"),
        (500, "80 45 00"),
    ]
    gamakam("render", write_midi(tmp_path / "in.mid", *rows), "-o", tmp_path / "out.wav", "--reverb", 0)
    audio, _ = soundfile.read(tmp_path / "out.wav")
    assert np.flatnonzero(abs(audio[:, 0]) > 1e-5)[0] < 50
    assert cents(pitch_hz(audio[:, 0], 466), 440) == pytest.approx(100, abs=1)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--instrument", "udd"], "did you mean 'ud'"),
        (["--polyphony", 2000], "--polyphony"),
        (["--rate", 100], "sample rate"),
        (["--tuning", "absent.scl"], "absent.scl: No such file"),
        (["-o", "/absent/out.wav"], "/absent/out.wav: cannot write"),
        (["-o", "out.mp4"], "must end in .wav"),
        (["-o", "out.mp3", "--rate", 96_000], "cannot be at 96000 Hz"),
    ],
)
def test_a_failed_render_says_why_in_a_line_and_keeps_the_old_file(note, tmp_path, flags, cause):
    (out := tmp_path / "out.wav").write_text("old")
    result = gamakam("render", note, "-o", out, *flags)
    assert result.returncode == 1
    assert cause in result.stderr.splitlines()[-1]
    assert "Traceback" not in result.stderr
    assert out.read_text() == "old"
    assert sorted(tmp_path.iterdir()) == [note, out]


def test_a_cut_off_midi_file_is_named(note, tmp_path):
    note.write_bytes(note.read_bytes()[:-6])
    assert re.search(
        r"note.mid.*byte 18: the file is cut short.*what can be read is played",
        gamakam("render", note, "-o", tmp_path / "out.wav").stderr,
    )


@pytest.mark.parametrize(
    ("what", "name"),
    [
        ("instruments", "ud"),
        ("gamakas", "kampita"),
        ("ragas", "mohanam"),
        ("makams", "ussak"),
        ("tunings", "just"),
    ],
)
def test_list(what, name):
    assert re.search(rf"^{name} +\w", gamakam("list", what).stdout, re.M)


def test_commands_load_no_more_than_they_use(start_daemon, tmp_path):
    daemon = start_daemon("--audio", "null")
    assert "/numba/" not in Path(f"/proc/{daemon.process.pid}/maps").read_text()
    (score := tmp_path / "note.gmk").write_text("S")
    for args, unused in [
        (["--help"], "msgspec|numpy"),
        (["serve", "--help"], "msgspec|numpy"),
        (["send", "/panic", "--osc-port", daemon.port], "numpy|notation"),
        (["status", "--osc-port", daemon.port], "numpy|notation"),
        (["list", "makams"], "numpy|notation"),
        (["list", "instruments"], "llvmlite|notation"),
        (["render", score, "-o", tmp_path / "note.wav"], "numba|scipy|aiohttp|musicxml"),
    ]:
        result = gamakam(*args, PYTHONPROFILEIMPORTTIME="1")
        assert result.returncode == 0
        assert "click" in result.stderr
        assert not re.findall(unused, result.stderr), args


def test_it_gives_its_version():
    assert gamakam("--version").stdout == f"gamakam {version('gamakam')}\n"
