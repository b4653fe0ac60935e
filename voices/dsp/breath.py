"""The sound of the air, for any blown model. It follows "A continuous time model for Karnatic flute music
synthesis": each key has its own noise, and a moving pitch activates its neighbours in turn.

    pitch ── activations × noise of the neighbouring keys ── envelope ── air

A model keeps a `Wind` in its file, a `WindPatch` in its patch and a `Breath` in its state. It calls
`steer_breath` once a tick, and adds `breath_at` to its tone.
"""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from msgspec import Meta

from ..instrument import Decibels, Hertz, Table
from ..model import NOMINAL_RMS, Control, Cue
from .compiler import inlined
from .curves import TICK, Ramp, aim, clamp, hold, random_at, reached, wander
from .lanes import Lanes, counting, load
from .memory import CACHE_LINE, Doubles, Ints, Struct, array, prefetch
from .waves import LOOP_FRAMES, LOUDEST_LOOP, NoiseLoop, fill_loop, loop_frequencies_hz

KEYS = 129  # one past the highest, so that every pitch has a key on each side
MAX_LOOPS = 48
BINS_A_STEP = 4  # a loop has finer bins than its spectrum needs, and loading should be quick
MAX_REGISTER = 4
BANDS_HZ = 250 * 2 ** (np.arange(13) / 2)  # half octaves, up to 16 kHz
PEAK_WIDTH = 0.07  # as a share of the spacing of the resonances
BORE_CUTOFF_HZ = 3500  # above this, waves leave by the open holes and do not resonate

NOISE_CONTROL = Control("noise", 0, 4, 1, "breath noise, as a multiple of the instrument's own")
BRIGHTNESS_CONTROL = Control("brightness", -1, 1, 0, "tilts the harmonics down or up")


class WindNote(Table, kw_only=True):
    """One note's noise: a hiss, with a peak at each resonance of the bore."""

    hz: Hertz
    level_db: Decibels  # of all of it, against the tone
    peak_db: Decibels  # of the first peak, against the hiss
    register: Annotated[int, Meta(ge=1, le=MAX_REGISTER)] = 1  # which of the resonances the note is
    hiss_db: Annotated[list[Decibels], Meta(min_length=len(BANDS_HZ), max_length=len(BANDS_HZ))]  # its shape


class Wind(Table):
    attack_db: Decibels  # how much louder it is before the tone speaks
    notes: Annotated[list[WindNote], Meta(min_length=1, max_length=KEYS)]
    cutoff_hz: Annotated[float, Meta(ge=200, le=20_000)] = BORE_CUTOFF_HZ  # the peaks fade above it


class WindPatch(Struct):
    gust: float
    rise_s: float
    loop_gain: float
    loop_of_key: Ints = array(np.int64, KEYS)
    loops: Sequence[NoiseLoop] = array(NoiseLoop, MAX_LOOPS)


class Breath(Struct):
    """Two keys' noises sound at a time: `share` of the next one, and the rest of the present one."""

    level: Ramp
    frame: int
    key: int
    next_key: int
    share: Ramp


def resonances(
    hz: Doubles, note_hz: float, peak_db: float, register: int, cutoff_hz: float = BORE_CUTOFF_HZ
) -> Doubles:
    """The power that the bore gives to a hiss: peaks that fall above the note, and no rumble."""
    place = hz * (register / note_hz)
    order = np.maximum(np.rint(place), 1)
    heights = 10 ** (peak_db / 10) / np.square(np.maximum(order / register, 1))
    peaks = heights / (1 + np.square(2 / PEAK_WIDTH * (place - order)))
    return (1 + peaks * _below(hz / cutoff_hz)) * (1 - _below(2 * place))


def _below(ratio: Doubles) -> Doubles:
    return 1 / (1 + np.square(np.square(ratio)))


def hiss(hz: Doubles, hiss_db: Doubles) -> Doubles:
    """The power of a hiss between its bands. It dies away above the last."""
    return np.interp(hz, [*BANDS_HZ, 20_000], [*10 ** (hiss_db / 10), 0])


