"""The callback's time in blocks of 128 frames at 48 kHz: its worst, and how it grows."""

import time

import numpy as np

from gamakam.daemon.control.commands import perform
from peers import BLOCK, RATE, cost_ns
from support import make_player
from voice_cost import medians, ours, run_block, strike

MIX = ["venu", "flute", "khlui", "voice", "fof-piano", "ud", "lute", "venu"] * 2
DUMP = bytes(
    [0xF0, 0x7E, 0x7F, 8, 1, 0, *b" " * 16, *(b for key in range(128) for b in (key, 9, 0)), 0, 0xF7]
)
BLOCKS, EVERY, RUNS = 2000, 100, 3
# Python sends the events, and leaves the caches cold, as JACK's MIDI does not. So it sends them this many
# blocks early, and the blocks in between are not counted.
LEAD = 5


def mixed(polyphony, reverb):
    player = make_player(mode="poly", polyphony=polyphony, reverb=reverb, raga="mohanam")
    for part, name in enumerate(MIX, 1):
        perform(player, f"/part/{part}/instrument", [name])
        perform(player, f"/part/{part}/set/decay", [4])
    return player


def chord(player, i, frame):
    for n in range(32):
        player.midi(bytes([0x90 + n % 8, 55 + (i // EVERY * 4 + n // 8) % 30, 40]), frame + 4 * n)


def block_times_us(event, count=128, reverb=0):
    """The least of a few identical runs for each block, which leaves out the machine's own hiccups."""
    times = np.zeros((RUNS, BLOCKS))
    for row in times:
        strike(player := mixed(count, reverb), count, (55, 80))
        block = run_block(player)
        for i in range(BLOCKS):
            if i % EVERY == 1:
                event(player, i, player.now + LEAD * BLOCK)
            start = time.thread_time()
            block()
            row[i] = 1e6 * (time.thread_time() - start)
            if player.synth.meters.voices < count:
                perform(player, f"/part/{i % 8 + 1}/note", [55 + i % 250 / 10, 0.3])
    return np.delete(times.min(axis=0).reshape(-1, EVERY), range(1, 1 + LEAD), axis=1)


def idle_ns():
    """What a block costs with no voice, the call from Python included, for each frame."""
    block, start = run_block(player := make_player()), time.thread_time()
    for _ in range(BLOCKS):
        block()
    assert player.synth.meters.voices == 0
    return 1e9 * (time.thread_time() - start) / BLOCKS / BLOCK


def tail_ns():
    player = make_player(instrument="lute", polyphony=128, reverb=0.5)
    perform(player, "/set/decay", [4])
    strike(player, 128, (40, 52))
    player.synth.render(RATE // 2 // BLOCK * BLOCK)
    early = cost_ns(run_block(player), lambda: player.synth.meters.voices)
    while player.synth.meters.voices == 128:
        late = cost_ns(run_block(player), lambda: 128)
    return early, late


def main():
    events = {
        "held notes": lambda *_: None,
        "32 idle controllers": lambda player, _, at: [player.midi(b"\xb0\x03\0", at) for _ in range(32)],
        "32 notes in a cycle": chord,
        "a tuning dump": lambda player, _, at: player.midi(DUMP, at),
        "an instrument change": lambda player, i, at: perform(
            player, "/instrument", [MIX[i // EVERY % 8]], at
        ),
    }
    for name, event in events.items():
        for count in 128, 256:
            median, worst = np.percentile(block_times_us(event, count), [50, 99.9])
            print(
                f"{name:22}{count} voices: {median:4.0f} µs, 99.9% {worst:4.0f}: {worst / median:.2f} times"
            )
    share = np.median(block_times_us(events["held notes"], 256, 0.3)) / 1e6 / (BLOCK / RATE)
    print(f"256 mixed voices with reverb take {share:.0%} of a period")
    print(f"no voices: {idle_ns():.1f} ns a frame")
    for name in "venu", "ud":
        costs = medians({count: ours(name, count=count) for count in (1, 16, 128, 1024)})
        print(name, ", ".join(f"{count} voices {cost:.1f} ns" for count, cost in costs.items()))
    print("lute: {:.1f} ns early, {:.1f} ns in the tail".format(*tail_ns()))


if __name__ == "__main__":
    main()
