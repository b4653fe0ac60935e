"""A flat bridge, which the string rolls along and buzzes on."""

from ..dsp.memory import Struct
from ..instrument import Table


class Bridge(Table):
    """Its table in an instrument file."""


class Buzz(Struct):
    """Its part of the patch."""

    on: bool


def fill_buzz(buzz: Buzz, bridge: Bridge | None, rate_hz: float) -> None:
    buzz.on = bridge is not None