def prepare_wind(
    patch: WindPatch, wind: Wind, keys: tuple[int, int], attack_s: float, rate_hz: float
) -> None:
    patch.gust, patch.rise_s = 10 ** (wind.attack_db / 20), attack_s / 4
    # Outside the instrument's range a key borrows the noise of its octave, as the paper's notes do.
    lowest, count = keys[0], min(max(keys[1] - keys[0] + 1, 12), MAX_LOOPS)
    for key in range(KEYS):
        patch.loop_of_key[key] = min(
            range((key - lowest) % 12, count, 12), key=lambda i: abs(lowest + i - key)
        )

    notes, hz = sorted(wind.notes, key=lambda note: note.hz), loop_frequencies_hz(rate_hz)
    octaves = np.log2([note.hz for note in notes])
    columns = np.transpose([[note.level_db, note.peak_db, *note.hiss_db] for note in notes])
    patch.loop_gain = 10 ** (columns[0].max() / 20) / LOUDEST_LOOP
    for i in range(count):
        note_hz = 440 * 2 ** ((lowest + i - 69) / 12)
        row = np.array([np.interp(np.log2(note_hz), octaves, column) for column in columns])
        register = notes[abs(octaves - np.log2(note_hz)).argmin()].register
        bore = resonances(hz[::BINS_A_STEP], note_hz, row[1], register, wind.cutoff_hz)
        power = np.repeat(hiss(hz[::BINS_A_STEP], row[2:]) * bore, BINS_A_STEP)[: len(hz)]
        fill_loop(patch.loops[i], np.sqrt(power * (10 ** (row[0] / 10) / power.sum())) / patch.loop_gain)


@inlined
def _activate(breath: Breath, elapsed: int, pitch: float) -> None:
    """Follow the pitch from key to key. A noise is swapped for another only while it is silent."""
    share = reached(breath.share, elapsed)
    if share > 1 - 1e-6:
        breath.key, share = breath.next_key, 0.0
    away = pitch - breath.key
    if share < 1e-6:
        breath.next_key = breath.key + int(away if abs(away) > 1 else np.sign(away))
    apart = breath.next_key - breath.key
    hold(breath.share, share)
    aim(breath.share, 0, clamp(away * apart, 0.0, 1.0) if abs(apart) <= 1 else 1.0)


@inlined
def blowing(cue: Cue, unsteadiness: float) -> tuple[float, float]:
    """The level that the player blows at, and the share by which it has wandered."""
    force = cue.velocity * cue.breath / 0.8
    unsteady = unsteadiness * (wander(cue.seed, 2.3 * cue.age_s) + wander(~cue.seed, 9 * cue.age_s) / 3)
    return NOMINAL_RMS * force * np.sqrt(force) * (1 + unsteady), unsteady


@inlined
def steer_breath(breath: Breath, patch: WindPatch, cue: Cue, level: float, attack: float) -> None:
    """`level` is the tone's RMS without its attack, times the noise control. `attack` runs from 0 to 1."""
    if cue.onset:
        hold(breath.level, 0.0)
        hold(breath.share, 0.0)
        breath.frame, breath.key = int((1 + random_at(cue.seed, 0)) * LOOP_FRAMES), int(cue.onset_pitch)
    # The air arrives before the tone, and is at its loudest until the tone takes over.
    air = patch.loop_gain * clamp(cue.age_s / patch.rise_s, 0.0, 1.0)
    aim(breath.level, cue.elapsed, level * air * (1 + (patch.gust - 1) * clamp(1 - attack, 0.0, 1.0)))
    _activate(breath, cue.elapsed, cue.pitch)
    breath.frame = (breath.frame + cue.elapsed) % LOOP_FRAMES
    if cue.onset:  # no tick has gone before to ask for these
        for key in breath.key, breath.next_key:
            for at in range(0, TICK + 1, CACHE_LINE // 2):
                prefetch(patch.loops[patch.loop_of_key[key]].samples, breath.frame + at)


@inlined
def _noise(patch: WindPatch, key: int, frame: int) -> Lanes:
    samples = patch.loops[patch.loop_of_key[key]].samples
    prefetch(samples, frame + TICK)
    return load(samples, frame)


@inlined
def breath_at(breath: Breath, patch: WindPatch, at: int) -> Lanes:
    """The noise from frame `at` of the tick on."""
    t = counting() + at
    noise = _noise(patch, breath.key, breath.frame + at)
    noise += reached(breath.share, t) * (_noise(patch, breath.next_key, breath.frame + at) - noise)
    return reached(breath.level, t) * noise
