"""A flat bridge, which the string rolls along and buzzes on.

The string is shorter while it swings down and longer while it swings up. So with each period the wave's
fronts steepen, and its strong low partials feed the high ones, the more so the louder it is.
"""

from typing import Annotated

import numpy as np
from msgspec import Meta

from ..dsp.compiler import inlined
from ..dsp.memory import Struct
from ..dsp.waveguide import String, roll_string
from ..instrument import Table
from ..model import NOMINAL_RMS

CENT = np.log(2) / 1200


class Bridge(Table):
    """Its table in an instrument file."""

    # How far the string's length swings, as an RMS, in a note at velocity 0.8.
    roll_cents: Annotated[float, Meta(ge=0, le=3)]
    # The string's stiffness: a partial at f kHz is sharp by about f² times this.
    stretch_cents: Annotated[float, Meta(ge=0, le=2)] = 0


class Buzz(Struct):
    """Its part of the patch."""

    roll: float  # the share of its period that a wave of 1 takes off a string; 0 on a sharp edge
    stretch: float  # see `start_stiffness`


def fill_buzz(buzz: Buzz, bridge: Bridge | None, rate_hz: float) -> None:
    if bridge:
        buzz.roll = bridge.roll_cents * CENT / NOMINAL_RMS
        buzz.stretch = bridge.stretch_cents * CENT * (rate_hz / (2000 * np.pi)) ** 2


@inlined
def lay_on_bridge(string: String, buzz: Buzz) -> None:
    """Call it whenever the string has been steered."""
    if buzz.roll:
        roll_string(string, buzz.roll * string.delay.start)
