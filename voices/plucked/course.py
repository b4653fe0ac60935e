"""One voice of the plucked model: a course of one to three strings, its pluck and its effects."""

from collections.abc import Sequence

import numpy as np

from ..dsp.compiler import Renderer, inlined, kernel
from ..dsp.curves import TICK, clamp, ease, random_at
from ..dsp.lanes import LANES, Lanes, load, spread, store
from ..dsp.memory import Doubles, Floats, Struct, array
from ..dsp.waveguide import (
    MARGIN,
    TAPS,
    Loss,
    String,
    catch_string,
    design_loss,
    interpolate,
    is_at_rest,
    launch,
    returning,
    run_length,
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
from .patch import STEPS_PER_KEY, Patch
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


class State(Struct):
    stroke: Stroke
    strokes: int
    blow: Stroke
    neck: Neck
    playheads: Sequence[Playhead] = array(Playhead, EFFECT_COUNT)
    slid_semitones: float  # in about the last FINGER_S
    finger_pitch: float
    resting_pitch: float  # at which the undamped strings are at rest, or NaN
    resting_decay: float
    loss: Loss
    launched: int  # frames of this tick
    sound: Floats = array(np.float32, TICK + LANES)
    stiffnesses: Sequence[Stiffness] = array(Stiffness, MAX_STRINGS)
    strings: Sequence[String] = array(String, MAX_STRINGS)


@inlined
def _at_pitch(table: Doubles, pitch: float) -> float:
    step = int(pitch * STEPS_PER_KEY)
    return table[step] + (pitch * STEPS_PER_KEY - step) * (table[step + 1] - table[step])


@kernel
def design_string(
    loss: Loss, cue: Cue, patch: Patch, pitch: float, ring: float, damping_per_s: float
) -> float:
    """Design a string that rings `ring` times as long as the notes say. Returns its period in frames."""
    hz, longer = hz_of(pitch), ring * cue.controls[DECAY]
    decay_per_s = _at_pitch(patch.decay_per_s, pitch) / longer + damping_per_s
    design_loss(loss, hz, cue.rate_hz, decay_per_s, _at_pitch(patch.treble_per_s, pitch) / longer)
    return cue.rate_hz / hz


@inlined
def _design(cue: Cue, patch: Patch, state: State, string: int, pitch: float, damping_per_s: float) -> float:
    """Design one string of the course, and return its own period. The note's lies among them."""
    member = patch.members[string]
    period_frames = design_string(state.loss, cue, patch, pitch, member.ring, damping_per_s)
    apart = _at_pitch(patch.detune, cue.pitch) * (1 + 0.25 * random_at(cue.seed, 0))
    # Handing over to a string that lags flattens a note for a while. Half of the worst of that is made up.
    handover_per_s = _at_pitch(patch.decay_per_s, pitch) * (1 - 1 / patch.aftersound)
    flat = min(patch.lag_s, MOST_LAG * period_frames / cue.rate_hz) * handover_per_s / 4
    period_frames *= 1 + apart * member.offset - flat / 2
    if patch.buzz.stretch:
        period_frames -= stiff_frames(state.stiffnesses[string], period_frames, cue.rate_hz)
    return period_frames


@inlined
def _stray(cue: Cue, patch: Patch, trait: int) -> float:
    """How far this stroke is from the usual in one of its TRAITS, up to 1 either way."""
    return patch.unevenness * random_at(cue.seed + 1, TRAITS * cue.strokes + trait)


@kernel
def _strike(stroke: Stroke, cue: Cue, patch: Patch, pitch: float, gain: float) -> None:
    stroke.excitation = 2 * stroke.tool + int(pitch >= HIGH_PITCH)
    excitation, force = patch.excitations[stroke.excitation], cue.velocity / 0.8
    way = patch.ways[cue.strokes % 2]
    octaves = 2.3 * cue.controls[BRIGHTNESS] + 0.2 * random_at(cue.seed, 1) + _stray(cue, patch, HARDNESS)
    hardness = force * abs(way.gain) * np.exp2(octaves)
    power = _at_pitch(excitation.soft_power, pitch) + hardness**2 * _at_pitch(excitation.edge_power, pitch)
    further = way.further * (1 + 0.2 * _stray(cue, patch, POSITION))  # which adds about as much power
    stroke.soft = way.gain * gain * force * np.sqrt(force / (power * further))
    stroke.edge = stroke.soft * hardness
    position = _at_pitch(patch.pluck_position, pitch) * (1 + 0.06 * random_at(cue.seed, 2))
    stroke.gap_frames = position * further * cue.rate_hz / hz_of(pitch)
    lag_s = min(patch.lag_s, MOST_LAG / hz_of(pitch)) * (1 + 0.12 * _stray(cue, patch, LAG))
    stroke.lag_frames = round(lag_s * cue.rate_hz)
    stroke.scratch = np.exp2(_stray(cue, patch, SCRATCH)) * patch.bright_scratch ** cue.controls[BRIGHTNESS]
    stroke.frame = 0


@inlined
def _start(cue: Cue, patch: Patch, state: State) -> None:
    pitch, choice = cue.onset_pitch, int(cue.controls[EXCITATION] + 0.5)
    for i in range(patch.string_count):
        if patch.buzz.stretch:
            start_stiffness(state.stiffnesses[i], patch.buzz.stretch, cue.rate_hz / hz_of(pitch))
        start_string(state.strings[i], state.loss, _design(cue, patch, state, i, pitch, 0.0))
    state.finger_pitch, state.slid_semitones, state.strokes = pitch, 0.0, 0
    state.resting_pitch = np.nan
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
            catch_string(state.strings[i])
        state.strokes, state.playheads[PLECTRUM_SCRATCH].frame = cue.strokes, -elapsed
        _strike(state.stroke, cue, patch, cue.pitch, 0.9 + 0.1 * random_at(cue.seed, 2 + cue.strokes))
    finger_pitch = clamp(state.finger_pitch, cue.pitch - ROLL_SEMITONES, cue.pitch + ROLL_SEMITONES)
    state.slid_semitones *= 1 - elapsed / (FINGER_S * cue.rate_hz)
    state.slid_semitones += abs(finger_pitch - state.finger_pitch)
    state.finger_pitch = finger_pitch
    damping_per_s = patch.slide_nepers * state.slid_semitones / FINGER_S
    damping_per_s += patch.release_per_s * ease(cue.released_s / FINGER_S)
    pitch, undamped = _stopped_pitch(cue, patch, state, elapsed), damping_per_s < 1e-4
    if undamped and pitch == state.resting_pitch and cue.controls[DECAY] == state.resting_decay:
        return
    state.resting_pitch, state.resting_decay = pitch, cue.controls[DECAY]
    for i in range(patch.string_count):
        steer_string(
            state.strings[i], elapsed, state.loss, _design(cue, patch, state, i, pitch, damping_per_s)
        )
        lay_on_bridge(state.strings[i], patch.buzz)
        if not (undamped and is_at_rest(state.strings[i])):
            state.resting_pitch = np.nan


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


@kernel
def _pluck(patch: Patch, stroke: Stroke, at: int) -> Lanes:
    excitation = patch.excitations[stroke.excitation]
    frame, gap, end = stroke.frame + at, int(stroke.gap_frames), excitation.frames + MARGIN
    direct, echo = frame + MARGIN, frame + MARGIN - gap - TAPS // 2
    if echo >= end:
        return spread(0)
    direct, echo, back = min(max(direct, 0), end), max(echo, 0), spread(stroke.gap_frames - gap)
    soft = load(excitation.soft, direct) - interpolate(excitation.soft, echo, back)
    edge = load(excitation.edge, direct) - interpolate(excitation.edge, echo, back)
    return stroke.soft * soft + stroke.edge * edge


@kernel
def _circulate(patch: Patch, state: State, end: int, cut: bool) -> None:
    """Run the strings until frame `end` of the tick is known.

    Short runs are slow. So a run that reaches past `end` is heard but not launched, and the next call
    takes it up whole, unless the tick is `cut` there.
    """
    driven = not (_is_over(patch, state.stroke) and _is_over(patch, state.blow))
    while state.launched < end:
        at = state.launched
        run, sound = (end if cut else TICK) - at, spread(0)
        for i in range(patch.string_count):
            run = run_length(state.strings[i], at, run)
        for i in range(patch.string_count):
            string, member = state.strings[i], patch.members[i]
            wave = returning(string, at)
            if driven:
                lag = int(member.lag * state.stroke.lag_frames)
                wave += _pluck(patch, state.stroke, at - lag) + _pluck(patch, state.blow, at)
            sound += member.share * wave
            if at + run <= end:
                if patch.buzz.stretch:
                    wave = disperse(state.stiffnesses[i], wave, run)
                launch(string, at, wave, run)
        store(state.sound, at, sound)
        if at + run > end:
            break
        state.launched += run


@inlined
def _vibrate(cue: Cue, patch: Patch, state: State, wires: Wires, frames: int) -> None:
    if cue.at == 0:
        if cue.onset:
            _start(cue, patch, state)
        elif state.launched < cue.elapsed:
            _circulate(patch, state, cue.elapsed, True)
        _steer(cue, patch, state, 0 if cue.onset else cue.elapsed)
        state.launched = 0
    _circulate(patch, state, cue.at + frames, False)
    for i in range(0, frames, LANES):
        store(wires.sound, i, load(state.sound, cue.at + i))


@Renderer
def render(cue: Cue, patch: Patch, state: State, wires: Wires, frames: int) -> int:
    if _is_effect(cue):
        for i in range(0, frames, LANES):
            store(wires.sound, i, spread(0))
    else:
        _vibrate(cue, patch, state, wires, frames)
    for effect in range(EFFECT_COUNT):
        head = state.playheads[effect]
        if cue.at == 0:
            level, head.row = _effect_level(cue, state, effect), _effect_row(cue, patch, effect)
            gain = cue.controls[FIRST_GAIN + effect] * cue.velocity / 0.8 * level
            steer_effect(head, patch.effects, effect, 0 if cue.onset else cue.elapsed, gain)
        add_effect(head, patch.effects, cue.at, wires.sound, frames)
    for i in range(0, frames, LANES):
        store(wires.send, i, load(wires.sound, i))
    return 0
