import resource
import time

import numpy as np

from gamakam.daemon.control.commands import perform
from gamakam.daemon.io.audio.callbacks import DeviceLink, attach, device_process
from gamakam.daemon.io.audio.pacing import CHECK_S
from gamakam.voices.dsp.memory import address_of
from support import level_db, make_player


def playing(**settings):
    player, device = make_player(**settings), DeviceLink.new()
    attach(device.link, player.synth)
    perform(player, "/note", [69])
    return player, device


def cycle(device, frames):
    audio = np.zeros((frames, 2), np.float32)
    device_process(device, audio, 0, frames)
    return audio


def sleeps():
    return resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw


def test_a_thread_that_is_never_let_sleep_sleeps_all_the_same():
    """Linux counts these same sleeps, and under RTKit kills a process that has none for 0.2 s."""
    _player, device = playing(reverb=1)
    device.link.freewheeling = True
    cycle(device, 1)  # which may compile
    frames, ran_s = 2**16, 0
    while ran_s < 8 * CHECK_S:
        frames *= 2
        before, start_s = sleeps(), time.thread_time()
        cycle(device, frames)  # one cycle, with no Python in it
        ran_s = time.thread_time() - start_s
    assert sleeps() - before >= ran_s / (3 * CHECK_S)


def test_a_resting_thread_sleeps_too():
    """A device that takes all it is given, as ALSA's null does, never lets it."""
    player, device, audio = make_player(), DeviceLink.new(), np.zeros((2**18, 2), np.float32)
    attach(device.link, player.synth)
    device_process(device, audio, 0, len(audio))
    before, end_s = sleeps(), time.thread_time() + 12 * CHECK_S
    while time.thread_time() < end_s:
        device_process(device, audio, 0, len(audio))
    assert sleeps() - before >= 4


def test_a_long_block_sounds_as_short_ones_do():
    (_first, long), (_second, short) = playing(), playing()
    long.link.freewheeling = short.link.freewheeling = True  # so that a slow machine sheds no voice
    audio = cycle(long, 5000)
    assert level_db(audio[4000:]) > -40
    assert np.allclose(audio, np.concatenate([cycle(short, 500) for _ in range(10)]), atol=1e-5)


def test_a_long_block_fills_a_parts_own_outputs():
    player, device = playing(reverb=0)
    engine, own = player.synth.engine, np.zeros((5000, 2), np.float32)
    engine.own_buses = 1
    engine.buses[1].left_out, engine.buses[1].right_out = address_of(own), address_of(own) + 4
    cycle(device, 5000)
    assert all(level_db(own[start : start + 500]) > -50 for start in range(2500, 5000, 500))


def test_a_closed_device_that_wakes_leaves_the_engine_alone():
    player, device = playing()
    device.closed = True
    assert not cycle(device, 512).any()
    assert player.synth.meters.cycles == 0
