"""What keys and the pedal do to voices, on poly and mono parts."""

import numpy as np

from ...voices.dsp.compiler import inlined, kernel
from ...voices.dsp.curves import clamp
from ...voices.dsp.machine import load_acquire
from ...voices.dsp.memory import copy, locate, view
from ...voices.model import HIGHEST_PITCH, LOWEST_PITCH
from ..sizes import KEYS
from .chooser import choose, is_makam
from .context import PHRASE_GAP_S, Context, look_ahead
from .effects.sends import open_sends
from .effects.shaping import IN_SIGNAL, Effects
from .events import NEVER, Kind, Mode, source_of
from .keys import Keys, forget, is_among, one_note, untimed_key
from .midi.expression import take_expression
from .ornament import Gamaka
from .part import GAMAKA_AMOUNT, HELD_KEYS, Note, Part, Sound, is_melody
from .path import redirect, start_path
from .pool import (
    CUT_S,
    FRESH_S,
    active,
    fade_out,
    interrupt,
    interrupt_part,
    new_voice,
    release,
    voice_or_body,
)
from .scale import pitch_of
from .state import BODIES, Engine, Status, Voice

TONGUING_S = 0.03  # how fast a mono part's last note makes way for a new attack
CHORD_S = 0.03  # notes this close together do not lead one to another
ROUNDING_FRAMES = 4  # timed notes that overlap by less were meant to abut
MELODY_GAP_S = 1.0  # after a longer rest, a note no longer comes from above
JOINABLE_POWER = 1e-6  # a string that has died below this is plucked again, not slid


@inlined
def _age_s(engine: Engine, voice: Voice) -> float:
    return (engine.now - voice.born) / engine.rate_hz


@inlined
def _take_gamaka(engine: Engine, part: Part) -> Gamaka:
    """The gamaka for a note that starts now. A whole chord gets the one that was waiting."""
    if engine.now > part.next_gamaka_until:
        return engine.gamakas[part.switch] if part.switch >= 0 else part.every_gamaka
    part.next_gamaka_until = engine.now
    return part.next_gamaka


@inlined
def _place(engine: Engine, voice: Voice, gamaka: Gamaka) -> Context:
    """Where the voice's note stands in the melody, from now on."""
    context, note = engine.context, voice.note
    context.key, context.pitch = note.key, note.pitch
    context.previous_key, context.previous_pitch = note.previous_key, note.previous_pitch
    context.since_previous_s, context.opens_phrase = note.since_previous_s, note.opens_phrase
    context.seconds = (note.end - engine.now) / engine.rate_hz if note.timed else np.nan
    if gamaka.count or gamaka.automatic:
        scale = engine.parts[voice.part].scale
        look_ahead(context, engine.schedule, scale, note.channel, engine.now, engine.rate_hz, voice.mono)
    return context


@kernel
def _set_off(engine: Engine, voice: Voice, context: Context, gamaka: Gamaka) -> None:
    part, sound, note = engine.parts[voice.part], view(Sound, voice.sound), voice.note
    if voice.cue.onset:  # it has not sounded yet, so there is nothing to glide from
        voice.cue.key = note.key
        pitch = start_path(voice.path, part, note, sound, context, gamaka)
        voice.cue.onset_pitch = clamp(pitch, LOWEST_PITCH, HIGHEST_PITCH)
    else:
        redirect(voice.path, part, note, sound, context, gamaka, _age_s(engine, voice))


@kernel
def _clean_chord(engine: Engine, voice: Voice) -> bool:
    """Whether the voice's note began together with the last, which then loses a makam's ornaments."""
    if not voice.note.since_previous_s < CHORD_S:
        return False
    for i in range(engine.active - 1, -1, -1):
        other = active(engine, i)
        is_last = other.part == voice.part and other.note.key == voice.note.previous_key != voice.note.key
        if is_last and other.status > Status.RELEASED and is_melody(other.note):
            if other.note.improvised:
                interrupt(engine, other)
                other.note.improvised, engine.chosen.count = False, 0
                _set_off(engine, other, _place(engine, other, engine.chosen), engine.chosen)
            return True
    return False


@kernel
def _play(engine: Engine, voice: Voice, note: Note) -> None:
    """Give a voice a note: its first, or another in the same breath."""
    part, sound = engine.parts[voice.part], view(Sound, voice.sound)
    interrupt(engine, voice)
    copy(voice.note, note)
    if note.effects.stages:
        open_sends(engine, voice.part, note.effects)
    gamaka = _take_gamaka(engine, part)
    in_makam = gamaka.automatic and is_makam(part.scale)
    amount = 0.0 if in_makam and _clean_chord(engine, voice) else float(part.controls[GAMAKA_AMOUNT])
    context = _place(engine, voice, gamaka)
    if in_makam and not np.isnan(note.slide_from):  # portamento is its way in
        context.previous_pitch = np.nan
    if gamaka.automatic:
        gamaka = engine.chosen
        choose(gamaka, part.scale, sound, context, amount, note.seed)
    voice.note.improvised = in_makam and gamaka.count > 0
    _set_off(engine, voice, context, gamaka)


