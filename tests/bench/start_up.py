"""The daemon under JACK at 48 kHz and 128 frames: its start, its memory, its idling and its answer to OSC.

`start_up.py FOLDER` also times the first start of another version, whose source is in FOLDER/gamakam.
"""

import os
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from live import GAMAKAM, Daemon, JackServer, wait_for, write_midi

SETTLE_S, IDLE_S = 4, 10
RENDERS = 7


def start(folder, jackd, **env):
    """The daemon, and the seconds until its first note sounded."""
    began, env = time.monotonic(), {"XDG_CACHE_HOME": folder, "NUMBA_CACHE_DIR": ""} | env
    daemon = Daemon(Path(folder, "log"), jackd=jackd, env=env).wait_ready()
    daemon.send("/note", 69, 0.8, 0.05)
    wait_for(lambda: daemon.status()["peak"], "the note")
    return daemon, time.monotonic() - began


def idle_share(process):
    def used_s():
        threads = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
        return sum(int(each.read_text().split()[0]) for each in threads) / 1e9

    time.sleep(SETTLE_S)
    before = used_s()
    time.sleep(IDLE_S)
    return (used_s() - before) / IDLE_S


def resident_mb(process):
    """Its own, and JACK's shared memory."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    whole, shared = (int(re.search(rf"{key}:\s*(\d+)", status)[1]) / 1024 for key in ("VmRSS", "RssShmem"))
    return whole - shared, shared


def compare_idling(block):
    """Each alone on the server, beside a client that only copies its input: being woken has a price."""
    with JackServer(block=block) as jackd, tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"JACK_DEFAULT_SERVER": jackd.name}
        with subprocess.Popen(["jack_thru"], env=env, stderr=subprocess.DEVNULL) as peer:
            theirs = idle_share(peer)
            peer.terminate()
        print(f"idle at {block} frames: jack_thru takes {theirs:.2%} of a core")
        for name, flags in ("the daemon", []), ("with an unvisited panel", ["--panel", 0]):
            daemon = Daemon(Path(folder, "log"), *flags, jackd=jackd).wait_ready()
            try:
                ours, (own_mb, shared_mb) = idle_share(daemon.process), resident_mb(daemon.process)
            finally:
                daemon.stop()
            print(
                f"  {name}: {ours:.2%}, or {ours / theirs:.2f} times that;"
                f" {own_mb:.0f} MB resident, and {shared_mb:.0f} MB of JACK's"
            )


def processor_s(command):
    """With one thread of OpenBLAS, as gamakam has, since spinning ones would pad the import's time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, capture_output=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare_rendering():
    with tempfile.TemporaryDirectory() as folder:
        note = write_midi(Path(folder, "note.mid"), (0, "90 45 64"), (250, "80 45 00"))
        render = [GAMAKAM, "render", note, "-o", Path(folder, "note.wav")]
        imports = [sys.executable, "-c", "import numpy, llvmlite.binding"]
        processor_s(render)  # it may have to compile
        turns = [(processor_s(render), processor_s(imports)) for _ in range(RENDERS)]
    ours, theirs = map(statistics.median, zip(*turns, strict=True))
    print(
        f"render of one short note: {ours:.2f} s of processor time,"
        f" or {ours / theirs:.2f} times the {theirs:.2f} s of importing numpy and llvmlite"
    )


def osc_to_sound_ms(daemon, jackd):
    """From sending a packet to the cycle in which a client downstream has its sound."""
    with closing(jackd.client("ear")) as ear:
        port, heard, delays = ear.inports.register("in"), [], []
        ear.set_process_callback(lambda _: heard.append(time.monotonic()) if port.get_array().any() else None)
        ear.activate()
        ear.connect("gamakam:out_1", port)
        for _ in range(20):
            daemon.send("/panic")
            time.sleep(0.5)
            heard.clear()
            sent = time.monotonic()
            daemon.send("/note", 69)
            delays.append(1000 * (wait_for(lambda: heard, "the sound")[0] - sent))
    return statistics.median(delays), max(delays)


def compare_first_start(ours_s, source):
    with JackServer(block=128) as jackd, tempfile.TemporaryDirectory() as folder:
        daemon, theirs_s = start(folder, jackd, PYTHONPATH=str(source))
        daemon.stop()
    print(f"first start of {source}: {theirs_s:.0f} s; ours takes {ours_s / theirs_s:.2f} times that")


def main():
    others = [Path(each).resolve() for each in sys.argv[1:]]
    for source in others:
        if not (source / "gamakam/daemon").is_dir():  # or this version would be timed against itself
            sys.exit(f"{source} has no source tree named gamakam in it")
    with JackServer(block=128) as jackd, tempfile.TemporaryDirectory() as folder:
        seconds = []
        for run in range(5):
            daemon, took_s = start(folder, jackd)
            seconds.append(took_s)
            try:
                if run == 4:
                    median_ms, worst_ms = osc_to_sound_ms(daemon, jackd)
                    print(f"OSC to sound: median {median_ms:.1f} ms, worst {worst_ms:.1f} ms")
            finally:
                daemon.stop()
    print(f"first start {seconds[0]:.0f} s; later starts {min(seconds[1:]):.2f} to {max(seconds[1:]):.2f} s")
    for source in others:
        compare_first_start(seconds[0], source)
    compare_rendering()
    for block in 128, 1024:
        compare_idling(block)


if __name__ == "__main__":
    main()
