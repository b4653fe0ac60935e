"""The voice pool: starting, stealing, fading and retiring voices."""

from typing import Any

import numpy as np

from ...voices.dsp.compiler import inlined, kernel
from ...voices.dsp.curves import hold, random_at
from ...voices.dsp.memory import call, locate, view
from .bus import SPAN
from .events import NEVER
from .part import PARTS, Sound
from .state import BODIES, Body, Engine, Status, Voice

ALL_PARTS = -1
CUT_S = 0.008  # short enough to make way at once, and long enough not to click
FRESH_S = 0.1  # until then a note's level says little: it may still be swelling


@inlined
def active(engine: Engine, i: int) -> Voice:
    slot: Any = np.uint64(engine.order[np.uint64(i)])  # unsigned, so that no sign is tested
    return engine.voices[slot]


@inlined
def interrupt(engine: Engine, voice: Voice) -> None:
    """Render a voice up to now and end its tick there. Call this before changing anything that it reads."""
    call(engine.catch_up, locate(engine), locate(voice))
    voice.cue.at = 0


@inlined
def voice_or_body(engine: Engine, i: int) -> Voice:
    """The active voices and then the BODIES, which must be rendered after the voices that feed them."""
    return active(engine, i) if i < engine.active else engine.bodies[i - engine.active].voice


@inlined
def _plays_on(voice: Voice, part: int) -> bool:
    return voice.status != Status.FREE and part in (ALL_PARTS, voice.part)


@kernel
def catch_up_part(engine: Engine, part: int) -> None:
    """Render a part, or ALL_PARTS, up to now."""
    for i in range(engine.active + BODIES):
        if _plays_on(voice_or_body(engine, i), part):
            call(engine.catch_up, locate(engine), locate(voice_or_body(engine, i)))


@kernel
def interrupt_part(engine: Engine, part: int) -> None:
    for i in range(engine.active + BODIES):
        if _plays_on(voice_or_body(engine, i), part):
            interrupt(engine, voice_or_body(engine, i))


@inlined
def release(engine: Engine, voice: Voice) -> None:
    interrupt(engine, voice)
    voice.status, voice.released = Status.RELEASED, engine.now


@kernel
def fade_out(engine: Engine, voice: Voice, seconds: float) -> None:
    if voice.status > Status.FADING:
        interrupt(engine, voice)
        voice.status, voice.fade_frames = Status.FADING, seconds * engine.rate_hz
        voice.silent_at = engine.now + int(voice.fade_frames)
        voice.finished |= voice.born > engine.now  # a side string that the sweep has not reached


@inlined
def _presence(engine: Engine, voice: Voice) -> float:
    age_s = (engine.now - voice.born) / engine.rate_hz
    heard_power = voice.power * (voice.left_gain**2 + voice.right_gain**2)
    loudness = 1.0 if age_s < FRESH_S else min(2 * np.sqrt(np.sqrt(heard_power)), 1.0)
    return loudness + 0.5 / (1 + age_s)


@inlined
def worth(voice: Voice) -> float:
    """How much a voice would be missed: least when released, then pedalled, and when quiet and old."""
    if voice.note.side:  # it makes way even for a tail
        return voice.presence - 2
    leads_melody = voice.mono and voice.status == Status.HELD
    return 2 * (voice.status - Status.RELEASED.value) + leads_melody + voice.presence


@kernel
def _make_room(engine: Engine) -> None:
    """Fade the least missed voice if the pool is full, and see that a slot is free."""
    if engine.active < engine.allowed:
        return
    sounding, least, victim, faintest = 0, np.inf, 0, -1
    for i in range(engine.active):
        voice = active(engine, i)
        if voice.status > Status.FADING:
            sounding += 1
            if worth(voice) < least:
                least, victim = worth(voice), i
        elif faintest < 0 or voice.born == engine.now:
            faintest = i
    if sounding >= engine.allowed:
        fade_out(engine, active(engine, victim), CUT_S)
        engine.meters.stolen += 1
    if engine.active == engine.slots:  # only a flood of notes gets here
        interrupt(engine, active(engine, faintest))
        _free(engine, faintest)


