"""Renders one voice: cue its model each tick, run it, and mix the result.

A voice is rendered only when something needs it to be up to date: an event that changes it, or the end of
a span. So an event lands on its exact frame and costs nothing to the voices that it leaves alone.
"""

import numpy as np

from ...voices.dsp.compiler import Entry, inlined, kernel
from ...voices.dsp.curves import TICK, aim, clamp, ease, hold, reached
from ...voices.dsp.lanes import LANES, load, store
from ...voices.dsp.memory import Floats, call, locate, view
from ...voices.dsp.waves import hz_of
from ...voices.model import HIGHEST_PITCH, LOWEST_PITCH, MAX_CONTROLS
from .bus import SPAN, Bus
from .effects.delay import Delay
from .effects.shaping import (
    DELAY,
    ENVELOPE,
    PITCH,
    ROOM,
    apply_filters,
    cue_shaper,
    envelope_at,
    swept_semitones,
)
from .mixing import add, add_panned, energy_of, trim
from .part import BREATH, EXPRESSION, GAIN, PAN, Part, Sound
from .path import bend_of, follow
from .reverb import Hall, is_open, send_of
from .state import Body, Engine, Status, Voice

SILENT_POWER = 1e-9  # -90 dBFS
SILENT_S = 0.05
WILD_ENERGY = 1e6
SOFTEST_ATTACK = 0.3


@inlined
def _listen(engine: Engine, voice: Voice) -> None:
    """Take stock of the tick that has ended."""
    power = voice.energy / voice.cue.elapsed
    voice.energy = 0.0
    voice.power = max(power, 0.9 * voice.power)
    voice.quiet_frames = 0 if voice.driven or power > SILENT_POWER else voice.quiet_frames + voice.cue.elapsed
    if voice.quiet_frames > SILENT_S * engine.rate_hz or reached(voice.fade, voice.cue.elapsed) < 1e-4:
        voice.finished = True


@inlined
def _cue_force(voice: Voice, part: Part, sound: Sound, smoothing: float) -> None:
    """Under breath, velocity only says how firmly a note begins, and then makes way."""
    cue, note = voice.cue, voice.note
    if voice.status > Status.RELEASED or cue.onset:
        has_own = not np.isnan(note.breath)
        voice.blown = sound.follows_breath and (has_own or part.blown)
        cue.breath += smoothing * ((note.breath if has_own else part.controls[BREATH]) - cue.breath)
    if cue.onset:
        cue.velocity = SOFTEST_ATTACK + (1 - SOFTEST_ATTACK) * note.velocity if voice.blown else note.velocity
    else:
        cue.velocity += smoothing / 4 * ((1.0 if voice.blown else note.velocity) - cue.velocity)


@inlined
def _cue_note(engine: Engine, voice: Voice, part: Part, sound: Sound, smoothing: float) -> None:
    cue, path, end = voice.cue, voice.path, voice.frame + TICK
    cue.age_s = (end - voice.born) / engine.rate_hz
    cue.released_s = max(end - voice.released, 0) / engine.rate_hz
    in_zone = voice.note.channel != voice.part  # whose master bends even its tails
    if voice.status > Status.RELEASED or in_zone:
        path.bend_goal = bend_of(part, voice.note)
        effects = voice.note.effects
        if effects.stages & PITCH:
            note_s, hz = (end - effects.began) / engine.rate_hz, hz_of(path.note + effects.semitones)
            path.bend_goal += swept_semitones(effects, hz, note_s, cue.age_s)
    pitch = follow(path, part, voice.note, sound, cue.age_s, engine.smoothing)
    pitch = clamp(pitch, LOWEST_PITCH, HIGHEST_PITCH)
    if cue.onset or pitch != cue.pitch:
        cue.pitch, cue.hz = pitch, hz_of(pitch)
    cue.vibrato_cents = clamp(100 * (path.vibrato + path.ornament.swayed), -200.0, 200.0)
    cue.strokes = path.ornament.strokes
    _cue_force(voice, part, sound, smoothing)


@kernel
def _cue_envelope(voice: Voice) -> float:
    """Its level at the end of the tick."""
    envelope, cue = voice.note.effects.envelope, voice.cue
    if cue.onset and envelope.attack_s > 0:
        hold(voice.left, 0.0)
        hold(voice.right, 0.0)
    return envelope_at(envelope, cue.age_s, (voice.note.end - voice.frame - TICK) / cue.rate_hz)


@inlined
def _cue_mix(voice: Voice, part: Part, smoothing: float) -> None:
    expression = np.float32(1) if voice.blown else part.controls[EXPRESSION]
    gain = part.controls[GAIN] * expression * expression * part.master_gain
    gain *= voice.note.gain * voice.path.level
    pan = clamp(part.controls[PAN] + voice.note.pan, -1.0, 1.0)
    if voice.cue.onset or pan != voice.pan:
        voice.pan, voice.left_share, voice.right_share = (
            pan,
            np.sqrt(0.5 - 0.5 * pan),
            np.sqrt(0.5 + 0.5 * pan),
        )
    voice.left_gain += smoothing * (gain * voice.left_share - voice.left_gain)
    voice.right_gain += smoothing * (gain * voice.right_share - voice.right_gain)
    if voice.cue.onset:
        hold(voice.left, voice.left_gain)
        hold(voice.right, voice.right_gain)
    fade = (
        ease((voice.silent_at - voice.frame - TICK) / voice.fade_frames)
        if voice.status == Status.FADING
        else 1.0
    )
    if voice.note.effects.stages & ENVELOPE:
        level = _cue_envelope(voice)
        aim(voice.fade, voice.cue.elapsed, fade if level > 0 else 0.0)  # which ends the voice
        fade *= level
    else:
        aim(voice.fade, voice.cue.elapsed, fade)
    aim(voice.left, voice.cue.elapsed, fade * voice.left_gain)
    aim(voice.right, voice.cue.elapsed, fade * voice.right_gain)


