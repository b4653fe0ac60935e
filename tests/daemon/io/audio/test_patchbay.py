"""Each `look` is one that the daemon takes twice a second, at a real server."""

from contextlib import closing

import pytest

from gamakam.daemon.control.settings import Settings
from gamakam.daemon.io.audio.patchbay import LOOKS_KEPT, Patchbay
from live import Keyboard, connections, wait_for


class Patched:
    def __init__(self, client):
        self.client, self.patchbay = client, Patchbay(Settings())
        client.midi_inports.register("midi_in")
        for name in "out_1", "out_2":
            client.outports.register(name)
        self._cycles = []
        client.set_process_callback(self._cycles.append)
        client.activate()

    def _settle(self):
        """JACK shows a change only in a later cycle."""
        self._cycles.clear()
        wait_for(lambda: len(self._cycles) > 2, "JACK to run")

    def look(self, port, times=1, patterns=("*",)):
        import jack

        for _ in range(times):
            self._settle()
            self.patchbay.tend(self.client, patterns, jack.JackError)
        self._settle()
        return connections(self.client, f"gamakam:{port}")


@pytest.fixture
def patched(jackd):
    with closing(jackd.client("gamakam")) as client:
        yield Patched(client)


def test_a_sink_that_returns_is_connected_again_unless_the_user_had_left_it(jackd, patched):
    with closing(jackd.client("card")) as card:
        card.activate()
        port = card.inports.register("in", is_physical=True)
        assert patched.look("out_1") == {"system:playback_1"}
        card.disconnect("gamakam:out_1", "system:playback_1")
        card.connect("gamakam:out_1", port)
        for wanted in {"card:in"}, set():
            assert patched.look("out_1", 2) == wanted
            port.unregister()
            assert not patched.look("out_1", 5)
            port = card.inports.register("in", is_physical=True)
            assert patched.look("out_1") == wanted
            port.disconnect()


def test_a_keyboard_is_heard_by_one_way_at_a_time(jackd, patched):
    with Keyboard(jackd, "a2j", "Piano [20] (capture): MIDI 1") as a2j:
        assert patched.look("midi_in") == {a2j.port.name}
        with Keyboard(jackd, "seq", alias="alsa_pcm:Piano/midi_playback_1"):
            assert patched.look("midi_in") == {"seq:out"}
        assert patched.look("midi_in") == {a2j.port.name}
        patched.patchbay.alsa_is_open = True
        assert not patched.look("midi_in")
        a2j.port.connect("gamakam:midi_in")
        assert patched.look("midi_in", 2) == {a2j.port.name}


def test_a_keyboard_that_the_user_disconnects_stays_so(jackd, patched):
    with Keyboard(jackd, "Piano") as keyboard:
        assert not patched.look("midi_in", patterns=())
        assert patched.look("midi_in") == {"Piano:out"}
        keyboard.port.disconnect()
        assert not patched.look("midi_in", 5)


def test_it_settles_only_when_it_has_nothing_left_to_do_or_forget(jackd, patched):
    assert patched.look("out_1", LOOKS_KEPT) == {"system:playback_1"}
    assert not patched.patchbay.is_settled
    patched.look("out_1")
    assert patched.patchbay.is_settled
    with Keyboard(jackd, "Piano"):
        patched.look("midi_in")
        assert not patched.patchbay.is_settled
