"""A part's tuning, as the callback sees it: the pitch of each key."""

import numpy as np
from numpy.typing import NDArray

from ...voices.dsp.compiler import inlined, kernel
from ...voices.dsp.memory import Doubles, Struct, array
from ..sizes import KEYS, NOT_FALLING, NOT_RISING

LOWEST_NOTE = 21
_SAME_NOTE = 0.3  # semitones: a degree this near is the note itself, not its neighbour


class Scale(Struct):
    """Pitches are in equal-tempered key numbers. NaN is a silent key."""

    tonic_pitch: float
    given_tonic: float  # the tonic that was asked for, which outlasts a change of raga; or NaN
    system: int  # its place among the engine's systems, or -1
    repertoire: int  # the address of a raga's automatic gamakas, which outlive the engine, or 0
    rising: Doubles = array(np.float64, KEYS)
    falling: Doubles = array(np.float64, KEYS)
    in_scale: NDArray[np.uint8] = array(np.uint8, KEYS)


@kernel
def pitch_of(scale: Scale, key: float, falling: bool) -> float:
    """A fraction of a key goes that share of the way to the next."""
    pitches = scale.falling if falling else scale.rising
    whole = int(key)
    if key == whole or whole == KEYS - 1:
        return pitches[whole] + (key - whole)
    return pitches[whole] + (key - whole) * (pitches[whole + 1] - pitches[whole])


@inlined
def is_switch(scale: Scale, key: float) -> bool:
    """The keys under a piano's choose gamakas, unless the tuning gives them a pitch worth hearing."""
    return key < LOWEST_NOTE and not scale.rising[int(key)] >= LOWEST_NOTE


@kernel
def in_tune(scale: Scale, pitch: float) -> float:
    """The tuning's own form of a pitch, if it has one."""
    tuned, least = pitch, _SAME_NOTE
    for key in range(KEYS):
        if abs(scale.rising[key] - pitch) < least:
            tuned, least = scale.rising[key], abs(scale.rising[key] - pitch)
    return tuned


@inlined
def _neighbour(scale: Scale, pitch: float, side: float) -> float:
    """The nearest degree on one side, or a whole tone away where the scale has none.

    An ornament falls to its note from above and rises to it from below, so it takes that way's svaras.
    """
    passed_over = NOT_FALLING if side > 0 else NOT_RISING
    pitches, nearest = scale.rising if side > 0 else scale.falling, 12.5
    for key in range(KEYS):
        away = side * (pitches[key] - pitch)
        usable = scale.in_scale[key] != 0 and scale.in_scale[key] & passed_over == 0
        nearest = away if usable and _SAME_NOTE < away < nearest else nearest
    return pitch + side * (nearest if nearest < 12.5 else 2.0)


@kernel
def steps_away(scale: Scale, pitch: float, steps: float) -> float:
    """Semitones to the degree that is this many steps up or down the scale."""
    reached, left = pitch, abs(steps)
    while left > 0:
        reached += min(left, 1.0) * (_neighbour(scale, reached, np.sign(steps)) - reached)
        left -= 1
    return reached - pitch
