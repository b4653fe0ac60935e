"""MIDI control changes, through the table that says what each controller does."""

import numpy as np

from ....voices.dsp.compiler import inlined, kernel
from ....voices.dsp.memory import copy
from ...controllers import BANK_SELECT, OWN_BANK, Action
from ..events import Mode
from ..notes import put_gamaka, report_choice, set_pedals, silence
from ..part import Mapping
from ..scale import LOWEST_NOTE
from ..side_strings import strike_side_strings
from ..state import Engine
from .channels import (
    Rpn,
    all_notes_off,
    express,
    parameter,
    reset_controllers,
    set_parameter,
)
from .expression import set_volume, sweep
from .retuning import choose_system, move_tonic

DATA_MSB, DATA_LSB = 6, 38
INCREMENT, DECREMENT, NRPN_LSB, NRPN_MSB, RPN_LSB, RPN_MSB = range(96, 102)
ALL_SOUND_OFF, RESET_CONTROLLERS, LOCAL_CONTROL, ALL_NOTES_OFF, _, _, MONO_MODE, POLY_MODE = range(120, 128)
FINE = 32  # a controller below this has its lower seven bits this far above it
LASTING_GAMAKAS = 2  # the first, `none` and `auto`, hold for every note


@kernel
def choose_gamaka(engine: Engine, number: int, choice: int, sounding: bool) -> None:
    if choice < LASTING_GAMAKAS:
        copy(engine.parts[number].every_gamaka, engine.gamakas[choice])
        report_choice(engine, engine.parts[number])
    put_gamaka(engine, number, engine.gamakas[choice], sounding)


@kernel
def control_change(engine: Engine, number: int, controller: int, value: int) -> None:
    part = engine.parts[number]
    if controller >= ALL_SOUND_OFF:
        _mode_message(engine, number, controller)
    elif controller in (DATA_MSB, DATA_LSB) or INCREMENT <= controller <= RPN_MSB:
        _parameter_message(engine, number, controller, value)
    elif controller == BANK_SELECT and engine.mappings[controller].action == Action.NOTHING:
        part.in_own_bank = value == OWN_BANK
    elif FINE <= controller < 2 * FINE and engine.mappings[controller].action == Action.NOTHING:
        mapping = engine.mappings[controller - FINE]
        if mapping.action <= Action.PORTAMENTO_TIME and part.coarse_values[controller - FINE] >= 0:
            _act(engine, number, mapping, min(part.coarse_values[controller - FINE] + value / 128, 127.0))
    else:
        part.coarse_values[controller] = value
        _act(engine, number, engine.mappings[controller], float(value))


@inlined
def _mode_message(engine: Engine, number: int, controller: int) -> None:
    part = engine.parts[number]
    if controller == RESET_CONTROLLERS:
        reset_controllers(engine, number)
    elif controller != LOCAL_CONTROL:
        part.switch = -1
        all_notes_off(engine, number)
        if controller == ALL_SOUND_OFF:
            silence(engine, number)
        elif controller >= MONO_MODE:
            part.mode = Mode.MONO if controller == MONO_MODE else Mode.POLY


@inlined
def _parameter_message(engine: Engine, number: int, controller: int, value: int) -> None:
    part = engine.parts[number]
    if controller in (NRPN_MSB, NRPN_LSB):
        part.rpn = Rpn.NONE
    elif controller == RPN_MSB:
        part.rpn = value << 7 | part.rpn & 0x7F
    elif controller == RPN_LSB:
        part.rpn = part.rpn & 0x3F80 | value
    elif controller == DATA_MSB:
        set_parameter(engine, number, value << 7, True)
    elif controller == DATA_LSB:
        set_parameter(engine, number, parameter(part) & 0x3F80 | value, False)
    elif part.rpn < Rpn.MPE_ZONE:
        step = 128 if Rpn.COARSE_TUNE <= part.rpn <= Rpn.TUNING_BANK else 1
        step *= 1 if controller == INCREMENT else -1
        set_parameter(engine, number, min(max(parameter(part) + step, 0), 0x3FFF), True)


@kernel
def _act(engine: Engine, number: int, mapping: Mapping, value: float) -> None:
    part, action, down = engine.parts[number], mapping.action, value >= 64
    if part.master != number:  # a zone's other controllers belong to its master
        if action == Action.TIMBRE:
            part.timbre = max(value - 64, -63.0) / 63
            express(engine, number)
    elif action == Action.VOLUME:
        set_volume(engine, number, value)
    elif action == Action.CONTROL or action == Action.TIMBRE:
        sweep(engine, number, mapping, value)
    elif action == Action.SUSTAIN:
        set_pedals(engine, number, down, part.sostenuto)
    elif action == Action.SOSTENUTO:
        set_pedals(engine, number, part.pedal, down)
    elif action == Action.SOFT:
        part.soft = down
    elif action == Action.LEGATO:
        part.legato = down
    elif action == Action.PORTAMENTO:
        part.portamento = down
    elif action == Action.PORTAMENTO_TIME:
        part.portamento_s = 0.02 * np.exp(np.log(100.0) * value / 127)
    elif action == Action.PORTAMENTO_KEY:
        part.portamento_key = int(value)
    elif action == Action.SIDE_STRINGS:
        if value > 0:  # a pad or a pedal sends 0 as it comes up
            strike_side_strings(engine, number, value / 127)
    elif action == Action.GAMAKA and value < LOWEST_NOTE:
        choose_gamaka(engine, number, int(value), True)
    elif action == Action.TONIC:
        move_tonic(engine, number, int(value))
    elif action >= Action.RAGA:
        choose_system(engine, number, 128 * (action - Action.RAGA.value) + int(value))
