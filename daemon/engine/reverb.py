"""A small room: allpass diffusers into an eight-line feedback delay network.

No delay is modulated, so the room never bends a pitch.
"""

import numpy as np

from ...voices.dsp.compiler import inlined, kernel
from ...voices.dsp.lanes import load, spread, store, total
from ...voices.dsp.memory import Floats, Ints, Struct, array
from .bus import Bus

LINES = 8
LINE_FRAMES, DIFFUSER_FRAMES = 2**14, 2**12  # enough at 192 kHz
LINE_MS = (23.3, 28.9, 34.1, 41.3, 47.9, 56.3, 64.7, 75.1)
DIFFUSER_MS = ((3.1, 7.9, 13.7), (3.7, 8.9, 12.1))  # left and right
DIFFUSION = 0.62
DECAY_S, TREBLE_DECAY_S, TREBLE_HZ = 1.5, 0.6, 5000
USUAL_AMOUNT = 0.2
CHOKE_S = 0.25  # longer than any line, so that they all run empty


class Reverb(Struct):
    amount: float
    wet: float  # follows `amount` smoothly
    openness: float  # falls to 0 on a panic, which empties the lines
    choke_at: int  # the frame of this span on which a panic fell, or -1
    choke_frames: int
    choked_frames: int
    idle_frames: int
    at: int
    line_frames: Ints = array(np.int64, LINES)
    diffuser_frames: Ints = array(np.int64, 2, 3)
    gain: Floats = array(np.float32, LINES)
    pole: Floats = array(np.float32, LINES)
    damped: Floats = array(np.float32, LINES)
    taps: Floats = array(np.float32, LINES)
    mixing: Floats = array(np.float32, LINES, LINES)
    diffusers: Floats = array(np.float32, 2, 3, DIFFUSER_FRAMES)
    lines: Floats = array(np.float32, LINES, LINE_FRAMES + 16)  # padded, or they would share cache sets


class Hall(Struct):
    """A second room, for the notes that ask for one themselves, whatever the first is set to."""

    fed: bool  # a voice has used it in this span
    send: Bus
    reverb: Reverb


def prepare_reverb(reverb: Reverb, rate_hz: float) -> None:
    reverb.wet, reverb.openness, reverb.idle_frames = reverb.amount, 1.0, LINE_FRAMES
    reverb.choke_at, reverb.choke_frames = -1, round(CHOKE_S * rate_hz)
    seconds = np.array(LINE_MS) / 1000
    reverb.line_frames[:] = np.rint(seconds * rate_hz)
    reverb.diffuser_frames[:] = np.rint(np.array(DIFFUSER_MS) / 1000 * rate_hz)
    # A one-pole in each line loses, at TREBLE_HZ, the extra that the shorter decay time asks for.
    treble_power = 10 ** (-6 * seconds * (1 / TREBLE_DECAY_S - 1 / DECAY_S))
    b = (1 - treble_power * np.cos(2 * np.pi * TREBLE_HZ / rate_hz)) / (1 - treble_power)
    reverb.pole[:] = b - np.sqrt(b * b - 1)
    reverb.gain[:] = 10 ** (-3 * seconds / DECAY_S) * (1 - reverb.pole)
    hadamard = [[(-1) ** (i & j).bit_count() for j in range(LINES)] for i in range(LINES)]
    reverb.mixing[:] = np.array(hadamard) / np.sqrt(LINES)


@inlined
def _diffuse(reverb: Reverb, side: int, x: float) -> float:
    for stage in range(3):
        line = reverb.diffusers[side, stage]
        delayed = line[(reverb.at - reverb.diffuser_frames[side, stage]) & (DIFFUSER_FRAMES - 1)]
        delayed *= reverb.openness
        x += DIFFUSION * delayed
        line[reverb.at & (DIFFUSER_FRAMES - 1)] = x
        x = delayed - DIFFUSION * x
    return x


@inlined
def is_open(reverb: Reverb) -> bool:
    return reverb.amount > 0 or reverb.wet > 1e-6


@inlined
def send_of(reverb: Reverb, room: float) -> float:
    """An instrument's own factor. Past the usual amount it eases to its square root, or it would drown."""
    if reverb.amount <= USUAL_AMOUNT:
        return room
    beyond = (reverb.amount - USUAL_AMOUNT) / (1 - USUAL_AMOUNT)
    return ((1 - beyond) * USUAL_AMOUNT * room + beyond * np.sqrt(room)) / reverb.amount


@inlined
def _is_silent(bus: Bus, start: int, stop: int) -> bool:
    sounding = 0
    for i in range(np.uint64(start), np.uint64(stop)):  # unsigned, so that the loop is vectorised
        sounding += (bus.left[i] != 0) | (bus.right[i] != 0)
    return sounding == 0


@kernel
def reverberate(reverb: Reverb, sent: Bus, mix: Bus, start: int, stop: int) -> None:
    """Add to the mix what the room makes of the sound that is sent to it."""
    left, right = sent.left, sent.right
    taps, mixing = reverb.taps, reverb.mixing
    if reverb.idle_frames >= LINE_FRAMES and reverb.choke_at < 0 and _is_silent(sent, start, stop):
        reverb.choked_frames = max(reverb.choked_frames - (stop - start), 0)
        return
    for i in range(start, stop):
        if i == reverb.choke_at:
            reverb.choke_at, reverb.choked_frames = -1, reverb.choke_frames
        reverb.choked_frames = max(reverb.choked_frames - 1, 0)
        if left[i] != 0 or right[i] != 0:
            reverb.idle_frames = 0
        elif reverb.idle_frames >= LINE_FRAMES:  # the tail has died, and an idle room costs nothing
            continue
        reverb.at += 1
        reverb.wet += 0.001 * (reverb.amount - reverb.wet)
        reverb.openness += 0.005 * ((reverb.choked_frames == 0) - reverb.openness)

        for line in range(LINES):
            taps[line] = reverb.lines[line, (reverb.at - reverb.line_frames[line]) & (LINE_FRAMES - 1)]
        heard = reverb.openness * load(taps, 0, LINES)
        damped = load(reverb.gain, 0, LINES) * heard + load(reverb.pole, 0, LINES) * load(
            reverb.damped, 0, LINES
        )
        store(reverb.damped, 0, damped)

        fed = spread(0, LINES)
        for line in range(LINES):
            fed += reverb.damped[line] * load(mixing[line], 0, LINES)
        fed += _diffuse(reverb, 0, left[i]) * load(mixing[3], 0, LINES)
        fed += _diffuse(reverb, 1, right[i]) * load(mixing[5], 0, LINES)
        store(taps, 0, fed)
        for line in range(LINES):
            reverb.lines[line, reverb.at & (LINE_FRAMES - 1)] = taps[line]

        wet_left, wet_right = (
            total(damped * load(mixing[1], 0, LINES)),
            total(damped * load(mixing[6], 0, LINES)),
        )
        reverb.idle_frames = 0 if abs(wet_left) + abs(wet_right) > 1e-6 else reverb.idle_frames + 1
        mix.left[i] += reverb.wet * wet_left
        mix.right[i] += reverb.wet * wet_right
