"""What a DAW relies on, under a real JACK server: part outputs, freewheel, latencies and all of MIDI."""

import ctypes
import subprocess
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest
import soundfile

from gamakam.daemon.io.audio.keeper import Keeper
from live import Studio, bundle, message, wait_for
from support import RATE, between, heard, key_of, level_db, make_player, play, rpn

SYSEX_AND_NOTE = [(100, "F0 7F 7F 08 02 00 01 45 45 40 00 F7"), (100, "90 45 64")]
PROGRAM = [(100, "C0 19"), (100, "90 45 64")]
RAGA = [(100, "B0 12 0F"), (100, "B0 11 00"), (100, "90 45 64")]
MPE = [*((100, m) for m in (*rpn(0, 6, 15), "91 45 64", "92 45 64")), (3001, "E1 00 44"), (5000, "D2 70")]
ORNAMENTED = [
    (100, "B0 12 41"),
    *((100 + 16_000 * i, f"90 {key:X} 64") for i, key in enumerate((74, 76, 78))),
]


def offline(script, seconds, **settings):
    return play(make_player(**settings), [(frame / RATE, m) for frame, m in script], seconds, live=True)


def take(studio, script, seconds):
    studio.play(script)
    studio.wait_frames(round(seconds * RATE) - script[-1][0] + 2048)
    return studio.audio()[: round(seconds * RATE)]


def load_gamakas(daemon, studio):
    """A raga's gamakas load when it is first chosen, so choose it on another part, as a rehearsal would."""
    take(studio, [(0, "BF 12 41")], 0.05)
    assert daemon.status()["parts"][15]["raga"] == "kalyani"


@contextmanager
def freewheeling(jackd):
    with closing(jackd.client("exporter")) as client:
        client.set_freewheel(True)
        try:
            yield
        finally:
            client.set_freewheel(False)


def with_parts(tmp_path, count):
    (tmp_path / "settings.toml").write_text(f"version = 1\npart_outputs = {count}\n")
    return "--config", tmp_path / "settings.toml"


def test_part_outputs_are_dry_and_apart_and_the_mix_keeps_everything(jackd, start_daemon, tmp_path):
    start_daemon(*with_parts(tmp_path, 2), jackd=jackd)
    parts = [[(100, "B0 0A 10"), (100, "90 45 50")], [(300, "C1 19"), (300, "91 48 50")], [(500, "92 4C 50")]]
    script = [row for part in parts for row in part]
    ports = [f"{bus}out_{side}" for bus in ("", "part_1_", "part_2_") for side in (1, 2)]
    with Studio(jackd, ports) as studio, closing(jackd.client("look")) as client:
        assert {port.shortname for port in client.get_ports("gamakam:", is_output=True)} == set(ports)
        mix, first, second = np.split(take(studio, script, 0.6), 3, axis=1)
    assert abs(mix - offline(script, 0.6, reverb=0.2)).max() < 1e-6
    assert level_db(first[:, 0]) > level_db(first[:, 1]) + 6
    assert abs(first - offline(parts[0], 0.6)).max() < 1e-6
    assert abs(first + second - offline(parts[0] + parts[1], 0.6)).max() < 1e-6
    assert key_of(second[5000:, 0]) == pytest.approx(72, abs=0.02)


def test_freewheel_equals_the_offline_render_and_the_recording_is_whole(jackd, start_daemon, tmp_path):
    daemon = start_daemon("--record", tmp_path / "take.wav", jackd=jackd)
    script = [*ORNAMENTED, (50_000, "B0 7B 00"), (60_000, "C1 19"), (60_000, "91 39 64")]
    with freewheeling(jackd):
        with Studio(jackd) as studio:
            load_gamakas(daemon, studio)
            audio = take(studio, script, 2)
        wait_for(lambda: daemon.status()["seconds"] > 40, "several times what the recorder's ring holds")
    played_s = daemon.status()["seconds"]
    assert daemon.stop() == 0
    assert soundfile.info(tmp_path / "take.wav").duration >= played_s
    assert "lacks" not in daemon.log
    recorded = soundfile.read(tmp_path / "take.wav", dtype="float32")[0]
    lead = np.argmax(recorded[:, 0] > 0.01) - np.argmax(audio[:, 0] > 0.01)
    assert abs(recorded[lead:][: len(audio)] - audio).max() < 1e-6
    assert abs(audio - offline(script, 2, reverb=0.2)).max() < 1e-6


