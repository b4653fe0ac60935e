"""Plays a gamaka: a spline through points that lie on the note and its neighbours.

A gamaka is an opening, a part that repeats, and an ending. Where the note's length is known, glides keep
their time and the rest gives: repeats fill a long note, holds stretch or shrink, and a fast note drops
its details before any glide is hurried.
"""

from collections.abc import Sequence
from enum import IntEnum, auto

import numpy as np

from ...voices.dsp.compiler import inlined, kernel
from ...voices.dsp.curves import Spline, clamp, ease, spline_at, wander
from ...voices.dsp.memory import Struct, array, copy
from ..sizes import MAX_POINTS
from .context import Context
from .scale import Scale, steps_away

FOR_EVER = 2**40
WIDEST_SLIDE = 12.5  # semitones: another note further off than this is no anchor
SWELL_S = 0.3  # in which a sway reaches its depth


class Anchor(IntEnum):
    """The note of the melody on which a point lies."""

    NOTE = 0
    PREVIOUS = auto()
    NEXT = auto()


class Point(Struct):
    """A pitch to glide to and hold."""

    anchor: Anchor  # another note serves only if it lies on the side that `steps` does
    steps: float  # through the scale: 1 is the neighbour above, and a fraction goes part of the way
    semitones: float  # on top of that
    level: float
    glide_s: float
    hold_s: float
    stretch: float  # its share of any time to spare
    detail: bool
    stroke: bool  # a string is plucked again on setting off for it


class Sway(Struct):
    """A vibrato over the points, whose depth and pace wander as a player's do."""

    semitones: float
    hz: float
    seed: int


class Gamaka(Struct):
    """It starts on its first point. With no points, it is a plain note."""

    automatic: bool  # the raga or makam chooses one for each note
    slides: bool  # its glides have the instrument's own shape
    lands: bool  # a target is where it ends, not how far it swings
    depth: float
    target: float  # a pitch, or NaN
    repeat_from: int
    ending_from: int
    count: int
    sway: Sway
    points: Sequence[Point] = array(Point, MAX_POINTS)


class Stop(Struct):
    """A point, laid on a note."""

    semitones: float
    level: float
    glide_s: float
    hold_s: float
    stretch: float
    stroke: bool


class Ornament(Struct):
    """A gamaka in progress, on its way from one stop to the next."""

    count: int
    slides: bool
    repeat_from: int
    ending_from: int
    repeats: int  # still to come, after this one
    last: int
    next: int
    left_s: float  # when it left the last stop
    strokes: int
    began_s: float
    sway: Sway
    swayed: float  # its present share of the pitch
    stops: Sequence[Stop] = array(Stop, MAX_POINTS)


@inlined
def add_point(gamaka: Gamaka, semitones: float, glide_s: float, hold_s: float) -> None:
    point = gamaka.points[gamaka.count]
    point.semitones, point.glide_s, point.hold_s, point.level = semitones, glide_s, hold_s, 1.0
    point.stroke = False
    gamaka.count += 1


@inlined
def _semitones(point: Point, scale: Scale, pitch: float, previous: float, following: float) -> float:
    away = (previous if point.anchor == Anchor.PREVIOUS else following) - pitch
    if (
        point.anchor != Anchor.NOTE
        and abs(away) < WIDEST_SLIDE
        and (away * point.steps > 0 or point.steps == 0)
    ):
        return away + point.semitones
    return steps_away(scale, pitch, point.steps) + point.semitones


@kernel
def _lay(ornament: Ornament, gamaka: Gamaka, scale: Scale, context: Context) -> None:
    """Turn the points into stops."""
    pitch, previous = context.pitch, context.previous_pitch
    if gamaka.lands and not np.isnan(gamaka.target):
        pitch, previous = gamaka.target, context.pitch
    opening_s = 0.0
    for i in range(gamaka.count):
        opening_s += gamaka.points[i].glide_s + gamaka.points[i].hold_s / 2
    hurried, widest = context.seconds < opening_s, 0.0
    ornament.repeat_from = ornament.ending_from = 0
    for i in range(gamaka.count):
        point, stop = gamaka.points[i], ornament.stops[ornament.count]
        if not (hurried and point.detail):
            stop.semitones = _semitones(point, scale, pitch, previous, context.next_pitch)
            if pitch != context.pitch and point.anchor == Anchor.PREVIOUS:
                stop.semitones = previous - pitch
            stop.level, stop.stretch, stop.stroke = point.level, point.stretch, point.stroke
            stop.glide_s, stop.hold_s = point.glide_s, point.hold_s
            widest = stop.semitones if abs(stop.semitones) > abs(widest) else widest
            ornament.count += 1
            ornament.repeat_from += i < gamaka.repeat_from
            ornament.ending_from += i < gamaka.ending_from
    depth = gamaka.depth
    if not (gamaka.lands or np.isnan(gamaka.target) or abs(widest) < 0.01):
        depth = (gamaka.target - pitch) / widest
    for i in range(ornament.count):
        ornament.stops[i].semitones = pitch - context.pitch + depth * ornament.stops[i].semitones


