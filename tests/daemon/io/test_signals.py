"""The daemon stops when told, whatever its libraries do, and its recording is whole."""

import signal
import struct
import sys
from pathlib import Path

import pytest
import soundfile

from live import Daemon, wait_for
from support import RATE, key_of

# A lock that is taken twice waits for ever, through any signal. PyDLL keeps the GIL meanwhile.
HANG = """
import ctypes, sys
def hang(*_):
    lock, mutex = ctypes.{library}(None).pthread_mutex_lock, ctypes.create_string_buffer(128)
    print("Hanging", file=sys.stderr, flush=True)
    lock(mutex), lock(mutex)
"""
SERVE = """
from gamakam.daemon.cli import main
from gamakam.daemon.io import service
{patch}
main()
"""
ON_RELOAD = "service.reload = hang"
ON_CLOSE = "service.AlsaMidi.close = hang"


@pytest.fixture
def start_hanging(tmp_path, monkeypatch):
    daemons = []

    def start(library, patch, *flags):
        script = tmp_path / "hanging"
        script.write_text(f"#!{sys.executable}" + HANG.format(library=library) + SERVE.format(patch=patch))
        script.chmod(0o755)
        monkeypatch.setattr("live.GAMAKAM", script)
        daemons.append(Daemon(tmp_path / "log", "--audio", "null", *flags))
        return daemons[-1]

    yield start
    for daemon in daemons:
        daemon.stop()


def play_a_second(daemon):
    """Returns how many frames have been played, at least."""
    daemon.send("/note", 69)
    wait_for(lambda: daemon.status()["voices"], "the note")
    until_s = daemon.status()["seconds"] + 1
    wait_for(lambda: daemon.status()["seconds"] > until_s, "a second")
    return int(until_s * RATE)


def assert_whole(path, frames):
    audio, data = soundfile.read(path)[0], path.read_bytes()
    assert len(audio) >= frames
    assert key_of(audio[frames - RATE // 3 : frames, 0]) == pytest.approx(69, abs=0.05)
    if path.suffix == ".wav":  # libsndfile would forgive a wrong length
        assert struct.unpack_from("<I", data, data.index(b"data") + 4) == (6 * len(audio),)
    elif path.suffix == ".flac":
        assert int.from_bytes(data[21:26]) % 2**36 == len(audio)
    else:
        assert data[data.rindex(b"OggS") + 5] & 4  # the end of the stream


@pytest.mark.parametrize(
    ("library", "patch", "stop", "name"),
    [
        ("PyDLL", ON_RELOAD, signal.SIGTERM, "take.flac"),
        ("PyDLL", ON_CLOSE, signal.SIGINT, "take.wav"),
        ("CDLL", ON_CLOSE, signal.SIGTERM, "take.ogg"),
    ],
    ids=["with the GIL, before the signal", "with the GIL, in closing", "without it"],
)
def test_a_library_that_hangs(start_hanging, tmp_path, library, patch, stop, name):
    daemon = start_hanging(library, patch, "--record", tmp_path / name).wait_ready()
    frames = play_a_second(daemon)
    if patch == ON_RELOAD:
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: "Hanging" in daemon.log, "the hang")
    daemon.process.send_signal(stop)
    assert daemon.process.wait(20) == 0
    assert "Hanging" in daemon.log
    assert_whole(tmp_path / name, frames)


def test_a_hang_in_starting(start_hanging):
    daemon = start_hanging("PyDLL", "service.Keeper = hang")
    wait_for(lambda: "Hanging" in daemon.log, "the hang", 300)
    assert daemon.stop() == 0


def test_a_hang_as_python_ends(start_hanging):
    daemon = start_hanging("PyDLL", "import atexit; atexit.register(hang)").wait_ready()
    assert daemon.stop() == 0
    assert "Hanging" in daemon.log


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGTERM, 0), (signal.SIGINT, 0), (signal.SIGKILL, -9)])
def test_a_stop_while_compiling_leaves_no_process(tmp_path, stop, code):
    daemon = Daemon(tmp_path / "log", "--audio", "null", env={"NUMBA_CACHE_DIR": str(tmp_path)})
    try:
        worker = wait_for(lambda: _compiler_of(daemon.process.pid), "the compiler", 120)
        daemon.process.send_signal(stop)
        assert daemon.process.wait(20) == code
    finally:
        daemon.stop()
    wait_for(lambda: not _command(worker), "the compiler to end", 5)


def _compiler_of(pid):
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    compilers = [child for child in children if "dsp.workers" in _command(child)]
    return compilers[0] if compilers else None


def _command(pid):
    try:
        return Path(f"/proc/{pid}/cmdline").read_text()
    except OSError:
        return ""


def test_a_frozen_jackd(jackd, start_daemon, tmp_path):
    daemon = start_daemon("--audio", "jack", "--record", tmp_path / "take.flac", jackd=jackd)
    frames = play_a_second(daemon)
    jackd.process.send_signal(signal.SIGSTOP)
    try:
        assert daemon.stop() == 0
    finally:
        jackd.process.kill()  # thawed, it would wait long for its vanished client
    assert_whole(tmp_path / "take.flac", frames)


def test_a_wav_file_states_its_length_even_after_a_kill(start_daemon, tmp_path):
    daemon = start_daemon("--audio", "null", "--record", path := tmp_path / "take.wav")
    wait_for(lambda: path.stat().st_size > 12 * RATE, "two seconds")
    daemon.process.kill()
    daemon.process.wait()
    data = path.read_bytes()
    assert 6 * RATE < struct.unpack_from("<I", data, data.index(b"data") + 4)[0] < len(data)
