"""Formant wave functions: every period starts one grain for each of five formants.

    vowel, singer ── formants ──┐
    pitch ── start of a period ─┴─ grains ── + glottal flow ── envelope ── + breath ── sound

Rodet's grain is exp(-pi bandwidth t) sin(2 pi hz t), faded in over its skirt by (1 - cos(pi t / skirt)) / 2.
The formants share one skirt, and it ends before the next begins. So five one-pole states hold the newest
grain while it is faded in, and five more hold all the older ones.
"""

import numpy as np

from ..dsp.breath import NOISE_CONTROL, breath_at, steer_breath
from ..dsp.compiler import Renderer, inlined, kernel
from ..dsp.curves import TICK, Frames, Ramp, aim, hold, random_at, reached, spline_at, wander
from ..dsp.lanes import (
    LANES,
    Lanes,
    at_least,
    at_most,
    counting,
    lane,
    load,
    magnitude,
    register_lanes,
    spread,
    store,
    total,
)
from ..dsp.memory import copy
from ..dsp.waves import cos_turns, hz_of
from ..model import NOMINAL_RMS, Control, Cue, Wires
from .file import CHEST, DEFAULT_SINGER, FORMANTS, HZ, ROW, ROWS, SINGERS, VOWELS, WANDER, Patch
from .poles import Grains, State, each, faded, got, put, rung, summed, times
from .tuning import tune

CONTROLS = (
    Control("vowel", 0, len(VOWELS) - 1, 0, "what a voice sings", VOWELS),
    Control(
        "singer", 0, len(SINGERS) - 1, SINGERS.index(DEFAULT_SINGER), "whose formants a voice has", SINGERS
    ),
    NOISE_CONTROL,
    Control("brightness", -1, 1, 0, "tilts the harmonics down or up"),
)
VOWEL, SINGER, NOISE, BRIGHTNESS = range(len(CONTROLS))

MOUTH_S = 0.03  # the time constant of a change of vowel
STILL = 2e-5  # a smaller change of pitch or brightness is not worth new poles
SETTLED = 0.002  # the mouth stops this near its goal
SLOW_HZ, FAST_HZ = 0.6, 1.7  # of the two sines that move a formant's level


@inlined
def _move_mouth(cue: Cue, patch: Patch, state: State) -> bool:
    """Head for the shape that lies between two vowels of two singers. Returns whether the mouth moved."""
    if (
        not cue.onset
        and state.settled
        and cue.controls[VOWEL] == state.vowel
        and cue.controls[SINGER] == state.singer
    ):
        return False
    state.vowel, state.singer, away = cue.controls[VOWEL], cue.controls[SINGER], spread(0, ROW)
    s, v = min(int(cue.controls[SINGER]), len(SINGERS) - 2), min(int(cue.controls[VOWEL]), len(VOWELS) - 2)
    onward, across = cue.controls[VOWEL] - v, cue.controls[SINGER] - s
    share = min(cue.elapsed / (MOUTH_S * cue.rate_hz), 1.0)
    for row in range(ROWS):
        a, b = each(patch.shapes[s, v, row]), each(patch.shapes[s, v + 1, row])
        c, d = each(patch.shapes[s + 1, v, row]), each(patch.shapes[s + 1, v + 1, row])
        this, other = a + onward * (b - a), c + onward * (d - c)
        goal, now = this + across * (other - this), each(state.mouth[row])
        store(state.mouth[row], 0, goal if cue.onset else now + share * (goal - now))
        away += magnitude(goal - now) / (goal + 0.01)
    state.settled = cue.onset or total(away) < ROW * SETTLED
    return True


@inlined
def _fading(cue: Cue, patch: Patch, state: State) -> Lanes:
    """How much is left of each formant of a struck note."""
    if not patch.struck:
        return spread(1, ROW)
    prompt_s = patch.prompt_s * (1 - np.exp(-cue.age_s / patch.prompt_s))
    spent_s = prompt_s + patch.aftersound * (cue.age_s - prompt_s)
    return faded(each(patch.decay_per_s) * (spent_s * state.haste))


