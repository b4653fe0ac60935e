"""One voice of the plucked model: a course of one to three strings, its pluck and its effects.

A tick is rendered whole when it starts, as long runs are much quicker than short ones.
"""

from collections.abc import Sequence

import numpy as np

from ..dsp.compiler import Renderer, inlined, kernel
from ..dsp.curves import TICK, clamp, ease, random_at
from ..dsp.lanes import LANES, load, spread, store
from ..dsp.memory import Doubles, Floats, Struct, array
from ..dsp.waveguide import (
    MARGIN,
    TAPS,
    Loss,
    String,
    advance_string,
    advance_trace,
    catch_string,
    convolve,
    design_loss,
    is_at_rest,
    lagrange,
    launch,
    returning,
    start_string,
    steer_string,
)
from ..dsp.waves import hz_of
from ..model import HIGHEST_PITCH, LOWEST_PITCH, Control, Cue, Wires
from .bridge import lay_on_bridge
from .effects import (
    EFFECT_COUNT,
    EFFECT_S,
    FINGER_SCRATCH,
    FIRST_KEY,
    PLECTRUM_SCRATCH,
    TAKES,
    TAP,
    Playhead,
    add_effect,
    steer_effect,
)
from .file import MAX_STRINGS, MOST_LAG, TOOLS
from .frets import Neck, move_finger, tie_frets
from .patch import PADDING, STEPS_PER_KEY, Excitation, Patch
from .spectra import HIGH_PITCH
from .stiffness import Stiffness, disperse, start_stiffness, stiff_frames

CONTROLS = (
    Control("decay", 0.1, 4, 1, "how long the strings ring, as a multiple of the instrument's own time"),
    Control("brightness", -1, 1, 0, "a softer or a harder pluck, from the next note on"),
    Control("sympathy", 0, 4, 1, "the ringing of the open strings, as a multiple of the instrument's own"),
    Control("excitation", 0, 2, 0, "what plucks the strings, from the next note on", ("own", *TOOLS)),
    Control("tap", 0, 4, 1, "the gain of a tap on the body, which key 21 strikes"),
    Control("plectrum_scratch", 0, 4, 1, "the gain of the plectrum's scratch, in a pluck or from key 22"),
    Control("finger_scratch", 0, 4, 1, "the gain of the finger's scratch, in a slide or from key 23"),
)
DECAY, BRIGHTNESS, SYMPATHY, EXCITATION, FIRST_GAIN = range(5)
HARDNESS, POSITION, LAG, SCRATCH, TRAITS = range(5)
PLECTRUM, FRET = TOOLS.index("plectrum"), len(TOOLS)

ROLL_SEMITONES = 0.5  # a fingertip rolls this far each way before it slides
FINGER_S = 0.03  # a finger's damping sets in over this time
FORGOTTEN_SEMITONES = 1e-5  # what is left of a slide when it no longer damps or scratches
BRISK_SEMITONES_PER_S = 30  # a slide this fast scratches at the full level
STRUCK_SCRATCH = 4  # a scratch that is played for its own sake, against one in passing
LONG_AGO = 2**31  # frames


class Stroke(Struct):
    """One pluck, or one blow of a fret."""

    tool: int
    excitation: int
    frame: int  # at the start of this tick
    gap_frames: float  # until the wave that set off towards the bridge passes again, inverted
    lag_frames: int  # until the weaker string is plucked
    soft: float
    edge: float
    scratch: float
    weights: Floats = array(np.float32, LANES)  # for the fraction of the gap


class State(Struct):
    stroke: Stroke
    strokes: int
    blow: Stroke
    neck: Neck
    playheads: Sequence[Playhead] = array(Playhead, EFFECT_COUNT)
    slid_semitones: float  # in about the last FINGER_S
    finger_pitch: float
    resting_pitch: float  # at which the strings are at rest, or NaN
    resting_decay: float
    resting_damping_per_s: float
    loss: Loss
    sound: Floats = array(np.float32, TICK + LANES)
    drives: Floats = array(np.float32, MAX_STRINGS, TICK + LANES)
    stiffnesses: Sequence[Stiffness] = array(Stiffness, MAX_STRINGS)
    strings: Sequence[String] = array(String, MAX_STRINGS)


@inlined
def _at_pitch(table: Doubles, pitch: float) -> float:
    step = int(pitch * STEPS_PER_KEY)
    return table[step] + (pitch * STEPS_PER_KEY - step) * (table[step + 1] - table[step])


