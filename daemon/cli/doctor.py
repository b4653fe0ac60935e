"""`gamakam doctor`: what stands between this machine and a concert, and how to mend it."""

import importlib
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ...voices.dsp.cache import cache_root
from ..control.commands import perform
from ..control.parcels import read_instrument
from ..control.player import Player
from ..control.settings import Settings
from ..engine.load import COMFORTABLE
from ..engine.state import MAX_POLYPHONY
from ..io.audio import priority
from ..io.audio.device import DeviceOutput
from ..io.audio.output import UnavailableError, muted_stderr
from ..io.osc import remote
from ..storage import read_all

RATE_HZ, BLOCK_FRAMES, BLOCKS = 48_000, 256, 60
TRIAL_VOICES, ENOUGH_VOICES = 32, 16
ENOUGH_CACHE_BYTES = 50 * 2**20
# A user's unit cannot exceed the limits of its manager, which has them from PAM, as a login does.
RAISE_LIMITS = (
    r"printf '%s - rtprio 95\n%s - memlock unlimited\n' $USER $USER"
    " | sudo tee /etc/security/limits.d/gamakam-$USER.conf, and reboot"
)
RAISE_UNIT_LIMITS = (
    "sudo systemctl edit gamakam, put LimitRTPRIO=95 and LimitMEMLOCK=infinity under [Service],"
    " and restart it"
)


class Finding(NamedTuple):
    text: str
    fix: str | None = None  # None if all is well


class Service(NamedTuple):
    pid: int
    fix: str  # for its limits


def word_size() -> Finding:
    if sys.maxsize > 2**32:
        return Finding(f"64-bit, {platform.machine()}")
    return Finding("32-bit", "install the 64-bit Raspberry Pi OS")


def sound_server(status: dict[str, Any] | None) -> Finding:
    """A service's server admits no other user, so a running daemon's word comes first."""
    if status and status["audio"] == "jack":
        return Finding("the daemon is on JACK at {rate_hz} Hz, {block_frames} frames".format(**status))
    if status and status["waiting_for_jack"]:
        fix = "start JACK. For the service, see journalctl -u gamakam-jack and /etc/gamakam/jack.env"
        return Finding("the daemon is waiting for JACK", fix)
    if status and status.get("waiting_for_device"):
        return Finding("the daemon is waiting for the audio device", "start PulseAudio, or plug in a card")
    try:
        jack: Any = importlib.import_module("jack")
    except OSError:
        return Finding("libjack is not installed", "sudo apt install jackd2")
    with suppress(jack.JackError), muted_stderr(), jack.Client("doctor", no_start_server=True) as client:
        return Finding(f"JACK answers at {client.samplerate} Hz, {client.blocksize} frames")
    if (runtime := os.environ.get("XDG_RUNTIME_DIR")) and os.path.exists(f"{runtime}/pipewire-0"):
        install = "" if shutil.which("pw-jack") else "sudo apt install pipewire-jack, then "
        fix = f"{install}run gamakam under pw-jack, or run gamakam service install --user"
        return Finding("PipeWire runs, but this program does not reach it", fix)
    if status and status["audio"] == "device":
        return Finding("the daemon is on the system's audio device, and no JACK runs")
    return Finding("neither JACK nor PipeWire runs", "jackd -d alsa, or sudo gamakam service install")


def audio_device() -> Finding:
    """Away from Linux there is no server to look for."""
    try:
        DeviceOutput(silent=False).close()
    except UnavailableError as error:
        return Finding(str(error), "choose an output in the system's sound settings")
    return Finding("the system's audio device opens")


def sequencer(device: Path = Path("/dev/snd/seq")) -> Finding:
    if not device.exists():
        return Finding(f"there is no {device}", "sudo modprobe snd-seq")
    if not os.access(device, os.R_OK | os.W_OK):
        return Finding(f"{device} is closed to you", "sudo adduser $USER audio, and log in again")
    try:
        importlib.import_module("rtmidi")
    except ImportError:
        fix = "sudo apt install libasound2-dev g++ pkg-config python3-dev, then pip install python-rtmidi"
        return Finding("python-rtmidi does not load", fix)
    return Finding(f"{device} is open")


def running_service() -> Service | None:
    for scope, fix in ("--system", RAISE_UNIT_LIMITS), ("--user", RAISE_LIMITS):
        command = ["systemctl", scope, "show", "--value", "--property=MainPID", "gamakam.service"]
        with suppress(OSError, ValueError):
            if pid := int(subprocess.run(command, capture_output=True).stdout):
                return Service(pid, fix)
    return None


def login_priority() -> Finding:
    """Tried on a thread of our own, in the way that the daemon asks for it."""
    with ThreadPoolExecutor(1) as trial:
        try:
            giver = trial.submit(lambda: priority.promote(threading.get_native_id())).result()
        except priority.RefusedError as error:
            return Finding(f"this login gets none: {error}", RAISE_LIMITS)
    return Finding(f"this login gets real-time priority, by {giver}")


