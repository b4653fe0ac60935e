"""A machine need have no sequencer, so RtMidi's ports are stand-ins here. `make vm` uses the real ones."""

import math
import sys
import time
from collections import deque
from contextlib import closing
from queue import SimpleQueue
from types import SimpleNamespace

import pytest

from gamakam.daemon.io.midi import alsa, arrivals
from gamakam.daemon.io.midi.alsa import QUEUE_MESSAGES, AlsaMidi
from live import wait_for

ALSA, CORE_MIDI, JACK = 2, 1, 3
NOTE, SENSING = b"\x90\x45\x64", b"\xfe"


class Port:
    """It takes no callback, for with one the real port can hang as it closes."""

    def __init__(self, rtmidi, api, _name, queue_size_limit):
        self.api, self._rtmidi, self._room = api, rtmidi, queue_size_limit - 1
        self._queue, self._ignores_sensing, self.deleted = deque(), True, False
        self.asked = 0
        rtmidi.ports.append(self)

    def arrive(self, *messages):
        kept = [(list(each), 0.0) for each in messages if not (each == SENSING and self._ignores_sensing)]
        self._queue.extend(kept[: self._room])

    def ignore_types(self, sysex=True, timing=True, active_sense=True):
        self._ignores_sensing = active_sense

    def get_message(self):
        assert not self.deleted
        self.asked += 1
        return self._queue.popleft() if self._queue else None

    def get_ports(self):
        return self._rtmidi.sources

    def delete(self):
        self.deleted = True

    open_port = open_virtual_port = close_port = lambda *_: None


class Player:
    def __init__(self):
        self._heard = SimpleQueue()

    def midi(self, message, *_, **__):
        self._heard.put(message)

    def lift_keys(self, _source):
        self._heard.put("lift")

    def hears(self, count):
        return [self._heard.get(timeout=60) for _ in range(count)]


@pytest.fixture
def rtmidi(monkeypatch):
    module = SimpleNamespace(API_LINUX_ALSA=ALSA, API_MACOSX_CORE=CORE_MIDI, RtMidiError=OSError)
    module.ports, module.sources = [], []
    module.get_compiled_api = lambda: [JACK, ALSA, CORE_MIDI]
    module.MidiIn = lambda *args, **options: Port(module, *args, **options)
    monkeypatch.setitem(sys.modules, "rtmidi", module)
    return module


@pytest.fixture
def sequencer(monkeypatch, tmp_path):
    """A file stands for the device, and no wait for it ends by itself."""
    (path := tmp_path / "seq").write_bytes(NOTE)
    monkeypatch.setattr(arrivals, "SEQUENCER", str(path))
    monkeypatch.setattr(alsa, "FIRST_WAIT_S", 1000)
    monkeypatch.setattr(alsa, "LONGEST_WAIT_S", 1000)
    return path


def test_it_sleeps_until_the_sequencer_is_read_a_keyboard_goes_or_it_is_closed(
    rtmidi, sequencer, monkeypatch
):
    monkeypatch.setattr(alsa, "UNTOLD_S", math.inf)
    rtmidi.sources = ["Keystation"]
    with closing(AlsaMidi("gamakam", player := Player())) as midi:
        port = rtmidi.ports[0]
        wait_for(lambda: port.asked, "the reader")
        time.sleep(0.05)
        assert port.asked == 1
        port.arrive(NOTE)
        sequencer.read_bytes()
        assert player.hears(1) == [NOTE]
        midi.tend(["keys"])
        midi.tend([])
        assert player.hears(1) == ["lift"]


def test_it_polls_once_a_message_has_come_untold(rtmidi, sequencer, monkeypatch):
    monkeypatch.setattr(alsa, "FIRST_WAIT_S", 0.2)
    with closing(AlsaMidi("gamakam", player := Player())):
        (port := rtmidi.ports[0]).arrive(NOTE)
        assert player.hears(1) == [NOTE]
        wait_for(lambda: port.asked > 50, "polling")  # waits that doubled would take years


def test_a_burst_arrives_whole_and_in_order_with_its_active_sensing(rtmidi):
    burst = [SENSING, *(bytes([0xE0, n % 128, n // 128]) for n in range(10_000)), b"\xf0\x7e\xf7"]
    with closing(AlsaMidi("gamakam", player := Player())):
        rtmidi.ports[0].arrive(*burst)
        assert player.hears(len(burst)) == burst
    assert rtmidi.ports[0].deleted


def test_keys_are_lifted_when_a_flood_may_have_lost_their_ends(rtmidi):
    with closing(AlsaMidi("gamakam", player := Player())):
        rtmidi.ports[0].arrive(*[NOTE] * (QUEUE_MESSAGES + 1))
        assert player.hears(QUEUE_MESSAGES + 1)[-1] == "lift"


def test_an_unplugged_keyboard_is_lifted_after_its_last_note(rtmidi):
    rtmidi.sources = ["Keystation", "Other"]
    with closing(AlsaMidi("gamakam", player := Player())) as midi:
        midi.tend(["keys"])
        _, keys = rtmidi.ports
        keys.arrive(*[NOTE] * 5000)
        rtmidi.sources = []
        midi.tend(["keys"])
        assert player.hears(5001) == [NOTE] * 5000 + ["lift"]
        assert keys.deleted


@pytest.mark.parametrize(("platform", "api"), [("linux", ALSA), ("darwin", CORE_MIDI)])
def test_the_platform_chooses_the_api(rtmidi, monkeypatch, platform, api):
    monkeypatch.setattr(sys, "platform", platform)
    with closing(AlsaMidi("gamakam", Player())) as midi:
        assert (midi.is_open, rtmidi.ports[0].api) == (True, api)


@pytest.mark.parametrize("missing", ["library", "platform", "api", "sequencer"])
def test_it_does_without(rtmidi, monkeypatch, caplog, missing):
    def refuse(*_, **__):
        raise rtmidi.RtMidiError

    caplog.set_level("INFO")
    match missing:
        case "library":
            monkeypatch.setitem(sys.modules, "rtmidi", None)
        case "platform":
            monkeypatch.setattr(sys, "platform", "freebsd14")
        case "api":
            rtmidi.get_compiled_api = lambda: [JACK]
        case "sequencer":
            rtmidi.MidiIn = refuse
    with closing(AlsaMidi("gamakam", Player())) as midi:
        midi.tend(["*"])
        assert not midi.is_open
    assert "No MIDI port" in caplog.text
