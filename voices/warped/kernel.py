"""Subtractive synthesis, from "Khlui-Phiang-Aw sound synthesis using a warped FIR filter".

    pitch ─┬─ DPW sawtooth ── decimate ── warped FIR ── interpolate ── envelope ─┬─ sound
           └─ wind noise ────────────────────────────────────────────────────────┘

The filters have memory and a tick can end anywhere, so the low rate keeps its own time: a batch of tone
is made whenever the last one runs out.
"""

import numpy as np

from ..dsp.breath import BRIGHTNESS_CONTROL, NOISE_CONTROL, Breath, blowing, breath_at, steer_breath
from ..dsp.compiler import Renderer, inlined, kernel
from ..dsp.curves import Ramp, aim, clamp, hold, reached, spline_at
from ..dsp.lanes import LANES, Lanes, counting, if_less, load, spread, store
from ..dsp.memory import Floats, Struct, array
from ..dsp.warping import WarpedFilter, run_filter, start_filter
from ..dsp.waves import hz_of
from ..model import Cue, Wires
from .file import BATCH, FILTERS_A_KEY, MAX_FACTOR, SPAN, Patch

SETTLING_BATCHES = 4  # the chain is filled before the onset, so that its delay does not make a note late

CONTROLS = (NOISE_CONTROL, BRIGHTNESS_CONTROL)
NOISE, BRIGHTNESS = range(len(CONTROLS))


class State(Struct):
    turns: float
    pitch: float  # at the end of the batch
    step: float  # turns a frame, likewise
    slope: float  # of the step, over the batch
    brightness: float
    played: int  # frames of this batch
    level: Ramp
    breath: Breath
    fir: WarpedFilter
    ringing: Floats = array(np.float32, SPAN)  # what the sawtooth's falls leave to the next batch
    low: Floats = array(np.float32, SPAN + BATCH + LANES)  # the end of the last batch, and then this one
    tone: Floats = array(np.float32, BATCH * MAX_FACTOR + LANES)


@inlined
def _fall(patch: Patch, frame: float, sample: int) -> Lanes:
    """Low samples, from `sample` on, of a fall from 0 to -2 at a time in the batch."""
    whole, part = divmod(np.uint32(frame), np.uint32(patch.factor))
    place = BATCH + sample - np.int64(whole)
    early, late = load(patch.falls[part], place), load(patch.falls[part + np.uint32(1)], place)
    return early + (frame - np.floor(frame)) * (late - early)


