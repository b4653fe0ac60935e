"""A million mixed events, by OSC and JACK MIDI, played into the daemon over twenty minutes.

Each round is played with every note properly ended, and never a panic. So a voice that still sounds long
after a round is stuck.
"""

import random
import re
import signal
import sys
import tempfile
import time
from collections import deque
from contextlib import closing
from pathlib import Path

from gamakam.daemon.control.parcels import instrument_files
from gamakam.daemon.music.gamakas import gamakas
from gamakam.daemon.music.tuning import makams, ragas
from live import Daemon, JackServer, bundle, message, wait_for

ROUNDS, WARM_UP_ROUNDS, EVENTS, BURST = 20, 2, 50_000, 50
PLAYING_S, ROUND_S, RINGING_S = 50, 60, 60
BLOCK, POLYPHONY, PARTS, HELD = 4096, 16, 8, 6
MAX_DRIFT_MB, MAX_PEAK_MB = 5, 300


class Band:
    def __init__(self, daemon, client):
        self.events, self._daemon, self._random = 0, daemon, random.Random(0)
        self._held, self._midi = deque(), deque()
        self._names = {"raga": ragas(), "makam": makams(), "instrument": instrument_files()}
        port = client.midi_outports.register("out")

        @client.set_process_callback
        def send(frames):
            port.clear_buffer()
            count = min(len(self._midi), 1000)
            for i in range(count):
                port.write_midi_event(i * frames // count, self._midi.popleft())

        client.activate()
        client.connect(port, "gamakam:midi_in")

    def osc(self, part, address, *args, ahead_s=None):
        packet = message(f"/part/{part + 1}/{address}", *args)
        self._daemon.udp.send(packet if ahead_s is None else bundle(time.time() + ahead_s, packet))
        self.events += 1

    def midi(self, *data):
        self._midi.append(bytes(data))
        self.events += 1

    def play(self):
        pick, between = self._random.choice, self._random.uniform
        part, key, value = pick(range(PARTS)), pick(range(48, 85)), pick(range(128))
        match pick(range(200)):
            case n if n < 30:
                self.osc(part, "note", key, between(0.1, 1))
                self._held.append(lambda: self.osc(part, "note/off", key))
            case n if n < 70:
                self.midi(0x90 | part, key, max(value, 1))
                self._held.append(lambda: self.midi(0x80 | part, key, 0))
            case n if n < 85:
                ornament = pick([(), (pick([*gamakas()]), "depth", between(0, 2))])
                self.osc(part, "note", key + 0.5, 0.5, between(0.01, 1), *ornament, ahead_s=between(-0.1, 2))
            case n if n < 105:
                self.osc(part, "bend", between(-200, 200), ahead_s=pick([None, 0.2]))
            case n if n < 150:
                self.midi(0xE0 | part, 0, value)
            case n if n < 160:
                self.osc(part, "gamaka", pick([*gamakas()]))
            case n if n < 192:
                self.midi(0xB0 | part, pick([1, 2, 10, 16, 17, 64, 65, 66, 68, 74]), value)
            case n if n < 195:
                kind = pick([*self._names])
                self.osc(part, kind, pick([*self._names[kind]]), ahead_s=pick([None, 1]))
            case n if n < 198:
                self.midi(0xB0 | part, pick([18, 19, 20]), value)
            case _:
                self.midi(0xC0 | part, value)
        while len(self._held) > HELD:
            self._held.popleft()()

    def lift(self):
        while self._held:
            self._held.popleft()()
        for part in range(PARTS):
            for pedal in 64, 66:
                self.midi(0xB0 | part, pedal, 0)


def play_round(band, daemon, reload):
    """Returns the status once all is quiet, or should have been."""
    start_s, first = time.monotonic(), band.events
    for due in range(BURST, EVENTS + 1, BURST):
        while band.events < first + due:
            band.play()
        if reload and due == EVENTS // 2:
            daemon.process.send_signal(signal.SIGHUP)
        time.sleep(max(start_s + PLAYING_S * due / EVENTS - time.monotonic(), 0))
    band.lift()
    time.sleep(max(start_s + ROUND_S - time.monotonic(), 3))
    for _ in range(RINGING_S):
        if (status := daemon.status())["voices"] == status["scheduled"] == 0:
            return status
        time.sleep(1)
    return daemon.status()


def megabytes(daemon, field):
    return (
        int(re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{daemon.process.pid}/status").read_text())[1]) / 1024
    )


def fill_caches(band, daemon):
    """A raga's first use and the first two reloads take memory once. The peak counts that."""
    for name in ragas():
        band.osc(0, "raga", name)
        daemon.status()
    for count in 1, 2:
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda count=count: daemon.log.count("Reloaded") == count, "the reload")


def soak(band, daemon):
    fill_caches(band, daemon)
    start_s, stuck, resident = time.monotonic(), 0, []
    for number in range(ROUNDS):
        status = play_round(band, daemon, reload=number % 2 == 0)
        stuck = max(stuck, status["voices"])
        resident.append(megabytes(daemon, "VmRSS"))
        counts = ", ".join(f"{status[key]} {key}" for key in ("voices", "notes", "refused", "faults"))
        print(f"{band.events:9} events, {resident[-1]:.1f} MB, {counts}", flush=True)
    warm = resident[WARM_UP_ROUNDS - 1 :]
    servers = megabytes(daemon, "RssShmem")  # jackd's port buffers, which libjack maps into every client
    drift, peak = max(warm) - min(warm), megabytes(daemon, "VmHWM") - servers
    print(
        f"{band.events} events in {(time.monotonic() - start_s) / 60:.1f} minutes, "
        f"{daemon.log.count('Reloaded')} reloads: {stuck} stuck voices, drift {drift:.1f} MB, "
        f"peak {peak:.0f} MB besides the {servers:.0f} MB that jackd shares"
    )
    return (
        not (stuck or status["faults"] or status["refused"]) and drift <= MAX_DRIFT_MB and peak < MAX_PEAK_MB
    )


def main():
    with JackServer(block=BLOCK) as jackd, tempfile.TemporaryDirectory() as folder:
        daemon = Daemon(Path(folder, "log"), "--polyphony", POLYPHONY, jackd=jackd)
        try:
            daemon.wait_ready()
            with closing(jackd.client("band")) as client:
                return soak(Band(daemon, client), daemon)
        finally:
            daemon.stop()
            print(daemon.log[-2000:], end="")


if __name__ == "__main__":
    sys.exit(not main())
