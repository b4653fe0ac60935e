"""Real-time priority from a real rtkit-daemon on a bus of its own. It needs root, as RTKit does.

The daemon runs without the right to raise its own priority. A stand-in gives polkit's answer.
"""

import os
import re
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest
from jeepney import HeaderFields, message_bus, new_method_return
from jeepney.io.blocking import open_dbus_connection

import live
from live import Daemon, JackServer, wait_for

BUS = """<busconfig><listen>unix:path={path}</listen><policy context="default">
<allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
</policy></busconfig>"""
UNPRIVILEGED = "prlimit --rtprio=0 setpriv --bounding-set=-sys_nice,-sys_resource --inh-caps=-all"


@contextmanager
def running(*command):
    with subprocess.Popen(command) as process:
        try:
            yield process
        finally:
            process.kill()


def answer_as_polkit(connection, allowed):
    with suppress(OSError), connection:
        while True:
            message = connection.receive()
            if message.header.fields.get(HeaderFields.member) == "CheckAuthorization":
                connection.send(new_method_return(message, "(bba{ss})", ((allowed, False, {}),)))


@pytest.fixture
def start_rtkit(monkeypatch):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "bus.conf").write_text(BUS.format(path=folder / "bus"))
        stack.enter_context(running("dbus-daemon", "--nofork", f"--config-file={folder}/bus.conf"))
        wait_for((folder / "bus").exists, "the bus")
        for bus in "SYSTEM", "SESSION":
            monkeypatch.setenv(f"DBUS_{bus}_BUS_ADDRESS", f"unix:path={folder}/bus")
        monkeypatch.setenv("XDG_RUNTIME_DIR", str(folder))
        (folder / "gamakam").write_text(f'#!/bin/sh\nexec {UNPRIVILEGED} {live.GAMAKAM} "$@"\n')
        (folder / "gamakam").chmod(0o755)
        monkeypatch.setattr(live, "GAMAKAM", folder / "gamakam")

        def start(allowed=True):
            bus = open_dbus_connection("SYSTEM")
            bus.send_and_get_reply(message_bus.RequestName("org.freedesktop.PolicyKit1"))
            flags = "--no-canary", "--no-chroot", "--no-drop-privileges", "--no-limit-resources"
            stack.enter_context(running("/usr/libexec/rtkit-daemon", *flags))
            question = message_bus.NameHasOwner("org.freedesktop.RealtimeKit1")
            wait_for(lambda: bus.send_and_get_reply(question).body[0], "RTKit")
            threading.Thread(target=answer_as_polkit, args=[bus, allowed], daemon=True).start()

        yield start


def real_time_threads(daemon: Daemon):
    found = []
    for task in map(int, os.listdir(f"/proc/{daemon.process.pid}/task")):
        with suppress(ProcessLookupError):
            found += [task] * bool(os.sched_getparam(task).sched_priority)
    return found


def doctors_word(daemon):
    report = live.gamakam("doctor", "--osc-port", daemon.port, PATH="/usr/bin:/bin").stdout
    return re.search(r"\w+ +priority .*", report)[0]


def test_rtkit_gives_priority_again_when_it_is_lost_and_freewheeling_is_not_fatal(start_rtkit, start_daemon):
    start_rtkit()
    with JackServer(block=8192) as jackd:
        daemon = start_daemon("--audio", "jack", "--mode", "poly", jackd=jackd)
        [thread] = wait_for(lambda: real_time_threads(daemon), "priority")
        assert resource.prlimit(daemon.process.pid, resource.RLIMIT_RTTIME) == (200_000, 200_000)
        os.sched_setscheduler(thread, os.SCHED_OTHER, os.sched_param(0))
        assert wait_for(lambda: real_time_threads(daemon), "priority again") == [thread]
        for key in range(40, 90):
            daemon.send("/note", key, 0.5)
        with jackd.client("export") as client:
            client.set_freewheel(True)
            time.sleep(2)
            client.set_freewheel(False)
        assert daemon.status()["audio"] == "jack"
        assert "no real-time priority" not in daemon.log
        assert re.match(r"ok .* by RTKit", doctors_word(daemon))
        assert daemon.stop() == 0


def test_the_portal_gives_it_where_the_system_bus_is_hidden(start_rtkit, start_daemon, jackd, tmp_path):
    start_rtkit()
    with running("/usr/libexec/xdg-desktop-portal"), open_dbus_connection("SESSION") as bus:
        question = message_bus.NameHasOwner("org.freedesktop.portal.Desktop")
        wait_for(lambda: bus.send_and_get_reply(question).body[0], "the portal")
        hidden = {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={tmp_path}/absent"}
        daemon = start_daemon("--audio", "jack", jackd=jackd, env=hidden)
        wait_for(lambda: real_time_threads(daemon) or "no real-time" in daemon.log, "an answer")
        assert real_time_threads(daemon), daemon.log


@pytest.mark.parametrize("reason", ["RTKit is absent", "RTKit refuses"])
def test_without_it_the_daemon_plays_and_says_why(start_rtkit, start_daemon, jackd, reason):
    if "refuses" in reason:
        start_rtkit(allowed=False)
    daemon = start_daemon("--audio", "jack", jackd=jackd)
    wait_for(lambda: reason in daemon.log, "the warning")
    assert daemon.status()["audio"] == "jack"
    assert not real_time_threads(daemon)
    if "refuses" in reason:
        assert re.match(rf"WRONG .* {reason}", doctors_word(daemon))


@pytest.mark.parametrize("drone", ["on", "off"])
@pytest.mark.parametrize(("paced", "code"), [(True, 0), (False, -signal.SIGKILL)])
def test_only_pacing_keeps_long_cycles_from_killing_the_process(paced, code, drone):
    program = f"""
import os, resource, time
import numpy as np
from gamakam.daemon.control.commands import perform
from gamakam.daemon.control.player import Player, Settings
from gamakam.daemon.io.audio.callbacks import DeviceLink, attach, device_process

player, device, audio = Player(Settings(), 48_000), DeviceLink.new(), np.zeros((2**22, 2), np.float32)
attach(device.link, player.synth)
perform(player, "/tanpura", ["{drone}"])
device.link.pacing.gettid *= {paced}
device_process(device, audio, 0, 1)
resource.setrlimit(resource.RLIMIT_RTTIME, (200_000, 200_000))
os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
end_s = time.thread_time() + 0.6
while time.thread_time() < end_s:
    device_process(device, audio, 0, len(audio))
os._exit(0)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == code