@kernel
def _fit(ornament: Ornament, seconds: float) -> None:
    """Make the stops last as long as the note."""
    once_s = cycle_s = 0.0
    for i in range(ornament.count):
        stop = ornament.stops[i]
        if ornament.repeat_from <= i < ornament.ending_from:
            cycle_s += stop.glide_s + stop.hold_s
        else:
            once_s += stop.glide_s + stop.hold_s
    ornament.repeats = FOR_EVER
    if np.isnan(seconds):
        return
    cycles = max(int((seconds - once_s) / max(cycle_s, 1e-3) + 0.3), 1)
    ornament.repeats = cycles - 1
    glides_s = holds_s = stretch = 1e-9
    for i in range(ornament.count):
        stop, times = ornament.stops[i], cycles if ornament.repeat_from <= i < ornament.ending_from else 1
        glides_s += times * stop.glide_s
        holds_s += times * stop.hold_s
        stretch += times * stop.stretch
    spare_s = max(seconds - glides_s - holds_s, 0.0)
    for i in range(ornament.count):
        stop = ornament.stops[i]
        stop.hold_s *= clamp((seconds - glides_s) / holds_s, 0.0, 1.0)
        stop.hold_s += spare_s * stop.stretch / stretch
        stop.glide_s *= min(seconds / glides_s, 1.0)


@kernel
def begin(ornament: Ornament, gamaka: Gamaka, scale: Scale, context: Context, time_s: float) -> None:
    ornament.count, ornament.swayed = 0, 0.0
    if gamaka.count:
        _lay(ornament, gamaka, scale, context)
        _fit(ornament, context.seconds)
        ornament.slides, ornament.last, ornament.next, ornament.left_s = gamaka.slides, 0, 0, time_s
        ornament.began_s = time_s
        copy(ornament.sway, gamaka.sway)


@inlined
def _sway_at(sway: Sway, time_s: float) -> float:
    if sway.semitones == 0:
        return 0.0
    cycles = sway.hz * time_s
    depth = sway.semitones * ease(time_s / SWELL_S) * (1 + 0.5 * wander(sway.seed + 1, cycles / 1.5))
    return depth * np.sin(2 * np.pi * (cycles + 0.3 * wander(sway.seed + 2, cycles / 2)))


@kernel
def ornament_at(ornament: Ornament, rise: Spline, fall: Spline, time_s: float) -> tuple[float, float]:
    """Semitones from the note, and the level."""
    if ornament.count == 0:
        return 0.0, 1.0
    stop = ornament.stops[ornament.next]
    for _ in range(MAX_POINTS):
        following = ornament.next + 1
        again = following == ornament.ending_from > ornament.repeat_from and ornament.repeats > 0
        if time_s <= ornament.left_s + stop.glide_s + stop.hold_s or (
            following == ornament.count and not again
        ):
            break
        ornament.repeats -= again
        ornament.left_s += stop.glide_s + stop.hold_s
        ornament.last, ornament.next = ornament.next, ornament.repeat_from if again else following
        stop = ornament.stops[ornament.next]
        ornament.strokes += stop.stroke
    last = ornament.stops[ornament.last]
    progress = (time_s - ornament.left_s) / max(stop.glide_s, 1e-6)
    share = ease(progress)
    level = last.level + share * (stop.level - last.level)
    if ornament.slides:
        slide = rise if stop.semitones > last.semitones else fall
        share = spline_at(slide, progress * slide.seconds)
    ornament.swayed = _sway_at(ornament.sway, time_s - ornament.began_s)
    return last.semitones + share * (stop.semitones - last.semitones) + ornament.swayed, level
