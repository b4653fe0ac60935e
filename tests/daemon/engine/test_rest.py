"""A callback that rests in the silences gives the very samples of an engine that never does."""

import numpy as np
import pytest
from dirt_events import tidal

from gamakam.daemon.control.performance import Performance
from gamakam.daemon.io.audio.callbacks import DeviceLink, attach, device_process
from gamakam.voices.dsp.memory import address_of
from support import RATE, make_player, messages, play

BLOCK, SECONDS = 1200, 15  # it ends within a span, and is made in two slices
AGAIN = (14.003, "/note", 64, 0.8, 0.2)
SCRIPTS = {
    "a room": [(0, "/note", 60, 0.8, 0.2)],
    "a body": [(0, "/instrument", "ud"), (0, "/note", 50, 0.8, 0.2)],
    "a hall": [(0, *tidal(s="venu", n=0.0, room=1.0))],
    "slow echoes": [(0, *tidal(s="venu", n=0.0, delay=1.0, delaytime=2.0, delayfeedback=0.02))],
    "a limiter": [(0, "/set/gain", 4), (0, *tidal(s="venu", n=0.0, gain=2.0))],
    "a drone": [(0, "/tanpura", "on"), (3, "/panic")],
    "active sensing": [(0, "FE"), (0, "B0 40 7F")],
}


def through_callback(player, script, live):
    """The audio, the first part's own, and the number of blocks in which it rested."""
    device, performance, rested = DeviceLink.new(), Performance(player, messages(script), live), 0
    attach(device.link, player.synth)
    audio, own = np.ones((2, SECONDS * RATE // BLOCK, BLOCK, 2), np.float32)
    bus = player.synth.engine.buses[1]
    for block, own_block in zip(audio, own, strict=True):
        bus.left_out, bus.right_out = address_of(own_block), address_of(own_block) + 4
        performance.feed(player.now + BLOCK)
        player.synth.meters.load = 0  # only a block that is worked out is timed
        device_process(device, block, 0, BLOCK)
        rested += player.synth.meters.load == 0
    return np.concatenate(audio), np.concatenate(own), rested


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("what", SCRIPTS)
def test_resting_changes_no_sample(what, live):
    script, reverb = [*SCRIPTS[what], AGAIN], 0.5 * (what in ("a room", "a drone"))
    resting, never = make_player(reverb=reverb), make_player(reverb=reverb)
    audio, _, rested = through_callback(resting, script, live)
    assert rested > RATE / BLOCK
    assert audio[14 * RATE :].any()
    assert np.array_equal(audio, play(never, script, SECONDS, BLOCK, live))
    assert resting.now == never.now


def test_a_parts_own_outputs_are_silent_in_a_rest():
    player = make_player()
    player.synth.engine.own_buses = 1
    _, own, rested = through_callback(player, [AGAIN], live=True)
    assert rested
    assert not own[: 14 * RATE].any()
    assert own[14 * RATE :].any()


@pytest.mark.parametrize("reader", ["tap", "tracer"])
def test_it_does_not_rest_for_a_recorder_or_a_panel(reader):
    player = make_player()
    player.synth.engine[reader].on = True
    assert through_callback(player, [AGAIN], live=True)[2] == 0