def test_timetags_are_right_again_after_freewheel(jackd, start_daemon):
    daemon = start_daemon("--reverb", 0, jackd=jackd)
    with freewheeling(jackd):
        wait_for(lambda: daemon.status()["seconds"] > 15, "the sample clock to run ahead")
    with Studio(jackd) as studio:
        studio.wait_frames(RATE // 2)
        daemon.send("/note", 60, 0.8, 0.05)
        start_s = time.time() + 1
        daemon.udp.send(
            bundle(start_s, *(bundle(start_s + t, message("/note", 72, 0.8, 0.05)) for t in (0, 0.4)))
        )
        daemon.wait_silent(notes=3)
        sounding = np.flatnonzero(studio.audio()[:, 0])
    bare, first, second = sounding[np.diff(sounding, prepend=-RATE) > 1000]
    assert abs(second - first - 0.4 * RATE) <= 1
    assert 0.5 < (first - bare) / RATE < 1.5


def test_the_link_knows_when_jack_is_freewheeling(jackd, monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", jackd.name)
    player = make_player(audio="jack")
    audio = Keeper(player.settings)
    try:
        audio.start(player)
        link = audio.output.link
        assert not link.freewheeling
        with freewheeling(jackd):
            wait_for(lambda: link.freewheeling, "the flag to rise")
        wait_for(lambda: not link.freewheeling, "the flag to fall")
    finally:
        audio.stop()


def test_latencies_pass_through_with_nothing_added(jackd, start_daemon, tmp_path):
    start_daemon(*with_parts(tmp_path, 1), jackd=jackd)
    libjack, capture, playback = ctypes.CDLL("libjack.so.0"), 0, 1  # JACK-Client does not wrap latencies

    def handle(port):
        from jack import _ffi

        return ctypes.c_void_p(int(_ffi.cast("intptr_t", client.get_port_by_name(port)._ptr)))

    def latency(port, mode):
        frames = (ctypes.c_uint32 * 2)()
        libjack.jack_port_get_latency_range(handle(port), mode, frames)
        return tuple(frames)

    with closing(jackd.client("keys")) as client:
        keys = client.midi_outports.register("out")
        client.set_process_callback(lambda _: keys.clear_buffer())
        client.activate()
        for side in 1, 2:  # JACK's range covers every output, so an idle one would show as 0
            client.connect(f"gamakam:part_1_out_{side}", "system:playback_1")
        client.connect("system:capture_1", client.inports.register("in"))  # to give the keys a latency
        client.connect(keys, "gamakam:midi_in")
        wait_for(lambda: min(latency("keys:out", capture)), "the keys' latency")
        played, speakers = latency("keys:out", capture), latency("system:playback_1", playback)
        assert min(speakers) > 0
        ports = "midi_in", "out_1", "out_2", "part_1_out_1", "part_1_out_2"
        wanted = {(port, capture): played for port in ports}
        wanted |= {(port, playback): speakers for port in ("out_1", "midi_in")}
        wait_for(  # JACK passes them on port by port, after each connection
            lambda: {(port, mode): latency(f"gamakam:{port}", mode) for port, mode in wanted} == wanted,
            f"the latencies {wanted}",
        )


def test_a_jack_sequencer_plays_it(jackd, start_daemon, monkeypatch):
    daemon = start_daemon("--reverb", 0, jackd=jackd)
    monkeypatch.setenv("JACK_DEFAULT_SERVER", jackd.name)
    loop = "jack_midiseq sequencer 48000 0 69 12000 24000 76 12000"  # its length; each start, key and length
    with (
        Studio(jackd) as studio,
        closing(jackd.client("patch")) as client,
        subprocess.Popen(loop.split(), stderr=subprocess.DEVNULL) as sequencer,
    ):
        try:
            connect = ["jack_connect", "sequencer:out", "gamakam:midi_in"]
            wait_for(lambda: client.get_ports("sequencer:"), "the sequencer")
            wait_for(lambda: not subprocess.run(connect, capture_output=True).returncode, "it to start")
            daemon.wait_silent(notes=3)
            audio = studio.audio()[:, 0]
        finally:
            sequencer.terminate()
    sounding = np.flatnonzero(audio)
    starts = sounding[np.diff(sounding, prepend=-RATE) > 1000][:3]
    assert abs(np.diff(starts) - 24_000).max() <= 1
    keys = [key_of(audio[start + 4000 : start + 12_000], 72) for start in starts]
    assert keys in (pytest.approx([69, 76, 69], abs=0.02), pytest.approx([76, 69, 76], abs=0.02))


@pytest.mark.parametrize(
    ("script", "keys", "status"),
    [
        pytest.param(SYSEX_AND_NOTE, [69.5], {}, id="tuning"),
        pytest.param(PROGRAM, [69], {"instrument": "ud"}, id="program"),
        pytest.param(RAGA, [69], {"raga": "mayamalavagowla"}, id="raga"),
        pytest.param(MPE, [69, 72], {}, id="mpe"),
        pytest.param(ORNAMENTED, None, {"raga": "kalyani"}, id="gamakas"),
    ],
)
def test_jack_midi_is_heard_as_it_is_offline(jackd, start_daemon, script, keys, status):
    daemon = start_daemon("--reverb", 0, jackd=jackd)
    with Studio(jackd) as studio:
        if script is ORNAMENTED:
            load_gamakas(daemon, studio)
        audio = take(studio, script, 1)
    assert status.items() <= daemon.status()["parts"][0].items()
    if keys:
        assert heard(between(audio[:, 0], 0.3, 1), [68, 69, 69.5, 70.5, 72]) == keys
    assert abs(audio - offline(script, 1)).max() < 1e-6
