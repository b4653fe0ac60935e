"""What a system reset does to every part, done to one, and with its notes left sounding."""

import math

from ..engine.midi.channels import PORTAMENTO_S, Rpn
from ..engine.midi.control_changes import DATA_LSB, DATA_MSB, RESET_CONTROLLERS, RPN_LSB, RPN_MSB
from ..engine.midi.message import CONTROL_CHANGE
from .player import PartAt

_AT_FIRST = {Rpn.BEND_RANGE: 2, Rpn.FINE_TUNE: 64, Rpn.COARSE_TUNE: 64}


def clean(part: PartAt) -> None:
    player, engine = part.player, part.player.synth.engine
    channel, changes = engine.parts[part.number], []
    has_members = any(each.master == part.number for n, each in enumerate(engine.parts) if n != part.number)
    if engine.zone_members and engine.zone_master == part.number and not has_members:
        changes += (RPN_MSB, 0), (RPN_LSB, Rpn.MPE_ZONE), (DATA_MSB, int(engine.zone_members))
    for rpn, value in _AT_FIRST.items():
        if rpn != Rpn.BEND_RANGE or channel.master == part.number:  # a zone's members share their range
            changes += (RPN_MSB, 0), (RPN_LSB, rpn), (DATA_MSB, value), (DATA_LSB, 0)
    for change in *changes, (RESET_CONTROLLERS, 0):
        player.midi(bytes([CONTROL_CHANGE + part.number, *change]), part.frame)
    part.bend(0)
    for name, value in player.settings.controls_of_part(part.number + 1).items():
        part.set_control(name, value)
    if part.frame <= player.now:  # no event restores these; each is one word, which the callback may read
        channel.mode, channel.vibrato_semitones, channel.portamento_s = engine.mode, math.nan, PORTAMENTO_S
        channel.in_own_bank = False