@inlined
def _oscillate(patch: Patch, state: State, step: float) -> None:
    """The differentiated parabolic wave, already decimated, while its frequency moves to `step`.

    That wave is a ramp which falls once a turn. The lowpass only delays the ramp, and what it makes of a
    fall is in a table. So nothing need be done at the full rate.
    """
    frames = BATCH * patch.factor
    slope = (step - state.step) / frames
    t = (counting() + (1 - SPAN // 2)) * patch.factor
    bend = if_less(t, 0, state.slope, slope)
    first = 2 * state.turns - 1 + t * (2 * state.step + t * bend) + load(state.ringing, 0)
    t += LANES * patch.factor
    second, ringing = 2 * state.turns - 1 + t * (2 * state.step + t * slope), spread(0)

    turns = state.turns + frames * (state.step + step) / 2
    for turn in range(int(turns)):
        ahead = turn + 1 - state.turns
        step_there = np.sqrt(max(state.step * state.step + 2 * slope * ahead, 0.0))
        frame = min(2 * ahead / (state.step + step_there), frames - 1e-6)
        first += _fall(patch, frame, 0)
        second += _fall(patch, frame, LANES)
        ringing += _fall(patch, frame, BATCH) + 2
    store(state.low, 0, load(state.low, BATCH))
    store(state.low, SPAN, first)
    store(state.low, SPAN + LANES, second)
    store(state.ringing, 0, ringing)
    state.turns, state.step, state.slope = turns - int(turns), step, slope


@inlined
def _taps(patch: Patch, pitch: float, brightness: float) -> Lanes:
    """A blend of the four nearest filters."""
    place = pitch * FILTERS_A_KEY
    below, above, share = patch.taps[int(place)], patch.taps[int(place) + 1], place - int(place)
    side = 2 if brightness > 0 else 0
    plain = (1 - share) * load(below[1], 0) + share * load(above[1], 0)
    tilted = (1 - share) * load(below[side], 0) + share * load(above[side], 0)
    return plain + abs(brightness) * (tilted - plain)


@kernel
def _make_batch(patch: Patch, state: State, pitch: float, step: float) -> None:
    _oscillate(patch, state, step)
    # A change of pitch takes about a batch to reach the taps, so they follow a batch behind.
    run_filter(state.fir, patch.warp, _taps(patch, state.pitch, state.brightness), state.low, SPAN, BATCH)
    state.pitch, state.played = pitch, 0


@inlined
def _interpolate(patch: Patch, state: State) -> None:
    """Each frame is the low samples in reach, weighted by the lowpass as it lies from there.

    The two halves of a batch have the same weights.
    """
    for i in range(patch.factor):
        low, weights = state.low[patch.first_in_reach[i] :], patch.interpolator[i]
        first = second = spread(0)
        for j in range(patch.reach):
            first += low[j] * load(weights[j], 0)
            second += low[j + LANES] * load(weights[j], 0)
        store(state.tone, LANES * i, first)
        store(state.tone, LANES * (i + patch.factor), second)


@inlined
def _step(patch: Patch, cue: Cue, hz: float) -> float:
    """Turns a frame. A pitch that the low rate cannot hold is silent, and need not be followed."""
    return min(hz / cue.rate_hz, 0.5 / patch.factor)


@kernel
def _start(cue: Cue, patch: Patch, state: State) -> None:
    state.turns, state.pitch, state.slope = 0.0, cue.onset_pitch, 0.0
    state.step = _step(patch, cue, hz_of(cue.onset_pitch))
    store(state.ringing, 0, spread(0))
    for i in range(0, len(state.low), LANES):
        store(state.low, i, spread(0))
    start_filter(state.fir, _taps(patch, state.pitch, state.brightness))
    for _ in range(SETTLING_BATCHES):
        _make_batch(patch, state, state.pitch, state.step)
    state.played = BATCH * patch.factor


@kernel
def _steer(cue: Cue, patch: Patch, state: State) -> None:
    attack, release = spline_at(patch.attack, cue.age_s), spline_at(patch.release, cue.released_s)
    force = cue.velocity * cue.breath / 0.8
    level, unsteady = blowing(cue, patch.unsteadiness)
    level *= release
    # A harder breath is brighter, and the upper harmonics speak last and stop first.
    brightness = 0.3 * (force * attack * release - 1) + 0.5 * unsteady + cue.vibrato_cents / 200
    state.brightness = clamp(brightness + cue.controls[BRIGHTNESS], -1.0, 1.0)
    if cue.onset:
        hold(state.level, 0.0)
        _start(cue, patch, state)
    aim(state.level, cue.elapsed, level * attack)
    steer_breath(state.breath, patch.wind, cue, level * cue.controls[NOISE], attack)


@Renderer
def render(cue: Cue, patch: Patch, state: State, wires: Wires, frames: int) -> int:
    if cue.at == 0:
        _steer(cue, patch, state)
    i = 0
    while i < frames:
        if state.played == BATCH * patch.factor:
            _make_batch(patch, state, cue.pitch, _step(patch, cue, cue.hz))
            _interpolate(patch, state)
        run = min(frames - i, BATCH * patch.factor - state.played)
        for j in range(0, run, LANES):
            at = cue.at + i + j
            tone = reached(state.level, counting() + at) * load(state.tone, state.played + j)
            store(wires.sound, i + j, tone + breath_at(state.breath, patch.wind, at))
        i, state.played = i + run, state.played + run
    return cue.released_s == 0