@inlined
def _wandering(cue: Cue, state: State) -> Lanes:
    """A gain for each formant, which never moves in step with another's."""
    nepers, gains = spread(0, ROW), spread(1, ROW)
    if state.mouth[WANDER, 1] > 0:
        turns = each(state.paces) * (cue.age_s + 10)  # by when their phases are scattered
        nepers = each(state.mouth[WANDER]) * (cos_turns(SLOW_HZ * turns) + cos_turns(FAST_HZ * turns))
        gains = faded(nepers)
    store(state.drift, 0, spread(0, ROW) if cue.onset else (each(state.strayed) - nepers) * (1 / cue.elapsed))
    store(state.strayed, 0, nepers)
    return gains


@kernel
def _steer(cue: Cue, patch: Patch, state: State) -> None:
    if cue.onset:
        state.grains.due_turns, state.grains.risen = 0.0, 1.0
        state.haste = patch.per_octave ** (cue.onset_pitch / 12 - 5)
        hold(state.dc, 0.0)
        hold(state.fundamental, 0.0)
        hold(state.chest, 0.0)
        hold(state.step, hz_of(cue.onset_pitch) / cue.rate_hz)
        hold(state.level, 0.0)
        put(state.grains.older, (spread(0, ROW), spread(0, ROW)))
        for pole in range(ROW):
            state.paces[pole] = 1 + 0.3 * random_at(cue.seed, 1 + pole % FORMANTS)
    attack, release = spline_at(patch.attack, cue.age_s), spline_at(patch.release, cue.released_s)
    unsteady = patch.unsteadiness * (wander(cue.seed, 2.3 * cue.age_s) + wander(~cue.seed, 9 * cue.age_s) / 3)
    force = cue.velocity * (1.0 if patch.struck else cue.breath) / 0.8
    level = NOMINAL_RMS * patch.gain * force * np.sqrt(force) * release * (1 + unsteady)
    brightness = patch.brightening * (force * release - 1) + cue.controls[BRIGHTNESS]
    fading = _fading(cue, patch, state)
    if (
        _move_mouth(cue, patch, state)
        or abs(cue.hz - state.tuned_hz) > STILL * cue.hz
        or abs(brightness - state.tuned_brightness) > STILL
    ):
        tune(cue, state, brightness)
    hz = each(state.mouth[HZ])
    fading *= 1 + unsteady * hz / (hz + 1000)  # the upper formants wander most
    fading *= _wandering(cue, state)
    store(state.next_kick, 0, fading * each(state.full_kick))
    aim(state.dc, cue.elapsed, total(fading * each(state.full_dc)))
    aim(state.fundamental, cue.elapsed, lane(fading, 0) * state.full_fundamental)
    aim(state.chest, cue.elapsed, state.mouth[CHEST, 0])
    aim(state.step, cue.elapsed, cue.hz / cue.rate_hz)
    state.rise = max(1 / state.skirt_frames, state.step.start)  # a skirt never outlasts its period
    aim(state.level, cue.elapsed, level * attack)
    air = level * lane(fading, FORMANTS - 1) * cue.controls[NOISE]
    steer_breath(state.breath, patch.wind, cue, air, attack)


@inlined
def _turns_in(step: Ramp, frames: Frames) -> Frames:
    return frames * (step.start + frames * (step.slope / 2))


@inlined
def _next_grain(step: Ramp, turns: float) -> float:
    """The frame on which it begins."""
    return 2 * turns / (step.start + np.sqrt(max(step.start**2 + 2 * step.slope * turns, 0.0)))


@inlined
def _skirt(risen: Lanes) -> Lanes:
    """sin²(pi / 2 × risen), to a part in a million, and flat before 0 and after 1."""
    x = at_most(at_least(risen, 0.0), 1.0)
    s = x * x
    sine = x * (1.570791 + s * (-0.6458928 + s * (0.0794343 + s * -0.0043325)))
    return sine * sine


@inlined
def _join_older(grains: Grains) -> None:
    older, newest = got(grains.older), got(grains.newest)
    put(grains.older, (older[0] + newest[0], older[1] + newest[1]))


