"""A kanun's levers: the pitch moves in small steps, and yet comes to rest exactly where it was asked to."""

from ...voices.dsp.compiler import inlined, kernel
from ...voices.dsp.memory import Struct

WITH_NOTE_S = 0.03  # a bend that comes this soon after its note is the note's tuning
REST_S = 0.08  # a bend that has not changed for this long is at rest
HOVER_S = 0.4  # and so is one that trembles for this long within a step, as a finger's does


class Levers(Struct):
    """All in semitones. A bend has no known goal, and so it is stepped apart from the melody."""

    melody: float
    bend: float
    asked_bend: float
    asked_s: float  # when that last changed
    bent_s: float  # and when `bend` did
    pitch: float  # on its way to their sum


@inlined
def set_levers(levers: Levers, melody: float, bend: float) -> None:
    levers.melody, levers.bend, levers.asked_bend, levers.pitch = melody, bend, bend, melody + bend
    levers.asked_s, levers.bent_s = -HOVER_S, 0.0


@kernel
def step_melody(levers: Levers, step: float, asked: float, goal: float) -> None:
    """Steps are counted back from the goal, so the first takes up the remainder and the last is in tune."""
    nearest = goal + step * round((asked - goal) / step)
    move = abs(nearest - levers.melody)
    is_clearly_nearer = abs(asked - nearest) + move / 5 < abs(asked - levers.melody)
    if is_clearly_nearer and (move > step / 2 or nearest == goal):
        levers.melody = nearest


@kernel
def step_bend(levers: Levers, step: float, asked: float, time_s: float, note_s: float) -> None:
    """A lone bend is a microtone, and is taken as it is. A stream of them is a movement."""
    away = asked - levers.bend
    if note_s < WITH_NOTE_S or time_s - levers.asked_s > REST_S or time_s - levers.bent_s > HOVER_S:
        levers.bend, levers.bent_s = asked, time_s
    elif abs(away) > 0.75 * step:  # over half, so that it does not flip back at the next tremble
        levers.bend, levers.bent_s = levers.bend + step * round(away / step), time_s
    if asked != levers.asked_bend:
        levers.asked_bend, levers.asked_s = asked, time_s


@inlined
def throw(levers: Levers, step: float, smoothing: float) -> float:
    """The pitch at the end of the tick. One lever takes a tick, and a leap longer, so as not to click."""
    away = levers.melody + levers.bend - levers.pitch
    is_leap = abs(away) > 2 * step
    levers.pitch = levers.pitch + smoothing * away if is_leap else levers.melody + levers.bend
    return levers.pitch