@kernel
def _cue(engine: Engine, voice: Voice) -> None:
    part, sound, cue = engine.parts[voice.part], view(Sound, voice.sound), voice.cue
    smoothing = 1.0 if cue.onset else engine.smoothing
    controls, note = load(cue.controls, 0, MAX_CONTROLS), voice.note
    store(cue.controls, 0, load(part.controls, sound.first_control, MAX_CONTROLS))
    if note.timbre != 0 and sound.brightness >= 0:
        cue.controls[sound.brightness] = clamp(cue.controls[sound.brightness] + note.timbre, -1.0, 1.0)
    if 0 <= note.own_slot - sound.first_control < MAX_CONTROLS:
        cue.controls[note.own_slot - sound.first_control] = note.own_value
    store(cue.controls, 0, controls + smoothing * (load(cue.controls, 0, MAX_CONTROLS) - controls))
    if voice.render == sound.render:
        _cue_note(engine, voice, part, sound, smoothing)
    _cue_mix(voice, part, smoothing)
    if note.effects.stages:
        cue_shaper(voice.shaper, note.effects, cue.onset, smoothing)


@kernel
def _run_own_body(engine: Engine, voice: Voice, frames: int) -> None:
    wires, sound, body = engine.wires, view(Sound, voice.sound), view(Body, voice.body)
    for i in range(frames):
        body.send[i] = wires.sound[i]  # set aside, since the body writes over it
    call(sound.render_body, locate(voice.cue), sound.patch, body.voice.state, locate(wires), frames)
    for i in range(frames):
        wires.sound[i] += body.send[i]


@kernel
def _send(bus: Bus, place: int, samples: Floats, voice: Voice, share: float, frames: int) -> None:
    add(bus.left, place, samples, voice.left, share, voice.cue.at, frames)
    add(bus.right, place, samples, voice.right, share, voice.cue.at, frames)


@kernel
def _run_effects(voice: Voice, samples: Floats, at: int, frames: int) -> None:
    """Filter the samples in place, and send them to the hall and the delay."""
    effects, shaper = voice.note.effects, voice.shaper
    voice.energy += apply_filters(shaper, effects, samples, frames)  # so that their ringing is heard out
    if effects.stages & ROOM:
        view(Hall, effects.hall).fed = True
        _send(view(Hall, effects.hall).send, at, samples, voice, shaper.hall_send, frames)
    if effects.stages & DELAY:
        view(Delay, effects.delay).fed = True
        _send(view(Delay, effects.delay).send, at, samples, voice, shaper.delay_send, frames)


@inlined
def _run(engine: Engine, voice: Voice, frames: int) -> None:
    wires, sound, at = engine.wires, view(Sound, voice.sound), voice.frame % SPAN
    is_body = voice.render == sound.render_body
    if is_body:
        for i in range(0, frames, LANES):
            store(wires.send, i, load(view(Body, voice.body).send, at + i))
    driven = call(voice.render, locate(voice.cue), sound.patch, voice.state, locate(wires), frames)
    voice.driven = driven != 0 or (is_body and view(Body, voice.body).users > 0)
    if voice.owns_body:
        _run_own_body(engine, voice, frames)

    energy = energy_of(wires.sound, frames)
    if not energy < WILD_ENERGY:  # NaN included: one broken voice must not take the mix with it
        engine.meters.faults += 1
        voice.finished = True
        return
    voice.energy += energy
    if voice.note.effects.stages:
        _run_effects(voice, wires.sound, at, frames)

    bus = engine.buses[voice.part + 1 if voice.part < engine.own_buses else 0]
    send = send_of(engine.reverb, sound.room) if is_open(engine.reverb) else 0.0
    add_panned(bus, engine.room, send, at, wires.sound, voice, frames)
    if voice.body and not (is_body or voice.owns_body):
        trim(wires.send, frames)
        add(view(Body, voice.body).send, at, wires.send, voice.fade, voice.note.gain, voice.cue.at, frames)


@Entry
def catch_up(engine: Engine, voice: Voice) -> int:
    """Render a voice up to the present frame."""
    cue = voice.cue
    while voice.frame < engine.now and not voice.finished:
        if cue.at == 0:
            if not cue.onset:
                _listen(engine, voice)
                if voice.finished:
                    break
            _cue(engine, voice)
        frames = min(engine.now - voice.frame, TICK - cue.at)
        _run(engine, voice, frames)
        voice.frame += frames
        cue.onset, cue.elapsed = False, cue.at + frames
        cue.at = cue.elapsed % TICK
    return 0