@inlined
def _begin_grain(state: State, grains: Grains, frame: float, at: int) -> None:
    """It is traced back to frame `at`, since its skirt hides it until it begins."""
    kick = each(state.next_kick) * (1 + each(state.drift) * (frame - TICK))
    real, imaginary = rung(state, at - frame, each(state.phases))
    put(grains.newest, (kick * real, kick * imaginary))
    grains.risen, grains.due_turns = (at - frame) * state.rise, grains.due_turns + 1


@inlined
def _add_newest(state: State, grains: Grains, at: int) -> None:
    skirt = _skirt(grains.risen + state.rise * counting())
    store(state.tone, at, load(state.tone, at) + skirt * summed(state, grains.newest))


@kernel
def _ring(state: State, grains: Grains, frames: int) -> None:
    """Run the grains through the first frames of the tick, a vector at a time."""
    due = _next_grain(state.step, grains.due_turns)
    for at in range(0, frames, LANES):
        store(state.tone, at, summed(state, grains.older))
        run, rising = min(LANES, frames - at), grains.risen < 1
        if rising:
            _add_newest(state, grains, at)
        while due <= at + run - 1:
            if rising:
                _join_older(grains)
            _begin_grain(state, grains, due, at)
            _add_newest(state, grains, at)
            due, rising = _next_grain(state.step, grains.due_turns), True
        stride = got(state.stride) if run == LANES else rung(state, float(run), spread(0, ROW))
        put(grains.older, times(got(grains.older), stride))
        if rising:
            put(grains.newest, times(got(grains.newest), stride))
            grains.risen += run * state.rise
            if grains.risen >= 1:
                _join_older(grains)
    grains.due_turns -= _turns_in(state.step, float(frames))


@inlined
def _flow(cosine: Lanes, chest: Lanes) -> Lanes:
    """The first three harmonics of the glottal flow, made from the first."""
    twice = cosine + cosine
    second = twice * cosine - 1
    return cosine + chest * (second + chest * (twice * second - cosine))


@inlined
def _stepped(ramp: Ramp) -> tuple[Lanes, Lanes]:
    """Its first register of frames, and what takes each register to the next."""
    width = register_lanes()
    return ramp.start + ramp.slope * counting(width), spread(ramp.slope * width, width)


@inlined
def _run_fundamental(state: State) -> None:
    """It has a loop of its own, since two short chains of arithmetic run faster than one long one."""
    step = state.step
    turns = _turns_in(step, counting()) - state.before.due_turns
    pace, quickening = LANES * reached(step, counting() + LANES / 2), step.slope * LANES**2
    for at in range(0, TICK, LANES):
        store(state.cosine, at, cos_turns(turns))
        turns, pace = turns + pace, pace + quickening


@inlined
def _add_flow(state: State) -> None:
    """Add the glottal flow to the grains, and shape both by the envelope."""
    width = register_lanes()
    (dc, dc_step), (height, height_step) = _stepped(state.dc), _stepped(state.fundamental)
    (chest, chest_step), (level, level_step) = _stepped(state.chest), _stepped(state.level)
    has_chest = state.chest.start != 0 or state.chest.slope != 0
    for at in range(0, TICK, width):
        flow = load(state.cosine, at, width)
        if has_chest:
            flow, chest = _flow(flow, chest), chest + chest_step
        store(state.tone, at, level * (load(state.tone, at, width) - dc + height * flow))
        dc, height, level = dc + dc_step, height + height_step, level + level_step


@Renderer
def render(cue: Cue, patch: Patch, state: State, wires: Wires, frames: int) -> int:
    if cue.at == 0:
        if cue.elapsed < TICK and not cue.onset:  # the last tick was run whole, but ended early
            copy(state.grains, state.before)
            _ring(state, state.grains, cue.elapsed)
        _steer(cue, patch, state)
        copy(state.before, state.grains)
        _ring(state, state.grains, TICK)
        _run_fundamental(state)
        _add_flow(state)
    for i in range(0, frames, LANES):
        store(wires.sound, i, load(state.tone, cue.at + i) + breath_at(state.breath, patch.wind, cue.at + i))
    return cue.released_s == 0 and not patch.struck