@inlined
def _follow_on(engine: Engine, part: Part, note: Note) -> None:
    """Make a note the melody's latest."""
    note.previous_key, note.previous_pitch = part.last_key, part.last_pitch
    note.since_previous_s = (engine.now - part.last_frame) / engine.rate_hz
    rested = engine.now - part.last_lifted > PHRASE_GAP_S * engine.rate_hz
    note.opens_phrase, part.last_lifted = rested or note.since_previous_s < CHORD_S, NEVER
    part.last_key, part.last_pitch, part.last_frame = note.key, note.pitch, engine.now
    part.notes_played += 1
    note.seed = part.notes_played * KEYS + int(note.key)


@kernel
def _let_go(engine: Engine, voice: Voice) -> None:
    if engine.parts[voice.part].pedal or voice.latched:
        voice.status = Status.PEDALLED
        return
    release(engine, voice)
    if voice.note.key == engine.parts[voice.part].last_key and not voice.note.side:
        engine.parts[voice.part].last_lifted = engine.now


@kernel
def lift(engine: Engine, number: int, keys: Keys) -> None:
    """Lift some of a part's keys. A mono voice falls back to the newest key that is still down."""
    part = engine.parts[number]
    forget(part, keys)
    for i in range(engine.active):
        voice = active(engine, i)
        if is_among(voice.note, keys) and voice.part == number and voice.status == Status.HELD:
            if voice.mono and part.held_count:
                _follow_on(engine, part, part.held[part.held_count - 1])
                _play(engine, voice, part.held[part.held_count - 1])
            else:
                _let_go(engine, voice)


@inlined
def _joinable(engine: Engine, voice: Voice, note: Note) -> bool:
    if (
        voice.status <= Status.RELEASED
        or voice.sound != engine.parts[voice.part].sound
        or voice.note.key == note.key
        or voice.note.side
        or (voice.note.effects.stages ^ note.effects.stages) & IN_SIGNAL
    ):
        return False
    if voice.note.timed and 0 <= voice.note.end - engine.now < ROUNDING_FRAMES:
        return False
    interrupt(engine, voice)
    return not voice.finished and (
        voice.driven or voice.power > JOINABLE_POWER or _age_s(engine, voice) < FRESH_S
    )


@kernel
def _voice_for(engine: Engine, number: int, note: Note, mono: bool, from_key: int) -> Voice:
    """The voice to carry on with, or else a new one. Whatever the note displaces makes way."""
    owns_body = note.effects.stages & IN_SIGNAL != 0  # a shared one would sound round its effects
    if not (mono or note.cut or from_key >= 0):
        return new_voice(engine, number, engine.parts[number].sound, owns_body)
    for i in range(engine.active - 1, -1, -1):
        voice = active(engine, i)
        if voice.part != number:
            continue
        if note.cut != 0 and voice.note.cut == note.cut:
            if note.cut > 0 or voice.sound == engine.parts[number].sound:
                fade_out(engine, voice, CUT_S)
        elif ((mono and voice.mono) or voice.note.key == from_key) and _joinable(engine, voice, note):
            voice.status = Status.HELD
            return voice
        elif mono and voice.mono:
            fade_out(engine, voice, TONGUING_S)
    return new_voice(engine, number, engine.parts[number].sound, owns_body)


@inlined
def report_choice(engine: Engine, part: Part) -> None:
    """Tell Python that MIDI has chosen something for a part."""
    engine.meters.chosen_at += 1
    part.chosen_at = engine.meters.chosen_at


@inlined
def take_program(engine: Engine, part: Part) -> None:
    sound = load_acquire(locate(engine.programs) + 8 * part.program) if part.program >= 0 else 0
    if sound:
        part.sound, part.program = sound, -1
        report_choice(engine, part)


