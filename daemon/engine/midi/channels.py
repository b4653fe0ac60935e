"""A MIDI channel's own state: its registered parameters, its place in an MPE zone, and resets.

A member of a zone has no voices of its own. Its notes play on the master's part, and carry its expression.
"""

from enum import IntEnum, auto

import numpy as np

from ....voices.dsp.compiler import inlined, kernel
from ....voices.dsp.memory import view
from ..keys import all_keys, keys_of_channel
from ..notes import lift, set_pedals, silence
from ..part import BREATH, EXPRESSION, GAIN, PAN, PARTS, VIBRATO, Part, Sound
from ..pool import ALL_PARTS, active, interrupt, interrupt_part
from ..state import Engine, Status
from .expression import take_expression
from .retuning import select_tuning

LOWER, UPPER = 0, PARTS - 1  # the masters of the two zones
PORTAMENTO_S = 0.1


class Rpn(IntEnum):
    """The registered parameters."""

    BEND_RANGE = 0
    FINE_TUNE = auto()
    COARSE_TUNE = auto()
    TUNING_PROGRAM = auto()
    TUNING_BANK = auto()
    MODULATION_DEPTH = auto()
    MPE_ZONE = auto()
    NONE = 0x3FFF


@kernel
def express(engine: Engine, number: int) -> None:
    """Hand a member's bend, pressure and timbre to the keys that are down on it."""
    channel = engine.parts[number]
    for i in range(engine.active if channel.master != number else 0):
        voice = active(engine, i)
        if voice.status == Status.HELD and voice.part == channel.master and voice.note.channel == number:
            interrupt(engine, voice)
            take_expression(engine, voice.note, view(Sound, voice.sound), channel)


@kernel
def all_notes_off(engine: Engine, number: int) -> None:
    """A zone's master lifts its members' keys too, and a member only its own."""
    master = engine.parts[number].master
    lift(engine, master, all_keys() if master == number else keys_of_channel(number))


@kernel
def reset_controllers(engine: Engine, number: int) -> None:
    """What controller 121 resets. Volume, pan and the registered parameters stay."""
    part = engine.parts[number]
    interrupt_part(engine, number)
    part.wheel = part.pressure = part.timbre = 0.0
    part.member_pressure, part.rpn, part.portamento_key = np.nan, Rpn.NONE, -1
    part.controls[VIBRATO], part.controls[BREATH], part.controls[EXPRESSION] = 0.0, 1.0, 1.0
    part.blown = part.soft = part.legato = part.portamento = False
    for i in range(engine.active):
        if active(engine, i).part == number:
            active(engine, i).note.pressure = 0.0
    express(engine, number)
    set_pedals(engine, number, False, False)


@kernel
def reset(engine: Engine) -> None:
    """Every channel as it was at the start, but for its instrument, its tuning and its gamaka."""
    for number in range(PARTS):
        part = engine.parts[number]
        silence(engine, number)
        part.in_own_bank = False
        reset_controllers(engine, number)
        part.master, part.mode, part.switch = number, engine.mode, -1
        part.wheel_semitones, part.vibrato_semitones, part.portamento_s = 2.0, np.nan, PORTAMENTO_S
        part.fine = part.coarse = part.master_fine = part.master_coarse = part.bend = 0.0
        part.controls[GAIN], part.controls[PAN], part.master_gain = part.home_gain, part.home_pan, 1.0
    if engine.zone_members:
        _set_zone(engine, engine.zone_master, engine.zone_members)


@inlined
def parameter(part: Part) -> int:
    """The selected parameter's 14 bits, as far as they can be stepped."""
    if part.rpn == Rpn.BEND_RANGE:
        return int(part.wheel_semitones) << 7 | round(part.wheel_semitones % 1 * 100)
    if part.rpn == Rpn.FINE_TUNE:
        return round(8192 * (1 + part.fine))
    if part.rpn == Rpn.COARSE_TUNE:
        return round(part.coarse + 64) << 7
    if part.rpn == Rpn.TUNING_PROGRAM:
        return max(part.tuning_program, 0) % 128 << 7
    if part.rpn == Rpn.MODULATION_DEPTH:
        return 64 if np.isnan(part.vibrato_semitones) else round(128 * part.vibrato_semitones)
    return part.tuning_bank << 7


@kernel
def set_parameter(engine: Engine, number: int, value: int, coarse: bool) -> None:
    """Data entry for the selected registered parameter. Some take only the `coarse` half."""
    part, msb, lsb = engine.parts[number], value >> 7, value & 0x7F
    interrupt_part(engine, part.master)
    if part.rpn == Rpn.BEND_RANGE:
        for other in range(PARTS):  # the members of a zone share one range
            both_members = part.master != number and part.master != other
            if other == number or (both_members and engine.parts[other].master == part.master):
                engine.parts[other].wheel_semitones = msb + min(lsb, 99) / 100
                express(engine, other)
    elif part.rpn == Rpn.FINE_TUNE:
        part.fine = value / 8192 - 1
    elif part.rpn == Rpn.COARSE_TUNE:
        part.coarse = msb - 64
    elif part.rpn == Rpn.TUNING_PROGRAM and coarse:
        select_tuning(engine, number, part.tuning_bank << 7 | msb)
    elif part.rpn == Rpn.TUNING_BANK:
        part.tuning_bank = msb
    elif part.rpn == Rpn.MODULATION_DEPTH:
        part.vibrato_semitones = value / 128
    elif part.rpn == Rpn.MPE_ZONE and coarse and number in (LOWER, UPPER):
        _set_zone(engine, number, min(msb, PARTS - 1))
        part.rpn = Rpn.MPE_ZONE  # which the zone's reset forgot


@kernel
def _set_zone(engine: Engine, master: int, members: int) -> None:
    """Where two zones would overlap, the newer wins."""
    interrupt_part(engine, ALL_PARTS)
    for number in range(PARTS):
        part, distance = engine.parts[number], abs(number - master)
        inside = members > 0 and distance <= members
        if inside or part.master == master:
            all_notes_off(engine, number)
            lift(engine, number, all_keys())
            part.master = master if inside else number
            reset_controllers(engine, number)
            part.wheel_semitones = 2.0 if part.master == number else engine.member_semitones
