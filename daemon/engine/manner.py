"""Automatic ornaments in a makam: a way into each note, a drift across it and a vibrato, drawn by lot.

What a player does on one note cannot be told from the score, so only how often and how much are kept.
"""

from collections.abc import Sequence

import numpy as np

from ...voices.dsp.compiler import inlined, kernel
from ...voices.dsp.curves import clamp, random_at
from ...voices.dsp.memory import Doubles, Struct, array
from .context import Context
from .ornament import Gamaka, add_point
from .scale import Scale, steps_away

WIDEST_STEP = 5.5  # semitones: a leap beyond a fourth is taken cleanly
WAY_IN_SHARE = 0.3  # the most of a note that a slide or a çarpma may take
LIVE_NOTE_S = 0.4  # a note of unknown length is taken to last as long as the one before, up to this
FINGER_S = 0.025  # a çarpma's way up, and its way down
NEXT_STRING_S = 0.01  # or, from one open string to the next
LONG_S = 0.8  # a shorter note falls less
LIVE_FALL = 0.12  # semitones: it may end at any moment, and must have been in tune


class Approach(Struct):
    """How a note is played when it is reached from one side. Each array holds three quartiles."""

    carpma_chance: float
    slide_chance: float
    slide_s: Doubles = array(np.float64, 3)
    fall_cents: Doubles = array(np.float64, 3)


class Manner(Struct):
    open_strings: bool  # no finger stops them, so a çarpma and its note are each plucked
    approaches: Sequence[Approach] = array(Approach, 3)  # from below, from the same key or a rest, from above
    carpma_s: Doubles = array(np.float64, 3)
    vibrato_cents: Doubles = array(np.float64, 3)
    vibrato_hz: Doubles = array(np.float64, 3)


@inlined
def _draw(quartiles: Doubles, lot: float) -> float:
    """A lot is from -1 to 1."""
    return quartiles[1] + abs(lot) * (quartiles[2 if lot > 0 else 0] - quartiles[1])


@kernel
def _enter(
    gamaka: Gamaka, manner: Manner, approach: Approach, scale: Scale, context: Context, amount: float
) -> float:
    """Add a çarpma, a slide or neither. Returns the time from there to the note, or 0."""
    seed, step = gamaka.sway.seed, context.previous_pitch - context.pitch
    if context.opens_phrase or not abs(step) < WIDEST_STEP:
        return 0.0
    live = np.isnan(context.seconds)
    room_s = WAY_IN_SHARE * (min(context.since_previous_s, LIVE_NOTE_S) if live else context.seconds)
    lot = abs(random_at(seed, 0)) / amount  # rarer and not smaller, since half a çarpma is a wrong note
    if room_s < 2.5 * FINGER_S or lot >= approach.carpma_chance + approach.slide_chance:
        return 0.0
    if lot >= approach.carpma_chance:
        add_point(gamaka, step, 0.0, 0.0)
        return min(_draw(approach.slide_s, random_at(seed, 1)), room_s)
    higher = max(step, 0.0)
    above = higher + steps_away(scale, context.pitch + higher, 1.0)
    carpma_s = min(_draw(manner.carpma_s, random_at(seed, 1)), room_s - FINGER_S)
    add_point(gamaka, above, 0.0, 0.0)  # a slur moves this one to where the last note left off
    add_point(gamaka, above, FINGER_S, max(carpma_s - FINGER_S, 0.0))
    return NEXT_STRING_S if manner.open_strings else FINGER_S


@kernel
def improvise(
    gamaka: Gamaka, manner: Manner, scale: Scale, context: Context, amount: float, widest: float
) -> None:
    """Fill an empty gamaka, by the seed of its sway. `widest` is the instrument's vibrato, in semitones."""
    sway, step = gamaka.sway, context.previous_key - context.key
    side = 1 if context.opens_phrase or not abs(step) > 0 else 2 if step > 0 else 0
    approach, live = manner.approaches[side], np.isnan(context.seconds)
    seconds = LONG_S if live else context.seconds
    fall = _draw(approach.fall_cents, random_at(sway.seed, 2)) / 100 * min(seconds / LONG_S, 1.0)
    fall = amount * (clamp(fall, -LIVE_FALL, LIVE_FALL) if live else fall)
    glide_s = _enter(gamaka, manner, approach, scale, context, amount)
    gamaka.automatic = glide_s > 0  # or else a slur is the instrument's own
    after_carpma = gamaka.count == 2
    add_point(gamaka, fall / 2, glide_s, 0.0)
    gamaka.points[gamaka.count - 1].stroke = after_carpma and manner.open_strings
    for i in range(gamaka.count):
        seconds -= gamaka.points[i].glide_s + gamaka.points[i].hold_s
    add_point(gamaka, -fall / 2, seconds, 0.0)
    gamaka.depth, gamaka.repeat_from, gamaka.ending_from = 1.0, gamaka.count, gamaka.count
    sway.semitones = amount * min(_draw(manner.vibrato_cents, random_at(sway.seed, 3)) / 100, widest)
    sway.hz = _draw(manner.vibrato_hz, random_at(sway.seed, 4))