@inlined
def _fill_in(engine: Engine, note: Note, number: int, channel: int) -> None:
    """What a new note takes from its event, its channel and its part."""
    event, part = engine.event, engine.parts[number]
    note.serial, note.channel, note.cut = event.serial, channel, event.cut
    note.source = source_of(event)
    note.timed, note.end = event.frames > 0, engine.now + event.frames
    note.gain, note.pan, note.pressure = event.gain, event.pan, 0.0
    note.bend, note.breath, note.timbre = 0.0, np.nan, 0.0
    note.own_slot, note.own_value, part.next_slot = part.next_slot, part.next_value, -1
    note.effects.stages = 0
    if event.kind == Kind.NOTE_ON and event.parcel:
        copy(note.effects, view(Effects, event.parcel))
        note.effects.began, note.bend = engine.now, note.effects.semitones
    if channel != number:
        take_expression(engine, note, view(Sound, part.sound), engine.parts[channel])
    note.slide_from, note.slide_s = np.nan, 0.0
    if part.portamento or part.portamento_key >= 0:
        from_key = part.portamento_key
        note.slide_from = part.last_pitch if from_key < 0 else part.scale.rising[from_key]
        note.slide_s = part.portamento_s


@kernel
def _makes_chord(engine: Engine, number: int, key: float) -> bool:
    """Whether a key begins together with the last. That one then leaves the melody, and just sounds on."""
    part, since = engine.parts[number], engine.now - engine.parts[number].last_frame
    # A wind controller passes through other keys between two fingerings, and those are no chord.
    if key == part.last_key or since > (0 if part.blown else CHORD_S * engine.rate_hz):
        return False
    for i in range(engine.active - 1, -1, -1):
        voice = active(engine, i)
        is_last = voice.part == number and voice.status == Status.HELD and voice.note.key == part.last_key
        if is_last and is_melody(voice.note) and (since == 0 or voice.born == part.last_frame):
            voice.mono = False
            forget(part, one_note(voice.note.serial))
            return True
    return False


@inlined
def _is_mono(engine: Engine, number: int, key: float) -> bool:
    """The part's mode decides, or else the note's, or else the instrument's."""
    part, mode = engine.parts[number], engine.event.mode
    if part.legato or part.mode != Mode.OWN:
        return part.legato or part.mode == Mode.MONO
    prefers_mono = view(Sound, part.sound).mono if mode == Mode.OWN else mode == Mode.MONO
    return prefers_mono and not _makes_chord(engine, number, key)


@kernel
def key_down(engine: Engine, number: int, channel: int, key: float, pitch: float, velocity: float) -> None:
    """Play a key for the present event, at the key's own pitch if `pitch` is NaN."""
    part, note = engine.parts[number], engine.pressed
    take_program(engine, part)
    _fill_in(engine, note, number, channel)
    in_melody = engine.now - part.last_lifted < MELODY_GAP_S * engine.rate_hz
    falling = in_melody and (key < part.last_key or (key == part.last_key and part.falling))
    note.key, note.velocity, note.keyed = key, velocity, np.isnan(pitch)
    note.pitch = pitch_of(part.scale, key, falling) if note.keyed else pitch
    if np.isnan(note.pitch):
        return
    sound, from_key = view(Sound, part.sound), part.portamento_key
    is_effect = sound.first_effect <= key <= sound.last_effect
    mono = channel == number and not is_effect and _is_mono(engine, number, key)
    part.falling, part.portamento_key = falling, -1
    _follow_on(engine, part, note)
    if mono:
        forget(part, untimed_key(channel, key))
        if part.held_count == HELD_KEYS:
            forget(part, one_note(part.held[0].serial))
        copy(part.held[part.held_count], note)
        part.held_count += 1
    else:  # one note-off must be enough for a key struck twice
        lift(engine, number, untimed_key(channel, key))
    voice = _voice_for(engine, number, note, mono, from_key)
    voice.mono = mono
    _play(engine, voice, note)


@kernel
def set_pedals(engine: Engine, number: int, sustain: bool, sostenuto: bool) -> None:
    part = engine.parts[number]
    changed, part.pedal, part.sostenuto = sostenuto != part.sostenuto, sustain, sostenuto
    for i in range(engine.active):
        voice = active(engine, i)
        if voice.part == number:
            if changed:
                voice.latched = sostenuto and voice.status == Status.HELD
            if voice.status == Status.PEDALLED:
                _let_go(engine, voice)


@kernel
def silence(engine: Engine, number: int) -> None:
    """Cut everything that a part is playing."""
    interrupt_part(engine, number)
    engine.parts[number].held_count = engine.parts[number].drone_sound = 0
    for i in range(engine.active + BODIES):
        voice = voice_or_body(engine, i)
        if voice.part == number:
            fade_out(engine, voice, CUT_S)


@kernel
def put_gamaka(engine: Engine, number: int, gamaka: Gamaka, sounding: bool) -> None:
    """Put a gamaka on the part's next note. With `sounding`, held notes take it first."""
    part = engine.parts[number]
    copy(part.next_gamaka, gamaka)
    part.next_gamaka_until = NEVER
    for i in range(engine.active):
        voice = active(engine, i)
        if voice.part == number and voice.status > Status.RELEASED and sounding and is_melody(voice.note):
            _play(engine, voice, voice.note)