@kernel
def _free(engine: Engine, position: int) -> None:
    voice, slot = active(engine, position), engine.order[position]
    voice.status = Status.FREE
    if voice.body:
        view(Body, voice.body).users -= 1
    engine.active -= 1
    for i in range(position, engine.active):
        engine.order[i] = engine.order[i + 1]
    engine.order[engine.active] = slot


@kernel
def _reset(engine: Engine, voice: Voice, part: int, sound: int, render: int) -> None:
    voice.status, voice.part, voice.sound, voice.render = Status.HELD, part, sound, render
    voice.frame = voice.born = engine.now
    voice.released = NEVER
    voice.energy = voice.power = 0.0
    voice.presence = _presence(engine, voice)
    voice.quiet_frames, voice.finished, voice.latched, voice.blown = 0, False, False, False
    voice.owns_body = voice.note.side = False
    voice.path.level, voice.note.gain, voice.note.pan = 1.0, 1.0, 0.0
    voice.note.timbre, voice.note.own_slot, voice.note.effects.stages = 0.0, -1, 0
    hold(voice.fade, 1.0)
    cue = voice.cue
    cue.rate_hz, cue.onset, cue.at, cue.elapsed = engine.rate_hz, True, 0, 0
    cue.seed = int(random_at(1, engine.meters.notes) * 2**30)
    cue.tonic_pitch = engine.parts[part].scale.tonic_pitch


@kernel
def _join_body(engine: Engine, part: int, sound: int) -> int:
    """The address of the body for a part's instrument, or 0 if it has none or none is free."""
    render, chosen = view(Sound, sound).render_body, -1
    for i in range(BODIES if render else 0):
        voice = engine.bodies[i].voice
        if voice.status == Status.HELD and voice.part == part and voice.sound == sound:
            if engine.bodies[i].users == 0:  # it may have just fallen silent
                catch_up_part(engine, part)
            if not voice.finished:
                chosen = i
                break
        elif voice.status == Status.FREE and chosen < 0:
            chosen = i
    if chosen < 0:
        return 0
    body = engine.bodies[chosen]
    if body.voice.status == Status.FREE:
        _reset(engine, body.voice, part, sound, render)
        body.voice.body = locate(body)
        for i in range(SPAN):
            body.send[i] = 0
    body.users += 1
    body.voice.driven = True
    return locate(body)


@kernel
def _borrow_body(engine: Engine, sound: int) -> int:
    """The address of a body for one voice alone, or 0. One is always left for each part to share."""
    for i in range(PARTS, BODIES if view(Sound, sound).render_body else 0):
        body = engine.bodies[i]
        if body.voice.status == Status.FREE:
            body.voice.status, body.voice.finished, body.users = Status.FADING, True, 1  # so it never plays
            return locate(body)
    return 0


@kernel
def new_voice(engine: Engine, part: int, sound: int, owns_body: bool) -> Voice:
    """A voice that is born now."""
    _make_room(engine)
    body = _borrow_body(engine, sound) if owns_body else _join_body(engine, part, sound)
    voice = active(engine, engine.active)
    engine.active += 1
    engine.meters.notes += 1
    _reset(engine, voice, part, sound, view(Sound, sound).render)
    voice.body, voice.owns_body = body, owns_body and body != 0
    return voice


@kernel
def retire(engine: Engine) -> None:
    """Free the finished voices. It runs at the end of whole spans only, so no block size can show."""
    sounding = 0
    for i in range(engine.active - 1, -1, -1):
        voice = active(engine, i)
        voice.presence = _presence(engine, voice)
        if voice.finished:
            _free(engine, i)
        elif voice.status > Status.FADING:
            sounding += 1
    engine.meters.voices = sounding
    for i in range(BODIES):
        if engine.bodies[i].voice.finished and engine.bodies[i].users == 0:
            engine.bodies[i].voice.status = Status.FREE