def service_priority(service: Service, status: dict[str, Any] | None) -> Finding:
    """A service's rights are not this login's, so its own threads are looked at."""
    highest = 0
    for task in Path(f"/proc/{service.pid}/task").iterdir():
        with suppress(ProcessLookupError):
            highest = max(highest, priority.priority_of(int(task.name)))
    if highest:
        return Finding(f"the service runs at real-time priority {highest}")
    if status and status["audio"] == "null":
        return Finding("not known until the service has a way out for its audio")
    return Finding("the service has no real-time priority", service.fix)


def memory(whose: str, table: str, fix: str) -> Finding:
    """The table is a process's `limits` file."""
    [limit] = re.findall(r"^Max locked memory +(\w+)", table, re.MULTILINE)
    if limit == "unlimited":
        return Finding(f"{whose} may lock its memory")
    return Finding(f"{whose} has memlock {limit}, so its memory may be paged out", fix)


def governor(cpus: Path = Path("/sys/devices/system/cpu")) -> Finding:
    files = "cpufreq/policy*/scaling_governor"
    try:
        names = {path.read_text().strip() for path in cpus.glob(files)}
    except OSError as error:
        return Finding(f"not known: {error.strerror}")
    if names <= {"performance"}:
        return Finding("performance" if names else "none: the clock is not scaled here")
    rule = f"w {cpus / files} - - - - performance"
    fix = f"echo '{rule}' | sudo tee /etc/tmpfiles.d/governor.conf && sudo systemd-tmpfiles --create"
    return Finding(f"{', '.join(sorted(names))}, which is slow to meet a sudden chord", fix)


def cache(folder: Path) -> Finding:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        fix = "set XDG_CACHE_HOME to a folder of your own"
        return Finding(f"{folder}: {error.strerror}, so every start compiles", fix)
    if shutil.disk_usage(folder).free < ENOUGH_CACHE_BYTES:
        return Finding(f"{folder} is on a full disk", f"free {ENOUGH_CACHE_BYTES // 2**20} MiB")
    return Finding(f"{folder} is writable")


def _load(player: Player) -> float:
    """The share of real time that the engine takes, in this thread's processor time."""
    start_s = time.thread_time()
    for _ in range(BLOCKS):
        player.synth.render(BLOCK_FRAMES)
    return (time.thread_time() - start_s) * RATE_HZ / (BLOCKS * BLOCK_FRAMES)


def voices_held(instrument: str, low_key: int, high_key: int) -> int:
    """How many fit in the load that shedding aims at, scaled from a trial over the instrument's range."""
    player = Player(Settings(instrument=instrument, mode="poly", polyphony=TRIAL_VOICES), RATE_HZ)
    idle = _load(player)
    for i in range(TRIAL_VOICES):
        key = low_key + i * (high_key - low_key) // TRIAL_VOICES
        perform(player, f"/part/{i % 4 + 1}/note", [key, 0.5])
    busy = _load(player)
    held = int(player.synth.meters.voices * (COMFORTABLE - idle) / max(busy - idle, 1e-3))
    return min(max(held, 0), MAX_POLYPHONY)


def voices() -> Finding:
    instruments = read_all("instruments", ".toml", read_instrument)
    held = {name: voices_held(name, *file.keys) for name, file in instruments.items()}
    text = ", ".join(f"{name} {count}" for name, count in held.items()) + f", at {RATE_HZ} Hz"
    if min(held.values()) >= ENOUGH_VOICES:
        return Finding(text)
    return Finding(text, "check the governor, the cooling and the power supply, or lower JACK's rate")


def _linux_findings(status: dict[str, Any] | None) -> Iterator[tuple[str, Finding]]:
    yield "audio", sound_server(status)
    yield "sequencer", Finding("the daemon has its port") if status and status["alsa_midi"] else sequencer()
    service = running_service()
    whose, pid, fix = (
        ("the service", service.pid, service.fix) if service else ("this login", "self", RAISE_LIMITS)
    )
    with suppress(OSError):  # /proc may be missing, or hide other users' processes
        if priority.is_ours_to_ask():
            yield "priority", service_priority(service, status) if service else login_priority()
        yield "memory", memory(whose, Path(f"/proc/{pid}/limits").read_text(), fix)
    yield "governor", governor()


def _findings(host: str, port: int) -> Iterator[tuple[str, Finding]]:
    status = None
    with suppress(ValueError):
        status = remote.ask(host, port)
    yield "system", word_size()
    if sys.platform == "linux":
        yield from _linux_findings(status)
    else:
        yield "audio", audio_device()
    yield "cache", cache(cache_root())
    yield "voices", voices()


def examine(host: str, port: int) -> bool:
    """Print each finding as it is made. Returns whether all is well."""
    healthy = True
    for name, (text, fix) in _findings(host, port):
        print(f"{'WRONG' if fix else 'ok':7}{name:11}{text}", flush=True)
        if fix:
            print(f"{'':7}{'fix':11}{fix}", flush=True)
            healthy = False
    return healthy
