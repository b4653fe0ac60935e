"""Stops the daemon, and unplugs its keyboards, while ALSA MIDI pours in.

Each daemon is forked from this process, which has loaded the engine, since emulation makes that slow.
"""

import faulthandler
import os
import random
import signal
import time
from contextlib import contextmanager
from itertools import cycle
from multiprocessing import get_context
from pathlib import Path

import soundfile
from guest import is_connected, keyboard, run, shell, status, wait_for

from gamakam.daemon.control.banks import Banks
from gamakam.daemon.control.player import Player
from gamakam.daemon.control.settings import Settings
from gamakam.daemon.io.entries import daemon_entries
from gamakam.daemon.io.service import serve
from gamakam.voices.dsp.workers import compile_entries

STOPS, UNPLUGS, BURST_NOTES = 200, 20, 1000
SETTINGS = Settings(audio="null", keyboards=("Flood", "Keystation"), reverb=0)
RECORDING = Path("/tmp/take.wav")


@contextmanager
def forked(function, *args):
    (process := get_context("fork").Process(target=function, args=args)).start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def flood(name):
    """Mostly a controller. The notes are never let go."""
    keys = keyboard(name)
    for key in cycle(range(60, 72)):
        keys.send_message([0x90, key, 100])
        for value in range(20):
            keys.send_message([0xB0, 1, value])
            time.sleep(0.002)


def stop(daemon):
    """Returns how long it took."""
    played_s, start = status("seconds"), time.monotonic()
    daemon.terminate()
    daemon.join(5)
    if daemon.is_alive():
        os.kill(daemon.pid, signal.SIGUSR1)  # to show where each thread is
        daemon.join(60)
    took_s = time.monotonic() - start
    assert daemon.exitcode == 0, daemon.exitcode
    data = RECORDING.read_bytes()
    assert int.from_bytes(data[4:8], "little") == len(data) - 8, "the recording was not closed"
    assert soundfile.info(RECORDING).duration >= played_s
    RECORDING.unlink()
    return took_s


def survives_unplugging():
    with forked(serve, lambda: SETTINGS, RECORDING) as daemon:
        wait_for(lambda: status("alsa_midi"), "the daemon")
        for _ in range(UNPLUGS):
            with forked(flood, "Flood"):
                wait_for(lambda: status("voices"), "the flood", 60, 0.1)
            wait_for(lambda: "keys for" not in shell("aconnect -l"), "its port to close", 60, 0.1)
            wait_for(lambda: status("voices") == 0, "its notes to end", 60, 0.1)
        stop(daemon)
    return f"a keyboard is unplugged {UNPLUGS} times in a flood, and each time its notes end"


def takes_a_burst():
    with forked(serve, lambda: SETTINGS, RECORDING) as daemon:
        keys = keyboard("Keystation")
        wait_for(lambda: is_connected("Keystation"), "the keys")
        for _ in range(BURST_NOTES):
            keys.send_message([0x90, 69, 100])
            keys.send_message([0x80, 69, 0])
            time.sleep(0.0003)  # the kernel holds only 200 events for a client
        wait_for(lambda: status("notes") == BURST_NOTES, "every note", 60)
        keys.delete()
        stop(daemon)
    return f"all {BURST_NOTES} notes of a burst are played"


def stops():
    chance, took_s = random.Random(0), []
    with forked(flood, "Flood"):
        for number in range(1, STOPS + 1):
            with forked(serve, lambda: SETTINGS, RECORDING) as daemon:
                wait_for(lambda: status("notes"), "the flood", 60, 0.1)
                time.sleep(chance.uniform(0, 0.1))
                took_s.append(stop(daemon))
            print(f"stop {number} took {took_s[-1]:.2f} s")
    assert max(took_s) < 5
    return f"{STOPS} stops in a flood, each with status 0 and a whole recording, within {max(took_s):.1f} s"


def main():
    shell("modprobe snd-seq")
    compile_entries(daemon_entries())
    Player(SETTINGS, 48_000)
    Banks.prepare_all = lambda _: None  # the instruments that nobody plays would take most of each life
    faulthandler.register(signal.SIGUSR1)
    for check in takes_a_burst, survives_unplugging, stops:
        print("ok:", check())


if __name__ == "__main__":
    run(main)