@inlined
def design_string(
    loss: Loss, cue: Cue, patch: Patch, pitch: float, hz: float, ring: float, damping_per_s: float
) -> float:
    """Design a string that rings `ring` times as long as the notes say. Returns its period in frames."""
    longer = ring * cue.controls[DECAY]
    decay_per_s = _at_pitch(patch.decay_per_s, pitch) / longer + damping_per_s
    design_loss(loss, hz, cue.rate_hz, decay_per_s, _at_pitch(patch.treble_per_s, pitch) / longer)
    return cue.rate_hz / hz


@inlined
def _hz_of(cue: Cue, pitch: float) -> float:
    return cue.hz if pitch == cue.pitch else hz_of(pitch)


@kernel
def _tune(cue: Cue, patch: Patch, state: State, pitch: float, damping_per_s: float, afresh: bool) -> None:
    """Design each string of the course, and start or steer it. The note's period lies among theirs."""
    hz, elapsed = _hz_of(cue, pitch), 0 if cue.onset else cue.elapsed
    apart = _at_pitch(patch.detune, cue.pitch) * (1 + 0.25 * random_at(cue.seed, 0))
    # Handing over to a string that lags flattens a note for a while. Half of the worst of that is made up.
    handover_per_s = _at_pitch(patch.decay_per_s, pitch) * (1 - 1 / patch.aftersound)
    flat = min(patch.lag_s, MOST_LAG / hz) * handover_per_s / 4
    state.resting_pitch, state.resting_decay = pitch, cue.controls[DECAY]
    state.resting_damping_per_s = damping_per_s
    for i in range(patch.string_count):
        string, member = state.strings[i], patch.members[i]
        period_frames = design_string(state.loss, cue, patch, pitch, hz, member.ring, damping_per_s)
        period_frames *= 1 + apart * member.offset - flat / 2
        if patch.buzz.stretch:
            if afresh:
                start_stiffness(state.stiffnesses[i], patch.buzz.stretch, cue.rate_hz / hz)
            period_frames -= stiff_frames(state.stiffnesses[i], period_frames, cue.rate_hz)
        if afresh:
            start_string(string, state.loss, period_frames)
        else:
            steer_string(string, elapsed, state.loss, period_frames)
        lay_on_bridge(string, patch.buzz)
        if not is_at_rest(string):
            state.resting_pitch = np.nan


@inlined
def _stray(cue: Cue, patch: Patch, trait: int) -> float:
    """How far this stroke is from the usual in one of its TRAITS, up to 1 either way."""
    return patch.unevenness * random_at(cue.seed + 1, TRAITS * cue.strokes + trait)


@kernel
def _strike(stroke: Stroke, cue: Cue, patch: Patch, pitch: float, gain: float) -> None:
    stroke.excitation = 2 * stroke.tool + int(pitch >= HIGH_PITCH)
    excitation, force = patch.excitations[stroke.excitation], cue.velocity / 0.8
    way, hz = patch.ways[cue.strokes % 2], _hz_of(cue, pitch)
    octaves = 2.3 * cue.controls[BRIGHTNESS] + 0.2 * random_at(cue.seed, 1) + _stray(cue, patch, HARDNESS)
    hardness = force * abs(way.gain) * np.exp2(octaves)
    power = _at_pitch(excitation.soft_power, pitch) + hardness**2 * _at_pitch(excitation.edge_power, pitch)
    further = way.further * (1 + 0.2 * _stray(cue, patch, POSITION))  # which adds about as much power
    stroke.soft = way.gain * gain * force * np.sqrt(force / (power * further))
    stroke.edge = stroke.soft * hardness
    position = _at_pitch(patch.pluck_position, pitch) * (1 + 0.06 * random_at(cue.seed, 2))
    stroke.gap_frames = position * further * cue.rate_hz / hz
    store(stroke.weights, 0, lagrange(stroke.gap_frames - int(stroke.gap_frames)))
    lag_s = min(patch.lag_s, MOST_LAG / hz) * (1 + 0.12 * _stray(cue, patch, LAG))
    stroke.lag_frames = round(lag_s * cue.rate_hz)
    stroke.scratch = np.exp2(_stray(cue, patch, SCRATCH)) * patch.bright_scratch ** cue.controls[BRIGHTNESS]
    stroke.frame = 0


