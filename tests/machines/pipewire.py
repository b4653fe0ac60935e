"""The daemon on a PipeWire and a WirePlumber of its own, with null sinks. pipewire.sh sets the scene."""

import json
import os
import subprocess
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest
import soundfile

from live import Keyboard, Studio, connections, gamakam, wait_for
from support import RATE, between, cents, hz, level_db, pitch_hz

# The machine's own cards are left alone, by WirePlumber 0.4 and by 0.5.
NO_HARDWARE = {
    "main.lua.d/89-none.lua": "for _, m in ipairs{alsa_monitor, v4l2_monitor, libcamera_monitor} do"
    " m.enable = function() end end",
    "bluetooth.lua.d/90-enable-all.lua": "",
    "wireplumber.conf.d/none.conf": "wireplumber.profiles = { main = { hardware.audio = disabled,"
    " hardware.bluetooth = disabled, hardware.video-capture = disabled } }",
}


def run(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=30).stdout


def wait_wired(client, left, right):
    wanted = [set(left.split()), set(right.split())]
    wait_for(lambda: [connections(client, f"gamakam:out_{n}") for n in (1, 2)] == wanted, wanted)


class PipeWire:
    def __init__(self, folder, rate=RATE):
        assert "none" in os.environ.get("DBUS_SYSTEM_BUS_ADDRESS", ""), "run this with `make pipewire`"
        self._folder, self._rate = folder, rate

    def __enter__(self):
        for name, text in NO_HARDWARE.items():
            (path := self._folder / "wireplumber" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        with ExitStack() as stack:
            self._start(stack, "pipewire")
            wait_for(Path(os.environ["XDG_RUNTIME_DIR"], "pipewire-0").exists, "PipeWire")
            self._start(stack, "wireplumber")
            wait_for(lambda: '"default"' in run("pw-cli", "ls", "Metadata"), "WirePlumber")
            self.set("clock.allowed-rates", f"[ {self._rate} ]")
            self.set("clock.rate", self._rate)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def _start(self, stack, program):
        env = os.environ | {"XDG_CONFIG_HOME": str(self._folder), "XDG_STATE_HOME": str(self._folder)}
        log = stack.enter_context((self._folder / f"{program}.log").open("w"))
        stack.callback(stack.enter_context(subprocess.Popen([program], env=env, stderr=log)).terminate)

    def client(self, name):
        import jack

        return jack.Client(name, no_start_server=True)

    def set(self, key, value):
        run("pw-metadata", "-n", "settings", "0", key, str(value))

    def plug(self, sink, channels="FL FR"):
        node = f"factory.name=support.null-audio-sink node.name={sink} media.class=Audio/Sink"
        run(
            "pw-cli",
            "create-node",
            "adapter",
            f"{{ {node} object.linger=true audio.position=[ {channels} ] }}",
        )

    def unplug(self, sink):
        run("pw-cli", "destroy", sink)

    def choose(self, sink):
        run(
            "pw-metadata", "0", "default.configured.audio.sink", json.dumps({"name": sink}), "Spa:String:JSON"
        )

    def wait_wired(self, left, right):
        with closing(self.client("look")) as client:
            wait_wired(client, left, right)


@pytest.fixture
def pipewire(tmp_path):
    with PipeWire(tmp_path) as server:
        yield server


def a4_error_cents(server, rate=RATE):
    with Studio(server) as studio:
        studio.play([(0, "90 45 64"), (rate, "80 45 00")])
        studio.wait_frames(2 * rate)
        audio = studio.audio()[:, 0]
    assert level_db(audio[-rate // 4 :]) < -80
    error = cents(pitch_hz(between(audio, 0.3, 0.9, rate), 440, rate), 440)
    print(f"A4 is {error:+.2f} cents off at {rate} Hz")
    return abs(error)


def test_pipewire_starts_late_and_returns(start_daemon, tmp_path):
    daemon = start_daemon("--audio", "jack", "--reverb", 0)
    for _ in range(2):
        daemon.status_when(audio="null", waiting_for_jack=True)
        with PipeWire(tmp_path) as server:
            server.plug("card")
            daemon.status_when(audio="jack", waiting_for_jack=False)
            server.wait_wired("card:playback_FL", "card:playback_FR")
            assert a4_error_cents(server) < 1
            assert "the daemon is on JACK" in gamakam("doctor", "--osc-port", daemon.port).stdout
    assert daemon.stop() == 0


def test_the_rate_and_the_block_size_change_in_a_note(pipewire, start_daemon, tmp_path):
    pipewire.plug("card")
    daemon = start_daemon("--reverb", 0, "--record", tmp_path / "take.wav")
    daemon.send("/gamaka", "none")
    for command in ("/makam", "ussak"), ("/instrument", "flute"), ("/set/pan", -1), ("/part/2/set/pan", 1):
        daemon.send(*command)
    daemon.send("/part/2/tanpura", "on")
    with Studio(pipewire) as studio:
        for rate in 44_100, 96_000:
            daemon.send("/note", 60)
            daemon.status_when(voices=2)
            pipewire.set("clock.force-rate", rate)
            daemon.status_when(audio="jack", rate_hz=rate)
            pipewire.set("clock.force-quantum", frames := 2048 if rate > RATE else 512)
            daemon.status_when(block_frames=frames, voices=1)
            studio.play([(0, "90 47 64"), (rate, "80 47 00")])
            audio = between(studio.audio()[:, 0], 0.3, 0.9, rate)
            error = cents(pitch_hz(audio, 480, rate), 440) - 148
            print(f"Segah is {error:+.2f} cents off at {rate} Hz")
            assert abs(error) < 1
            daemon.status_when(voices=1)
        pipewire.wait_wired("card:playback_FL tape:out_1", "card:playback_FR tape:out_2")
    assert daemon.stop() == 0
    takes = [soundfile.read(tmp_path / f"take{n}.wav") for n in ("", "-2", "-3")]
    assert [rate for _, rate in takes] == [RATE, 44_100, 96_000]
    assert all(level_db(audio[:, 1]) > -60 for audio, _ in takes[1:])  # the tanpura


def test_no_wrong_pitch_is_heard_as_the_rate_changes(pipewire, start_daemon):
    daemon = start_daemon("--reverb", 0, "--instrument", "flute")
    blocks = []
    with closing(pipewire.client("ear")) as ear:
        port = ear.inports.register("in")
        ear.set_process_callback(lambda _: blocks.append((ear.samplerate, port.get_array().copy())))
        ear.activate()
        ear.connect("gamakam:out_1", port)
        daemon.send("/note", 69)
        wait_for(lambda: blocks and blocks[-1][1].any(), "the note")
        pipewire.set("clock.force-rate", 44_100)
        daemon.status_when(rate_hz=44_100, voices=0)
        wait_for(lambda: blocks[-1][0] == 44_100, "a block at the new rate")
    assert not np.concatenate([audio for rate, audio in blocks if rate == 44_100]).any()


def test_a_period_asked_for_at_48_khz_on_a_graph_at_44(start_daemon, tmp_path):
    """The variable is what `pw-jack -p 256` sets."""
    with PipeWire(tmp_path, 44_100) as server:
        server.set("clock.force-rate", 44_100)
        server.plug("card")
        flags = "--reverb", 0, "--record", tmp_path / "take.wav"
        daemon = start_daemon(*flags, env={"PIPEWIRE_QUANTUM": "256/48000"})
        assert "at 44100 Hz, OSC" in daemon.log
        assert a4_error_cents(server, 44_100) < 1
        assert daemon.stop() == 0
    assert [soundfile.info(path).samplerate for path in tmp_path.glob("take*")] == [44_100]


def test_a_rate_beyond_the_engines_is_waited_out(pipewire, start_daemon):
    pipewire.plug("card")
    daemon = start_daemon("--audio", "jack")
    with Keyboard(pipewire, "awake"):  # an idle graph keeps its last rate
        pipewire.set("clock.force-rate", 16_000)
        daemon.status_when(audio="null", waiting_for_jack=True)
        pipewire.set("clock.force-rate", 44_100)
        daemon.status_when(audio="jack", rate_hz=44_100)
    pipewire.wait_wired("card:playback_FL", "card:playback_FR")
    assert daemon.log.count("the sample rate must be") == 1


def test_sinks_come_and_go_and_the_default_is_followed(pipewire, start_daemon):
    """One client looks throughout: while another joins, PipeWire tells the rest of no new default."""
    daemon = start_daemon()
    with pipewire.client("patch") as client:
        for _ in range(2):
            wait_wired(client, "", "")
            pipewire.plug("card")
            wait_wired(client, "card:playback_FL", "card:playback_FR")
            pipewire.unplug("card")
        pipewire.plug("card")
        pipewire.plug("headset", "MONO")
        pipewire.choose("headset")
        wait_wired(client, "headset:playback_MONO", "headset:playback_MONO")
        pipewire.unplug("headset")
        wait_wired(client, "card:playback_FL", "card:playback_FR")
        client.disconnect("gamakam:out_2", "card:playback_FR")
        daemon.wait_seconds(2)
        pipewire.plug("headset", "MONO")
        wait_wired(client, "headset:playback_MONO", "")


def test_an_unplugged_keyboard_lets_go_and_is_connected_again(pipewire, start_daemon, tmp_path):
    (tmp_path / "mine.toml").write_text('keyboards = ["Keystation"]')
    daemon = start_daemon("--config", tmp_path / "mine.toml")
    for plugging in 1, 2:
        with Keyboard(pipewire, "Keystation") as keyboard:
            wait_for(keyboard.is_connected, "the keyboard to be connected")
            daemon.wait_seconds(0.5)  # a link is listed before it carries anything
            keyboard.send("90 45 64")
            daemon.status_when(voices=1, notes=plugging)
        daemon.status_when(voices=0)


@pytest.mark.parametrize("cuts", [(), (256,)], ids=["whole", "split"])
def test_a_tuning_dump_of_408_bytes_retunes(pipewire, start_daemon, cuts):
    """PipeWire 1.4 delivers the whole one in 68 pieces."""
    if cuts and "libpipewire 1.4." in run("pipewire", "--version"):
        pytest.xfail("PipeWire 1.4 drops a sender's second piece, so no client receives it")
    start_daemon("--reverb", 0)
    dump = bytes([0xF0, 0x7E, 0, 8, 1, 0, *b"a quarter higher", *(b for k in range(128) for b in (k, 64, 0))])
    dump += bytes([np.bitwise_xor.reduce(list(dump[1:])) & 0x7F, 0xF7])
    assert len(dump) == 408
    pieces = [dump[start:end].hex() for start, end in zip((0, *cuts), (*cuts, None), strict=True)]
    with Studio(pipewire) as studio:
        studio.play([*((0, piece) for piece in pieces), (4096, "90 45 64")])
        studio.wait_frames(RATE)
        audio = between(studio.audio()[:, 0], 0.4, 1)
    assert abs(cents(pitch_hz(audio, 450), hz(69.5))) < 1
