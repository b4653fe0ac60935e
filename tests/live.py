"""Real parts for tests and benchmarks: a dummy jackd, the daemon as a process, and JACK clients."""

import json
import os
import re
import socket
import struct
import subprocess
import sys
import time
from pathlib import Path

import mido
import numpy as np
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder

import jack_room

GAMAKAM = Path(sys.executable).with_name("gamakam")
NO_SERVER = f"gamakam-absent-{os.getpid()}"


def wait_for(condition, what, seconds=30):
    end = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < end, f"gave up waiting for {what}"
        time.sleep(0.01)
    return result


def gamakam(*args, **env):
    command = [GAMAKAM, *map(str, args)]
    env = os.environ | {"JACK_DEFAULT_SERVER": NO_SERVER} | env
    return subprocess.run(command, capture_output=True, text=True, timeout=300, env=env)


def write_midi(path, *rows):
    """Rows are (milliseconds since the last, hex)."""
    track = mido.MidiTrack(mido.Message.from_hex(text, time=wait) for wait, text in rows)
    mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(path)
    return path


def message(address, *args):
    builder = OscMessageBuilder(address)
    for arg in args:
        builder.add_arg(arg)
    return builder.build().dgram


def bundle(unix_time_s, *packets):
    tag = struct.pack(">Q", (round(unix_time_s * 2**32) + (2_208_988_800 << 32)) % 2**64)
    return b"#bundle\0" + tag + b"".join(struct.pack(">i", len(packet)) + packet for packet in packets)


def connections(client, name):
    return {port.name for each in client.get_ports(name) for port in client.get_all_connections(each)}


class JackServer:
    """Synchronous by default, so that a slow machine delays a cycle and does not lose it."""

    name = "gamakam-test"  # JACK has room for eight, and a killed server's is freed only by using it again

    def __init__(self, rate=48_000, block=1024, synchronous=True):
        jack_room.enter()
        flags = ["-S", "-t", "5000"] if synchronous else []
        self._command = ["jackd", *flags, "-n", self.name, "-d", "dummy", "-r", str(rate), "-p", str(block)]

    def __enter__(self):
        assert not self._answers(), f"a server called {self.name} is still running"
        env = os.environ | {"JACK_NO_AUDIO_RESERVATION": "1"}
        self.process = subprocess.Popen(
            self._command, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        try:
            wait_for(self._answers, "jackd to start")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(20)
        finally:
            self.process.kill()

    def _answers(self):
        check = subprocess.run(["jack_wait", "-s", self.name, "-c"], capture_output=True, timeout=30)
        return check.stdout.strip() == b"running"

    def client(self, name):
        import jack

        return jack.Client(name, no_start_server=True, servername=self.name)


class Daemon:
    def __init__(self, log, *flags, jackd=None, env=None):
        self._log = log
        env = os.environ | {"JACK_DEFAULT_SERVER": jackd.name if jackd else NO_SERVER} | (env or {})
        with log.open("w") as file:
            command = [GAMAKAM, "serve", "--osc-port", "0", *map(str, flags)]
            self.process = subprocess.Popen(command, env=env, stdin=subprocess.DEVNULL, stderr=file)
        self.udp = socket.socket(type=socket.SOCK_DGRAM)
        self.udp.settimeout(20)

    @property
    def log(self):
        return self._log.read_text()

    @property
    def panel_url(self):
        return re.search(r"The panel is at (\S+)", self.log)[1]

    def wait_ready(self):
        def ready():
            assert self.process.poll() is None, self.log
            return re.search(r"Ready: .*:(\d+)\n", self.log)

        self.port = int(wait_for(ready, "the daemon", 300)[1])
        self.udp.connect(("127.0.0.1", self.port))
        return self

    def send(self, address, *args):
        self.udp.send(message(address, *args))

    def reply(self):
        reply = OscMessage(self.udp.recv(65_536))
        return reply.address, reply.params

    def status(self):
        self.send("/status")
        address, args = self.reply()
        assert address == "/status/reply", args
        return json.loads(args[0])

    def status_when(self, **wanted):
        return wait_for(lambda: (s := self.status()).items() >= wanted.items() and s, f"the status {wanted}")

    def wait_seconds(self, seconds):
        """Of its own audio."""
        end = self.status()["seconds"] + seconds
        wait_for(lambda: self.status()["seconds"] > end, "the audio to go on")

    def wait_silent(self, notes=1):
        def done():
            status = self.status()
            return status["notes"] >= notes and status["voices"] == status["scheduled"] == 0

        wait_for(done, "the notes to end")

    def stop(self):
        self.udp.close()
        self.process.terminate()
        try:
            return self.process.wait(20)
        finally:
            self.process.kill()


class Keyboard:
    """A JACK client with one MIDI source."""

    def __init__(self, jackd, name, port="out", alias=None):
        self._client, self._script = jackd.client(name), []
        self.port = self._client.midi_outports.register(port)
        if alias:
            self.port.set_alias(alias)

        @self._client.set_process_callback
        def send(_frames):
            self.port.clear_buffer()
            while self._script:
                self.port.write_midi_event(0, bytes.fromhex(self._script.pop(0)))

        self._client.activate()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.close()

    def is_connected(self):
        return self.port.is_connected_to("gamakam:midi_in")

    def send(self, *messages):
        self._script += messages


class Studio:
    """One JACK client that plays MIDI into the daemon, and another that records it, on one frame count."""

    def __init__(self, jackd, ports=("out_1", "out_2")):
        self._keys, self._tape = jackd.client("keys"), jackd.client("tape")
        midi, inputs = (
            self._keys.midi_outports.register("out"),
            [self._tape.inports.register(n) for n in ports],
        )
        self._now, self._blocks, self._script, self._start = 0, [], [], None

        @self._keys.set_process_callback
        def send(frames):
            midi.clear_buffer()
            if self._script and self._start is None:
                self._start = self._now
            while self._script and (offset := self._start + self._script[0][0] - self._now) < frames:
                midi.write_midi_event(offset, bytes.fromhex(self._script.pop(0)[1]))

        @self._tape.set_process_callback
        def record(frames):
            self._blocks.append(np.stack([port.get_array() for port in inputs], axis=1))
            self._now += frames

        self._keys.activate()
        self._tape.activate()
        self._keys.connect(midi, "gamakam:midi_in")
        for port in inputs:
            self._tape.connect(f"gamakam:{port.shortname}", port)
        self.wait_frames(4096)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._keys.close()
        self._tape.close()

    def play(self, script):
        """Rows are (frame, hex), counted from the start of the next cycle. `audio` counts from there too."""
        self._start, self._script = None, list(script)
        wait_for(lambda: not self._script, "the MIDI to be sent")

    def wait_frames(self, frames):
        end = self._now + frames
        wait_for(lambda: self._now > end, "JACK to run")

    def audio(self):
        return np.concatenate(self._blocks[:])[self._start or 0 :]