@inlined
def _start(cue: Cue, patch: Patch, state: State) -> None:
    pitch, choice = cue.onset_pitch, int(cue.controls[EXCITATION] + 0.5)
    _tune(cue, patch, state, pitch, 0.0, True)
    state.finger_pitch, state.slid_semitones, state.strokes = pitch, 0.0, 0
    tie_frets(state.neck, pitch)
    state.stroke.tool = choice - 1 if choice else patch.own_tool
    _strike(state.stroke, cue, patch, pitch, 1.0)
    blow = state.blow
    blow.tool, blow.excitation, blow.frame, blow.gap_frames = FRET, 0, LONG_AGO, 0.0
    blow.lag_frames = 0


@inlined
def _stopped_pitch(cue: Cue, patch: Patch, state: State, elapsed: int) -> float:
    """Where the neck stops the string. Each new fret strikes it, once the last blow is over."""
    if patch.fret_gain == 0:
        return cue.pitch
    crossed = move_finger(state.neck, cue.pitch - cue.vibrato_cents / 100, elapsed / cue.rate_hz)
    pitch = clamp(cue.pitch + state.neck.offset, LOWEST_PITCH, HIGHEST_PITCH)
    if crossed and cue.released_s == 0 and _is_over(patch, state.blow):
        _strike(state.blow, cue, patch, pitch, patch.fret_gain)
    return pitch


@inlined
def _steer(cue: Cue, patch: Patch, state: State, elapsed: int) -> None:
    state.stroke.frame += elapsed
    state.blow.frame += elapsed
    if cue.strokes != state.strokes and cue.released_s == 0:
        for i in range(patch.string_count):
            catch_string(state.strings[i], elapsed)
        state.strokes, state.playheads[PLECTRUM_SCRATCH].frame = cue.strokes, -elapsed
        _strike(state.stroke, cue, patch, cue.pitch, 0.9 + 0.1 * random_at(cue.seed, 2 + cue.strokes))
    finger_pitch = clamp(state.finger_pitch, cue.pitch - ROLL_SEMITONES, cue.pitch + ROLL_SEMITONES)
    state.slid_semitones *= 1 - elapsed / (FINGER_S * cue.rate_hz)
    state.slid_semitones += abs(finger_pitch - state.finger_pitch)
    state.finger_pitch = finger_pitch
    if state.slid_semitones < FORGOTTEN_SEMITONES:
        state.slid_semitones = 0.0
    damping_per_s = patch.slide_nepers * state.slid_semitones / FINGER_S
    damping_per_s += patch.release_per_s * ease(cue.released_s / FINGER_S)
    pitch = _stopped_pitch(cue, patch, state, elapsed)
    is_alike = cue.controls[DECAY] == state.resting_decay and damping_per_s == state.resting_damping_per_s
    if not (is_alike and pitch == state.resting_pitch):
        _tune(cue, patch, state, pitch, damping_per_s, False)


@inlined
def _effect_level(cue: Cue, state: State, effect: int) -> float:
    if _is_effect(cue):
        if cue.key != FIRST_KEY + effect:
            return 0.0
        swell = 4 * ease(cue.age_s / EFFECT_S) * ease(1 - cue.age_s / EFFECT_S)
        return 1.0 if effect == TAP else STRUCK_SCRATCH * (swell if effect == FINGER_SCRATCH else 1.0)
    if effect == FINGER_SCRATCH:
        return min(state.slid_semitones / (FINGER_S * BRISK_SEMITONES_PER_S), 1.0)
    return state.stroke.scratch if effect == PLECTRUM_SCRATCH and state.stroke.tool == PLECTRUM else 0.0


@inlined
def _effect_row(cue: Cue, patch: Patch, effect: int) -> int:
    if effect != PLECTRUM_SCRATCH or patch.unevenness == 0:
        return effect
    return EFFECT_COUNT + (cue.seed + cue.strokes) % TAKES


@inlined
def _is_effect(cue: Cue) -> bool:
    return FIRST_KEY <= cue.key < FIRST_KEY + EFFECT_COUNT and cue.key == int(cue.key)


@inlined
def _is_over(patch: Patch, stroke: Stroke) -> bool:
    frame = stroke.frame - stroke.lag_frames - stroke.gap_frames
    return frame > patch.excitations[stroke.excitation].frames + TAPS


@inlined
def _excitation_at(excitation: Excitation, frame: int) -> int:
    """Where a tick that starts at this frame lies in its rows. Beyond their ends it lies in silence."""
    return PADDING + min(max(frame, -PADDING), excitation.frames)


