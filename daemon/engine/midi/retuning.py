"""Retuning a part from MIDI: the tuning standard's programs, and ragas and makams by controller."""

import numpy as np

from ....voices.dsp.compiler import inlined, kernel
from ....voices.dsp.machine import load_acquire
from ....voices.dsp.memory import Doubles, copy, locate, view
from ...sizes import KEYS
from ..notes import report_choice
from ..part import PARTS
from ..pool import active, interrupt
from ..scale import Scale, pitch_of
from ..state import STORED_TUNINGS, Engine, Status


@kernel
def retune(engine: Engine, number: int, pitches: Doubles, sounding: bool) -> None:
    """Set each key whose pitch is not NaN. With `sounding`, the notes on those keys slide there too."""
    scale = engine.parts[number].scale
    for key in range(KEYS):
        if not np.isnan(pitches[key]):
            scale.rising[key] = scale.falling[key] = pitches[key]
    for i in range(engine.active if sounding else 0):
        voice = active(engine, i)
        note, path = voice.note, voice.path
        if voice.part == number and voice.status > Status.RELEASED and not np.isnan(pitches[int(note.key)]):
            step = pitch_of(scale, note.key, False) - note.pitch
            if note.keyed and not np.isnan(step):
                interrupt(engine, voice)
                note.pitch, path.note = note.pitch + step, path.note + step
                if voice.cue.onset:
                    voice.cue.onset_pitch = min(max(voice.cue.onset_pitch + step, 0.0), 127.0)
                else:  # the bend's smoothing carries it there
                    path.bend, path.bend_lead = path.bend - step, path.bend_lead - step


@inlined
def _stored(engine: Engine, program: int) -> int:
    for i in range(min(engine.stored_count, STORED_TUNINGS)):
        if engine.stored_programs[i] == program:
            return i
    return -1


@kernel
def store_tuning(engine: Engine, program: int, pitches: Doubles, sounding: bool) -> None:
    """Change a program, and the parts that use it. A part that has selected none follows them all."""
    i = _stored(engine, program)
    if i < 0:
        i = engine.stored_count % STORED_TUNINGS
        engine.stored_count, engine.stored_programs[i] = engine.stored_count + 1, program
        for key in range(KEYS):
            engine.stored_pitches[i, key] = key
    for key in range(KEYS):
        if not np.isnan(pitches[key]):
            engine.stored_pitches[i, key] = pitches[key]
    for number in range(PARTS):
        if engine.parts[number].tuning_program in (-1, program):
            retune(engine, number, pitches, sounding)


@inlined
def select_tuning(engine: Engine, number: int, program: int) -> None:
    """A program that was never sent is equal temperament."""
    engine.parts[number].tuning_program, i = program, _stored(engine, program)
    for key in range(KEYS):
        engine.pitches[key] = key if i < 0 else engine.stored_pitches[i, key]
    retune(engine, number, engine.pitches, False)


@kernel
def choose_system(engine: Engine, number: int, system: int) -> None:
    """Take one of the engine's ragas and makams, on the tonic that the part has been given, if any."""
    part, address = engine.parts[number], load_acquire(locate(engine.systems) + 8 * system)
    if address == 0:
        return
    source, scale = view(Scale, address), part.scale
    tonic = scale.given_tonic
    copy(scale, source)
    scale.given_tonic = tonic
    if not np.isnan(tonic):
        keys = round(tonic) - round(source.tonic_pitch)
        scale.tonic_pitch = tonic
        for key in range(KEYS):
            octaves = max((key - keys - KEYS) // 12 + 1, 0) + min(
                (key - keys) // 12, 0
            )  # beyond the keyboard
            other, shift = key - keys - 12 * octaves, tonic - source.tonic_pitch + 12 * octaves
            scale.rising[key], scale.falling[key] = (
                source.rising[other] + shift,
                source.falling[other] + shift,
            )
            scale.in_scale[key] = source.in_scale[other]
    report_choice(engine, part)


@inlined
def move_tonic(engine: Engine, number: int, key: int) -> None:
    part = engine.parts[number]
    part.scale.given_tonic = key
    report_choice(engine, part)
    if part.scale.system >= 0:
        choose_system(engine, number, part.scale.system)
