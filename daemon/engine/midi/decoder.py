"""The one MIDI decoder, for JACK, ALSA and files alike. SysEx and control changes have their own files."""

import numpy as np

from ....voices.dsp.compiler import inlined, kernel
from ..events import NEVER
from ..keys import one_key
from ..notes import key_down, lift, take_program
from ..pool import interrupt_part
from ..scale import is_switch
from ..state import Engine
from .channels import express, reset
from .control_changes import choose_gamaka, control_change
from .expression import channel_pressure, key_pressure
from .message import (
    ACTIVE_SENSING,
    CONTROL_CHANGE,
    KEY_PRESSURE,
    NOTE_OFF,
    NOTE_ON,
    PITCH_BEND,
    PRESSURE,
    PROGRAM,
    SYSTEM_RESET,
    unpack,
)

SOFT_VELOCITY = 0.7
SENSING_S = 0.4  # the specification's 0.3 s, and time for a busy machine to pass the message on


@inlined
def sense(engine: Engine) -> None:
    """Once active sensing has come, any MIDI shows that its source is still there."""
    if engine.sensed_until != NEVER:
        engine.sensed_until = engine.now + int(SENSING_S * engine.rate_hz)


@kernel
def decode(engine: Engine, message: int) -> None:
    kind, number, first, second = unpack(message)
    channel = engine.parts[number]
    is_member = channel.master != number
    if first > 127 or second > 127:
        return
    if message == ACTIVE_SENSING:
        engine.sensed_until = engine.now
        sense(engine)
    elif message == SYSTEM_RESET:
        reset(engine)
    elif kind in (NOTE_ON, NOTE_OFF):
        _key(engine, number, first, second if kind == NOTE_ON else 0)
    elif kind == CONTROL_CHANGE:
        control_change(engine, number, first, second)
    elif kind == PROGRAM and not is_member:
        channel.program = first + 128 * channel.in_own_bank
        take_program(engine, channel)
    elif kind == KEY_PRESSURE:
        key_pressure(engine, number, first, float(second))
    elif kind == PITCH_BEND:
        interrupt_part(engine, number)
        channel.wheel = (second * 128 + first - 8192) / 8192
        express(engine, number)
    elif kind == PRESSURE and is_member:
        channel.member_pressure = first
        express(engine, number)
    elif kind == PRESSURE:
        channel_pressure(engine, number, float(first))


@inlined
def _key(engine: Engine, channel: int, key: int, velocity: int) -> None:
    number = engine.parts[channel].master
    part = engine.parts[number]
    if velocity == 0:
        part.switch = -1 if part.switch == key else part.switch
        lift(engine, number, one_key(channel, float(key)))
    elif is_switch(part.scale, key):
        part.switch = key
        # A DAW may send a keyswitch just after the note that it was drawn under.
        choose_gamaka(engine, number, key, part.last_frame == engine.now and not np.isnan(part.last_key))
    else:
        key_down(
            engine, number, channel, float(key), np.nan, velocity / 127 * (SOFT_VELOCITY if part.soft else 1)
        )
