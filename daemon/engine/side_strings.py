"""A veena's side strings: plain voices on the part's tonic, which belong to no key and to no melody."""

import numpy as np

from ...voices.dsp.compiler import inlined, kernel
from ...voices.dsp.curves import clamp, random_at
from ...voices.dsp.memory import view
from ...voices.model import HIGHEST_PITCH, LOWEST_PITCH
from .events import source_of
from .notes import take_program
from .part import PARTS, Sound
from .path import start_path
from .pool import active, fade_out, new_voice, release
from .scale import in_tune
from .state import Engine, Status

TOUCH_S = 0.04  # in which the finger stops the last stroke
RING_S = 8.0  # they are then let go, since no note-off will come


@inlined
def _has_room(engine: Engine) -> bool:
    sounding = 0
    for i in range(engine.active):
        sounding += active(engine, i).status > Status.FADING
    return sounding < engine.allowed and engine.active < engine.slots


@inlined
def _pluck(engine: Engine, number: int, pitch: float, velocity: float, after_s: float) -> None:
    part, event = engine.parts[number], engine.event
    sound, voice = view(Sound, part.sound), new_voice(engine, number, part.sound, False)
    voice.frame = voice.born = engine.now + int(after_s * engine.rate_hz)
    # They draw their own lots, so that the melody is plucked just as it would be without them.
    engine.meters.notes -= 1
    part.side_plucks += 1
    voice.cue.seed = int(random_at(2 + number, part.side_plucks) * 2**30)
    note, plain = voice.note, engine.chosen
    note.side, note.timed, note.keyed, voice.mono = True, True, False, False
    note.source, note.serial, note.channel, note.cut = source_of(event), event.serial, number, 0
    note.velocity, note.gain, note.pan = velocity, event.gain * sound.side.gain, event.pan
    note.breath, note.slide_from, plain.count = np.nan, np.nan, 0
    note.key = note.pitch = voice.cue.key = engine.context.pitch = pitch
    onset_pitch = start_path(voice.path, part, note, sound, engine.context, plain)
    voice.cue.onset_pitch = clamp(onset_pitch, LOWEST_PITCH, HIGHEST_PITCH)


@kernel
def strike_side_strings(engine: Engine, number: int, velocity: float) -> None:
    """Damp the last stroke, and sweep them unless the velocity is 0. None takes another's voice."""
    part = engine.parts[number]
    take_program(engine, part)
    for i in range(engine.active):
        if active(engine, i).part == number and active(engine, i).note.side:
            fade_out(engine, active(engine, i), TOUCH_S)
    sound = view(Sound, part.sound)
    for i in range(sound.side.count if velocity > 0 else 0):
        pitch = in_tune(part.scale, part.scale.tonic_pitch + sound.side.semitones[i])
        if sound.last_effect < pitch < HIGHEST_PITCH and _has_room(engine):
            _pluck(engine, number, pitch, velocity, i * sound.side.apart_s)
            part.side_until = engine.now + int(RING_S * engine.rate_hz)


@kernel
def end_side_strings(engine: Engine) -> None:
    for number in range(PARTS):
        if 0 < engine.parts[number].side_until <= engine.now:
            engine.parts[number].side_until = 0
            for i in range(engine.active):
                voice = active(engine, i)
                if voice.part == number and voice.note.side and voice.status > Status.RELEASED:
                    release(engine, voice)
