"""What the audio thread may not do."""

import ctypes
import re
from contextlib import closing

import numpy as np
import pytest

from gamakam.daemon.control.commands import perform
from gamakam.daemon.io.audio.jack import JackOutput
from gamakam.daemon.io.audio.patchbay import Patchbay
from gamakam.daemon.io.entries import daemon_entries
from gamakam.voices.dsp.cache import code_of
from gamakam.voices.dsp.compiler import Entry
from live import wait_for
from support import level_db, make_player, play

PURE = re.compile(r"(exp2?|log(2|10)?|pow|sin|cos|tanh?|atan2?|sqrt|hypot|fmod|floor|rint)f?")


def impure_calls(entry):
    """All that the code can call by name, other than plain arithmetic. To raise, it must call Python."""
    return {name for name in code_of(entry).imports if not PURE.fullmatch(name)}


@pytest.mark.parametrize("entry", daemon_entries(), ids=lambda entry: entry.name)
def test_it_calls_no_allocator_lock_or_python(entry):
    assert impure_calls(entry) == set()


def test_that_check_sees_an_exception_and_an_allocation_does_not_compile():
    @Entry
    def raising(n: int) -> int:
        return (1, 2, 3)[n]

    @Entry
    def allocating(n: int) -> int:
        return int(np.ones(n).sum())

    assert "numba_gil_ensure" in impure_calls(raising)
    with pytest.raises(Exception, match="returning of array"):
        impure_calls(allocating)


def test_audio_goes_on_while_another_thread_holds_the_gil(jackd, monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", jackd.name)
    player = make_player()
    with closing(JackOutput(player.settings, Patchbay(player.settings))) as output:
        player.synth.engine.tap.on = True
        output.start(player.synth)
        perform(player, "/note", [69])
        wait_for(lambda: player.now > 10_000, "the note")
        sleep_with_gil, before = ctypes.PyDLL(None).usleep, player.now
        sleep_with_gil(1_000_000)
        after = player.now
    assert after - before > 4 * 1024  # Python in the callback would allow one cycle at the most
    assert level_db(player.synth.recorded()[before:after]) > -30


def test_denormals_are_flushed_in_the_callback_and_only_there():
    player = make_player()
    audio = play(player, [(0, "/note", 69), (0, "/set/gain", 1e-40)], 0.3)
    assert not audio.any()
    assert np.float32(1e-30) * np.float32(1e-10) > 0
