"""The sounds beside the strings: a tap on the body, a plectrum's scratch and a finger's. All are chosen."""

import numpy as np
from msgspec import structs

from ..dsp.compiler import inlined
from ..dsp.curves import TICK, Ramp, aim, hold
from ..dsp.lanes import LANES, counting, load, store
from ..dsp.memory import Doubles, Floats, Struct, array
from .file import PluckedFile

TAP, PLECTRUM_SCRATCH, FINGER_SCRATCH = range(3)
EFFECT_COUNT = 3
TAKES = 4  # further scratches of the plectrum, in the rows after the effects, for uneven strokes
FIRST_KEY = 21  # strikes the tap alone, and the next two keys the scratches
EFFECT_S = 0.25
MAX_FRAMES = 48_000  # at 192 kHz
OVERRUN = TICK + LANES


class Effects(Struct):
    """A row runs on past `frames`: in silence, or from its start again for the finger's scratch."""

    frames: int
    rows: Floats = array(np.float32, EFFECT_COUNT + TAKES, MAX_FRAMES + OVERRUN)


class Playhead(Struct):
    frame: int  # at the start of this tick
    gain: Ramp


def fill_effects(effects: Effects, file: PluckedFile, rate_hz: float) -> None:
    modes_hz, scratch = [mode.hz for mode in file.body.modes], file.scratch
    frames = effects.frames = min(round(EFFECT_S * rate_hz), MAX_FRAMES)
    t = np.arange(frames, dtype=np.float64) / rate_hz
    ring = sum(np.sin(2 * np.pi * hz * t) * np.exp(-t * hz / 6) * min(modes_hz) / hz for hz in modes_hz)
    knock = (ring + 0.2 * _band(700, 0.9, frames) * np.exp(-t / 0.008)) * _rise(t, 0.002)
    squeak = _band(1500, 0.12, frames) + 0.6 * _band(3000, 0.3, frames)
    ending = _rise(t[::-1], 0.1)
    burst = _rise(t, 0.003) * np.exp(-t / scratch.decay_s) * ending
    scrape, *takes = (_band(scratch.hz, scratch.octaves, frames, 1 + i) * burst for i in range(1 + TAKES))
    levels_db = *structs.astuple(file.effects), *[file.effects.plectrum_scratch_db] * TAKES
    waves = knock * ending, scrape, squeak, *takes
    for row, level_db, wave in zip(effects.rows, levels_db, waves, strict=True):
        row[:frames] = 10 ** (level_db / 20) * wave / abs(wave).max()
    effects.rows[FINGER_SCRATCH, frames : frames + OVERRUN] = effects.rows[FINGER_SCRATCH, :OVERRUN]


def _rise(t: Doubles, seconds: float) -> Doubles:
    return np.sin(np.pi / 2 * np.minimum(t / seconds, 1)) ** 2


def _band(centre_hz: float, octaves: float, frames: int, seed: int = 1) -> Doubles:
    """A loop of noise at unit power. It is drawn bin by bin, so it is the same at every rate."""
    hz = (np.arange(frames // 2 + 1) + 1e-9) / EFFECT_S
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(len(hz)))
    wave = np.fft.irfft(np.exp(-((np.log2(hz / centre_hz) / octaves) ** 2)) * phases, frames)
    return wave / wave.std()


@inlined
def steer_effect(head: Playhead, effects: Effects, effect: int, elapsed: int, gain: float) -> None:
    """No frames have elapsed at the onset."""
    if elapsed == 0:
        head.frame = 0
        hold(head.gain, 0.0 if effect == FINGER_SCRATCH else gain)
    head.frame += elapsed
    if head.frame >= effects.frames:
        head.frame = head.frame - effects.frames if effect == FINGER_SCRATCH else effects.frames
    aim(head.gain, elapsed, gain)


@inlined
def add_effect(head: Playhead, effects: Effects, row: int, sound: Floats) -> None:
    """Add a tick of it."""
    frame, gain, slope = head.frame, head.gain.start, head.gain.slope
    if frame < effects.frames and abs(gain) + abs(slope) > 1e-9:
        for i in range(0, TICK, LANES):
            wave = load(effects.rows[row], frame + i)
            store(sound, i, load(sound, i) + (gain + slope * (counting() + i)) * wave)
