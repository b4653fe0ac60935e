"""Breath and pressure. A wind controller may send one breath as several messages, and it counts once."""

import numpy as np

from ....voices.dsp.compiler import inlined, kernel
from ....voices.dsp.curves import clamp
from ....voices.dsp.memory import view
from ....voices.model import MAX_CONTROLS
from ..part import BREATH, EXPRESSION, GAIN, PAN, VIBRATO, Echo, Mapping, Note, Part, Sound
from ..pool import active, interrupt, interrupt_part
from ..state import Engine, Status

TOGETHER_S, ALIKE = 0.02, 2.0  # a message this near to a breath's, in time and in value, is its echo
ECHOING_S = 0.1  # for this long after that breath, the next is taken to be one too


@inlined
def level_of(mapping: Mapping, value: float) -> float:
    """A control's level for a MIDI value."""
    level = mapping.middle + (value - 64) / 63 * (mapping.high - mapping.middle)
    if value < 64:
        level = mapping.low + value / 64 * (mapping.middle - mapping.low)
    return clamp(level, mapping.low, mapping.high)


@inlined
def _sets(mapping: Mapping, slot: int) -> bool:
    return mapping.count > 0 and mapping.slots[0] == slot


@inlined
def _is_echo(engine: Engine, part: Part, echo: Echo) -> bool:
    is_near = abs(echo.frame - part.breath_frame) < TOGETHER_S * engine.rate_hz
    return part.blown and is_near and abs(echo.value - 127 * part.controls[BREATH]) <= ALIKE


@kernel
def _unless_echo(engine: Engine, part: Part, echo: Echo, value: float, before: float, after: float) -> float:
    """What a level becomes for a message that may only repeat the breath."""
    echo.frame, echo.value, echo.before = engine.now, value, before
    expected = echo.echoing and engine.now - part.breath_frame < ECHOING_S * engine.rate_hz
    echo.doubtful = not (expected or _is_echo(engine, part, echo))
    return after if echo.doubtful else before


@inlined
def _take_back(engine: Engine, part: Part, echo: Echo, level: float) -> float:
    """A level, without the change that an echo made by coming just before its breath."""
    echo.echoing = _is_echo(engine, part, echo)
    if echo.echoing and echo.doubtful:
        echo.doubtful = False
        return echo.before
    return level


@kernel
def sweep(engine: Engine, number: int, mapping: Mapping, value: float) -> None:
    """Set a part's control from a MIDI value."""
    part = engine.parts[number]
    interrupt_part(engine, number)
    for i in range(mapping.count):
        part.controls[mapping.slots[i]] = level_of(mapping, value)
    if _sets(mapping, BREATH):
        part.blown, part.breath_frame = True, engine.now
        part.controls[GAIN] = _take_back(engine, part, part.volume_echo, part.controls[GAIN])
        part.pressure = _take_back(engine, part, part.pressure_echo, part.pressure)


@kernel
def set_volume(engine: Engine, number: int, value: float) -> None:
    part, gain = engine.parts[number], (value / 100) * (value / 100)
    interrupt_part(engine, number)
    if view(Sound, part.sound).follows_breath:
        gain = _unless_echo(engine, part, part.volume_echo, value, part.controls[GAIN], gain)
    part.controls[GAIN] = gain


@kernel
def press_note(note: Note, sound: Sound, mapping: Mapping, value: float) -> None:
    """Give one note its own level of a control."""
    level = level_of(mapping, value)
    if _sets(mapping, VIBRATO):
        note.pressure = value / 127
    elif _sets(mapping, BREATH):
        note.breath = level
    elif _sets(mapping, GAIN):
        note.gain = level
    elif _sets(mapping, EXPRESSION):
        note.gain = level * level
    elif _sets(mapping, PAN):
        note.pan = level
    for i in range(mapping.count):
        if 0 <= mapping.slots[i] - sound.first_control < MAX_CONTROLS:
            note.own_slot, note.own_value = mapping.slots[i], level


@kernel
def channel_pressure(engine: Engine, number: int, value: float) -> None:
    """Outside a zone, or on its master."""
    part = engine.parts[number]
    if _sets(engine.channel_pressure, VIBRATO):  # it adds to the wheel's
        interrupt_part(engine, number)
        part.pressure = _unless_echo(engine, part, part.pressure_echo, value, part.pressure, value / 127)
    else:
        sweep(engine, number, engine.channel_pressure, value)


@kernel
def key_pressure(engine: Engine, channel: int, key: int, value: float) -> None:
    for i in range(engine.active):
        voice = active(engine, i)
        is_its_key = voice.note.channel == channel and voice.note.key == key and not voice.note.side
        if voice.status == Status.HELD and is_its_key:
            interrupt(engine, voice)
            press_note(voice.note, view(Sound, voice.sound), engine.key_pressure, value)


@inlined
def take_expression(engine: Engine, note: Note, sound: Sound, member: Part) -> None:
    """Give a note the bend, pressure and timbre of its channel in an MPE zone."""
    note.bend, note.timbre = member.wheel * member.wheel_semitones, member.timbre
    if np.isnan(member.member_pressure):
        note.breath = np.nan
    else:
        press_note(note, sound, engine.member_pressure, member.member_pressure)
