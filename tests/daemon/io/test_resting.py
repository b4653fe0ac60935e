"""What wakes a daemon that has nothing to play. Its rest is made endless, so that nothing else can."""

import os
import signal
import socket
import time
from contextlib import closing
from pathlib import Path

import pytest

from gamakam.daemon.io.audio.gate import open_gate
from gamakam.daemon.io.audio.jack import JackOutput
from gamakam.daemon.io.audio.patchbay import LOOKS_KEPT, Patchbay
from gamakam.daemon.io.bell import Bell, bell
from live import Keyboard, wait_for
from support import make_player

ENDLESS_REST = "from gamakam.daemon.io import service\nservice.TEND_S = 1000"


@pytest.fixture
def systemd():
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as unix:
        unix.bind(f"\0gamakam-resting-{os.getpid()}")
        unix.settimeout(20)
        yield unix


@pytest.fixture
def resting(start_daemon, jackd, systemd, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(ENDLESS_REST)
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    env = {"PYTHONPATH": path, "NOTIFY_SOCKET": f"@{systemd.getsockname()[1:].decode()}"}
    daemon = start_daemon("--audio", "jack", jackd=jackd, env=env)
    fall_asleep(daemon)
    return daemon


def sleeps(daemon):
    """How often the service's loop has slept."""
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(status.partition("\nvoluntary_ctxt_switches:")[2].split()[0])


def fall_asleep(daemon):
    def is_still():
        before = sleeps(daemon)
        time.sleep(0.6)
        return sleeps(daemon) == before

    wait_for(is_still, "the loop to rest")


def test_a_packet_a_reload_and_a_stop_wake_it(resting, systemd):
    assert resting.status()["voices"] == 0
    fall_asleep(resting)
    resting.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "Reloaded" in resting.log, "the reload")
    fall_asleep(resting)
    assert resting.stop() == 0
    assert b"STOPPING=1" in iter(lambda: systemd.recv(999), None)  # which the watch would not have said


def test_a_choice_by_jacks_midi_and_the_servers_end_wake_it(resting, jackd):
    with Keyboard(jackd, "keys") as keyboard:
        keyboard.port.connect("gamakam:midi_in")
        fall_asleep(resting)
        before = sleeps(resting)
        keyboard.send("C0 19")
        wait_for(lambda: sleeps(resting) > before, "the loop to follow the program")
    fall_asleep(resting)
    jackd.process.terminate()
    wait_for(lambda: "the JACK server has gone" in resting.log, "the loss to be seen")


def test_a_new_port_wakes_it(resting, jackd):
    before = sleeps(resting)
    with Keyboard(jackd, "keys"):
        wait_for(lambda: sleeps(resting) > before, "the loop to look at the port")


def test_ports_are_looked_at_only_after_a_change(jackd, monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", jackd.name)
    monkeypatch.setattr("gamakam.daemon.io.audio.jack.FULL_LOOK_S", float("inf"))
    player, looks = make_player(), []
    patchbay = Patchbay(player.settings)
    monkeypatch.setattr(patchbay, "tend", lambda *args, look=patchbay.tend: looks.append(look(*args)))

    def looks_in(tendings):
        looks.clear()
        for _ in range(tendings):
            output.tend(["*"])
        return len(looks)

    def has_settled():
        time.sleep(0.3)  # for JACK's notices
        return looks_in(20) == 0

    with closing(JackOutput(player.settings, patchbay)) as output:
        output.start(player.synth)
        wait_for(has_settled, "it to settle")
        with Keyboard(jackd, "Piano") as keyboard:
            wait_for(lambda: looks_in(1) and keyboard.is_connected(), "the keyboard")
            wait_for(has_settled, "it to settle")
            keyboard.port.disconnect()
            assert wait_for(lambda: looks_in(20), "a look") >= LOOKS_KEPT


def test_the_callback_rings_when_the_server_is_at_another_rate(jackd, monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", jackd.name)
    player = make_player()
    with (
        closing(JackOutput(player.settings, Patchbay(player.settings))) as output,
        socket.socket(type=socket.SOCK_DGRAM) as udp,
    ):
        output.start(player.synth)
        wait_for(lambda: player.now and not bell().wait(0.2, udp.fileno()), "quiet")
        open_gate(output._gate, 44_100)  # jackd cannot change its own
        assert bell().wait(20, udp.fileno())


@pytest.mark.parametrize("has_eventfd", [True, False])
def test_a_bell_keeps_its_rings_as_one_and_never_holds_up_a_ringer(monkeypatch, has_eventfd):
    if not has_eventfd:
        monkeypatch.delattr(os, "eventfd")
    ours, theirs = socket.socketpair()
    with closing(Bell()) as own, ours, theirs:
        for _ in range(20_000):
            own.ring()
        assert len(own.wait(1000, ours.fileno())) == 1
        assert own.wait(0, ours.fileno()) == []
        theirs.send(b"!")
        assert own.wait(1000, ours.fileno()) == [ours.fileno()]
