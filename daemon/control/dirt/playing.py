"""From an event to a note."""

import re
from typing import Any

from ...engine.events import Mode
from ...engine.part import PARTS
from ...music.keyboard import Note
from ...music.tuning import Tuning
from ...names import quoted
from ...sizes import MAX_NOTE_S
from .. import arguments
from ..player import CONTROLS, PartAt
from .effects import read_effects
from .event import LOWEST_STRUDEL_KEY, Event

DEFAULT_AMP = 0.4
MAX_LAG_S = 60
MOST_EVENTS = 6  # that one note sends: an instrument, two scales, a vowel, a gamaka and itself
SLUR_S = 0.02  # a slurred note is this much longer, so that one which abuts the next reaches it


def play_dirt(sender: PartAt, *pairs: Any) -> None:
    player = sender.player
    event = Event(player, pairs)
    name, _, sample_index = event.name("s", str, "").partition(":")
    if name == "superpanic":
        player.panic(sender.frame)
        return
    instrument = name and player.sounds.files.name(name)
    lag = round(event.number("lag", 0, 0, MAX_LAG_S) * player.synth.rate_hz)
    frame = max(sender.frame, player.now) + lag if lag else sender.frame
    part = PartAt(player, int(event.number("orbit", sender.number)) % PARTS, frame)
    tuning = _tuning(event, part.tuning)
    note, seconds, gain = _note(event, part, tuning, sample_index), _seconds(event), _gain(event)
    velocity = arguments.velocity(event.number("velocity", arguments.DEFAULT_VELOCITY, 0, 127))
    pan = 1 - 2 * abs(event.number("pan", 0.5) % 2 - 1)  # past either side it folds back, as in SuperDirt
    cut, mode = int(event.number("cut", 0)), Mode.MONO if event.number("slur", 0) else Mode.POLY
    gamaka = event.name("gamaka", lambda name: arguments.rendition([name], tuning), None)
    vowel = event.read("vowel", lambda value: _vowel(event, value), None)
    if seconds <= 0 or velocity == 0:
        return
    if side := event.number("side", 0):
        part.check_side_strings(instrument or part.instrument)
    seconds += SLUR_S * (mode == Mode.MONO)
    effects, seconds = (None, seconds) if side else read_effects(event, player.synth, part.number, seconds)
    event.remark_on_unread()
    if player.synth.room(lasting=True) < MOST_EVENTS:
        raise ValueError("the schedule is full; /panic empties it")

    if instrument:
        part.set_instrument(instrument)
    if tuning != part.tuning:
        part.set_next_tuning(tuning)
    if side:
        part.strike_side_strings(velocity, gain, pan)
        return
    if vowel is not None:
        part.set_next_control("vowel", vowel)
    part.note_on(note, velocity, seconds, gamaka, gain, pan, cut, mode, effects)


def _tuning(event: Event, tuning: Tuning) -> Tuning:
    tuning = event.name("raga", tuning.with_raga, tuning)
    tuning = event.name("makam", tuning.with_makam, tuning)
    return event.read("tonic", lambda tonic: arguments.on_tonic(tuning, tonic), tuning)


def _note(event: Event, part: PartAt, tuning: Tuning, sample_index: str) -> Note:
    if (hz := event.number("freq", None, 8.2, 12543)) is not None:
        return arguments.frequency(hz)
    if (key := event.number("midinote", None, 0, 127)) is not None:
        return Note(key)
    if not event.is_text("note"):
        step = event.number("note", None)
    elif named := event.name("note", lambda name: part.in_phrase(name, tuning), None):
        return named
    else:
        step = None
    if step is None:
        step = event.number(
            "n", float(sample_index) if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", sample_index) else 0
        )
    is_key = event.from_strudel and step >= LOWEST_STRUDEL_KEY
    return Note(float(min(max(step if is_key else step + 12 * event.number("octave", 5), 0), 127)))


def _seconds(event: Event) -> float:
    """Strudel's `sustain` is the level of an envelope, and its `delta` is already the whole length."""
    seconds = event.number("delta", event.number("dur", 1)) * event.number("legato", 1)
    return min(seconds if event.from_strudel else event.number("sustain", seconds), MAX_NOTE_S)


def _gain(event: Event) -> float:
    level = abs(event.number("amp", DEFAULT_AMP, -10, 10)) / DEFAULT_AMP
    if event.from_strudel:
        return level * abs(event.number("gain", 1, -16, 16) * event.number("postgain", 1, -16, 16))
    return level * (event.number("gain", 1, -2, 2) + event.number("overgain", 0, -2, 2)) ** 4


def _vowel(event: Event, value: Any) -> float:
    """Strudel's further vowels, such as `ae` and `oe`, are sung as their first letter."""
    control = CONTROLS["vowel"]
    if isinstance(value, str) and value not in control.positions and value[:1] in control.positions:
        event.remark("vowel", f"{quoted(value)} is sung as {quoted(value[0])}")
        value = value[0]
    return arguments.position(value, control)