@kernel
def _pluck(patch: Patch, stroke: Stroke, lag_frames: int, drive: Floats, wires: Wires) -> None:
    """Add a tick of the stroke, less its echo, to `drive`. The wires serve as scratch."""
    excitation, frame = patch.excitations[stroke.excitation], stroke.frame - lag_frames
    direct = _excitation_at(excitation, frame)
    echo = _excitation_at(excitation, frame - int(stroke.gap_frames) - TAPS // 2)
    soft, edge = stroke.soft, stroke.edge
    for i in range(0, TICK + LANES, LANES):
        store(wires.send, i, soft * load(excitation.soft, echo + i) + edge * load(excitation.edge, echo + i))
    convolve(wires.send, 0, stroke.weights, wires.sound, 0, TICK)
    for i in range(0, TICK, LANES):
        wave = soft * load(excitation.soft, direct + i) + edge * load(excitation.edge, direct + i)
        store(drive, i, load(drive, i) + wave - load(wires.sound, i))


@inlined
def _drive(patch: Patch, state: State, wires: Wires) -> int:
    """Fill `drives`, and return how many: none, one that the strings share, or one for each."""
    plucked, struck = not _is_over(patch, state.stroke), not _is_over(patch, state.blow)
    count = patch.string_count if plucked and state.stroke.lag_frames else int(plucked or struck)
    for i in range(count):
        for frame in range(0, TICK, LANES):
            store(state.drives[i], frame, spread(0))
        if plucked:
            lag_frames = int(patch.members[i].lag * state.stroke.lag_frames)
            _pluck(patch, state.stroke, lag_frames, state.drives[i], wires)
        if struck:
            _pluck(patch, state.blow, 0, state.drives[i], wires)
    return count


@inlined
def _circulate(patch: Patch, state: State, drives: int) -> None:
    """Each stage takes the strings in turn, so that none waits for the stage before."""
    at, run, count = 0, TICK, patch.string_count
    for i in range(count):
        run = min(run, state.strings[i].longest_run)
    while at < TICK:
        end = min(at + run, TICK)
        for i in range(count):
            returning(state.strings[i], at, end)
        for i in range(count if drives else 0):
            wave, drive = state.strings[i].wave, state.drives[min(i, drives - 1)]
            for frame in range(at, end, LANES):
                store(wave, MARGIN + frame, load(wave, MARGIN + frame) + load(drive, frame))
        for i in range(count):
            wave = state.strings[i].wave
            if patch.buzz.stretch:
                disperse(state.stiffnesses[i], wave, at, end)
                wave = state.stiffnesses[i].wave
            launch(state.strings[i], wave, at, end)
        at = end


@inlined
def _vibrate(cue: Cue, patch: Patch, state: State, wires: Wires) -> None:
    if cue.onset:
        _start(cue, patch, state)
    else:
        for i in range(patch.string_count):
            advance_string(state.strings[i], cue.elapsed)
            if patch.buzz.stretch:
                advance_trace(state.stiffnesses[i].wave, cue.elapsed)
    _steer(cue, patch, state, 0 if cue.onset else cue.elapsed)
    _circulate(patch, state, _drive(patch, state, wires))


@inlined
def _render_tick(cue: Cue, patch: Patch, state: State, wires: Wires) -> None:
    count = 0 if _is_effect(cue) else patch.string_count
    if count:
        _vibrate(cue, patch, state, wires)
    for frame in range(0, TICK, LANES):
        sound = spread(0)
        for i in range(count):
            sound += patch.members[i].share * load(state.strings[i].wave, MARGIN + frame)
        store(state.sound, frame, sound)
    for effect in range(EFFECT_COUNT):
        head, level = state.playheads[effect], _effect_level(cue, state, effect)
        gain = cue.controls[FIRST_GAIN + effect] * cue.velocity / 0.8 * level
        steer_effect(head, patch.effects, effect, 0 if cue.onset else cue.elapsed, gain)
        add_effect(head, patch.effects, _effect_row(cue, patch, effect), state.sound)


@Renderer
def render(cue: Cue, patch: Patch, state: State, wires: Wires, frames: int) -> int:
    if cue.at == 0:
        _render_tick(cue, patch, state, wires)
    for i in range(0, frames, LANES):
        sound = load(state.sound, cue.at + i)
        store(wires.sound, i, sound)
        store(wires.send, i, sound)
    return 0
