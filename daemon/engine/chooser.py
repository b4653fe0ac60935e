"""Automatic gamakas: of the shapes that a raga has for a svara, the one sung in the likest place.

A makam has no shapes, but a manner for each family of instruments.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...voices.dsp.compiler import inlined, kernel
from ...voices.dsp.memory import Struct, array, view
from ..sizes import MAX_SHAPES, MAX_TURNS
from .context import Context
from .manner import Manner, improvise
from .ornament import Gamaka, add_point
from .part import Sound
from .scale import Scale

LONGEST_S = 1.9  # a longer note begins as a live one does, and then settles or swings
QUICK_S = 0.2  # notes that come faster get less, so that a run keeps its tune
RUN_S, MEEND_SHARE = 0.45, 0.4  # after so short a note, a live one's meend takes at most this share of it
JOIN_S = 0.04  # the least time in which the pitch gets from the last note to a shape
SWING_S, REST_S = 0.1, 0.12  # each way, and on the svara in between: about three swings a second
GENERAL_UNLIKENESS = 1.5  # how far off the raga's own shapes must be before a general rule serves


class Shape(Struct):
    previous: float  # semitones to the notes on either side, or NaN at a phrase's edge
    following: float
    log_seconds: float  # NaN if it is for a note of unknown length
    seconds: float
    general: bool
    count: int
    ms: NDArray[np.int16] = array(np.int16, MAX_TURNS)
    cents: NDArray[np.int16] = array(np.int16, MAX_TURNS)


class Svara(Struct):
    swing: float  # semitones, on a held note
    slow: bool  # its shapes take their time, so they are cut to suit a note and never hurried through
    count: int
    shapes: Sequence[Shape] = array(Shape, MAX_SHAPES)


class Repertoire(Struct):
    makam: bool  # it has the manners, and no svaras
    blown: Manner
    plucked: Manner
    levered: Manner
    svaras: Sequence[Svara] = array(Svara, 12)  # by semitones above Sa


@inlined
def _interval(semitones: float) -> float:
    return semitones if abs(semitones) <= 12 else np.nan


@inlined
def _unlikeness(a: float, b: float) -> float:
    """Of two intervals. Direction counts for more than size."""
    if np.isnan(a) or np.isnan(b):
        return 0.0 if np.isnan(a) and np.isnan(b) else 3.0
    return 0.3 * abs(a - b) + (2.0 if np.sign(a) != np.sign(b) else 0.0)


@kernel
def _likest(svara: Svara, previous: float, following: float, log_seconds: float) -> int:
    best, least = -1, np.inf
    for i in range(svara.count):
        shape = svara.shapes[i]
        if np.isnan(shape.log_seconds) == np.isnan(log_seconds):
            unlikeness = _unlikeness(shape.previous, previous) + GENERAL_UNLIKENESS * shape.general
            if not np.isnan(log_seconds):
                unlikeness += 0.8 * _unlikeness(shape.following, following)
                unlikeness += 4 * abs(shape.log_seconds - log_seconds)
            if unlikeness < least:
                best, least = i, unlikeness
    return best


@kernel
def _sing(gamaka: Gamaka, svara: Svara, context: Context, amount: float) -> None:
    timed = context.seconds < LONGEST_S
    previous = np.nan if context.opens_phrase else _interval(context.previous_key - context.key)
    seconds = max(context.seconds, 0.001) if timed else np.nan
    best = _likest(svara, previous, _interval(context.next_key - context.key), np.log(seconds))
    if best < 0:
        return
    shape = svara.shapes[best]
    pace_s = seconds if timed else context.since_previous_s
    quick = pace_s < QUICK_S and (timed or (np.isnan(context.seconds) and not np.isnan(previous)))
    share = pace_s / QUICK_S if quick else 1.0
    stretch = seconds / shape.seconds if timed else max(share, 0.5)
    gamaka.depth, reached_s = amount * share, 0.0
    add_point(gamaka, shape.cents[0] / 100, 0.0, 0.0)  # a slur moves this one to where the last note left off
    for i in range(shape.count):
        glide_s = max(stretch * shape.ms[i] / 1000 - reached_s, JOIN_S)
        if svara.slow and not timed:
            in_a_run = context.since_previous_s < RUN_S and not np.isnan(previous)
            if i == 1 and np.isnan(context.seconds) and in_a_run:
                glide_s = min(glide_s, max(MEEND_SHARE * context.since_previous_s, JOIN_S))
            if i > 1 and reached_s + glide_s + SWING_S + REST_S > context.seconds:
                break
        add_point(gamaka, shape.cents[i] / 100, glide_s, 0.0)
        reached_s += glide_s
    if not timed:
        add_point(gamaka, 0.0, SWING_S, REST_S)
    gamaka.repeat_from = gamaka.count
    if not timed and svara.swing != 0:
        add_point(gamaka, svara.swing, SWING_S, 0.0)
        add_point(gamaka, 0.0, SWING_S, REST_S)
    gamaka.ending_from = gamaka.count


@inlined
def is_makam(scale: Scale) -> bool:
    return scale.repertoire != 0 and view(Repertoire, scale.repertoire).makam


@kernel
def choose(gamaka: Gamaka, scale: Scale, sound: Sound, context: Context, amount: float, seed: int) -> None:
    """Make this the gamaka for a note. It has no points if the note is to be plain."""
    gamaka.count, gamaka.automatic, gamaka.target = 0, True, np.nan
    gamaka.sway.semitones, gamaka.sway.seed = 0.0, seed
    if scale.repertoire == 0 or amount == 0:
        return
    repertoire = view(Repertoire, scale.repertoire)
    if not repertoire.makam:
        svara = repertoire.svaras[(round(context.key) - round(scale.tonic_pitch)) % 12]
        _sing(gamaka, svara, context, amount)
    elif (
        sound.follows_breath or sound.plucked
    ) and not sound.first_effect <= context.key <= sound.last_effect:
        manner = repertoire.plucked if sound.plucked else repertoire.blown
        manner = repertoire.levered if sound.lever_semitones else manner
        improvise(gamaka, manner, scale, context, amount, sound.vibrato_semitones)
