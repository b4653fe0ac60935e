"""CPU time for each sounding voice-sample, against peers in the same run: voice_cost.py [NAME...]

128 voices at 48 kHz in blocks of 128 frames, through the whole engine, with no reverb. The contenders take
turns, and each figure is the median of its turns. With names, only those and FluidSynth are run.
A bare kernel is the same voices' model alone, in whole ticks: no events, pitch paths, bodies or mix.
"""

import statistics
import sys
import tempfile
import time

import peers
from gamakam.daemon.control.commands import perform
from gamakam.daemon.control.parcels import instrument_files, read_instrument
from gamakam.daemon.engine.part import Sound
from gamakam.daemon.engine.pool import active
from gamakam.daemon.engine.process import process
from gamakam.daemon.engine.state import Engine
from gamakam.voices.dsp.compiler import Entry
from gamakam.voices.dsp.curves import TICK
from gamakam.voices.dsp.memory import call, locate, view
from peers import BLOCK, BLOCKS, LEFT, RIGHT, VOICES, cost_ns, notes
from support import make_player

TURNS = 9


def strike(player, count, keys):
    """As in playing, the voices' ticks do not line up with the blocks."""
    perform(player, "/panic")
    player.synth.render(4096)
    for i, (part, key) in enumerate(notes(*keys, count)):
        perform(player, f"/part/{part + 1}/note", [key, 0.3])
        player.synth.render(7 if i < VOICES else 1)
    player.synth.render(-player.now % BLOCK)


def run_block(player):
    address = player.synth.address
    return lambda: process(address, LEFT, RIGHT, 1, BLOCK)


@Entry
def run_kernels(engine: Engine, ticks: int) -> int:
    for _ in range(ticks):
        for i in range(engine.active):
            voice = active(engine, i)
            cue, patch = voice.cue, view(Sound, voice.sound).patch
            cue.at, cue.elapsed, cue.age_s = 0, TICK, cue.age_s + TICK / cue.rate_hz
            call(voice.render, locate(cue), patch, voice.state, locate(engine.wires), TICK)
    return 0


def bare_ns(player):
    run_kernels(player.synth.address, 1)
    start = time.thread_time()
    run_kernels(player.synth.address, BLOCKS)
    return 1e9 * (time.thread_time() - start) / (player.synth.engine.active * BLOCKS * TICK)


def ours(instrument, gamaka="none", count=VOICES, bare=False):
    player = make_player(instrument=instrument, gamaka=gamaka, mode="poly", polyphony=count)
    keys = read_instrument(instrument_files()[instrument]).keys

    def turn():
        strike(player, count, keys)
        return bare_ns(player) if bare else cost_ns(run_block(player), lambda: player.synth.meters.voices)

    return turn


def medians(contenders):
    turns = [{name: turn() for name, turn in contenders.items()} for _ in range(TURNS)]
    return {name: statistics.median(turn[name] for turn in turns) for name in contenders}


def main(folder, chosen):
    others = {"FluidSynth": peers.fluidsynth()}
    if not chosen:
        others |= {f"STK {name}": peers.stk(name, folder) for name in ("Flute", "Mandolin", "VoicForm")}
        others |= {f"Csound, {name}": peers.csound(name, folder) for name in peers.CSOUND}
        others |= {f"scsynth, {name}": peers.scsynth(name, folder) for name in peers.SCSYNTH}
    names = chosen or list(instrument_files())
    engines = {(name, g): ours(name, g) for name in names for g in ("none", "kampita")}
    costs = medians(others | engines | {(name, "bare"): ours(name, bare=True) for name in names})
    for name in others:
        print(f"{name:32}{costs[name]:6.1f} ns")
    for name in names:
        pair = costs[name, "none"], costs[name, "kampita"]
        cells = (f"{cost:5.1f} ns, {costs['FluidSynth'] / cost:3.1f} times FluidSynth" for cost in pair)
        print(f"{name:12}{'; with kampita '.join(cells)}; bare {costs[name, 'bare']:.1f} ns")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch, sys.argv[1:])
