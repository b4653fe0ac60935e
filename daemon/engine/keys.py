"""Picking out keys that are down, so that they can be lifted."""

from typing import NamedTuple

from ...voices.dsp.compiler import inlined, kernel
from ...voices.dsp.memory import copy
from .events import ANY, Source
from .part import Note, Part

SAME_KEY = 0.005


class Keys(NamedTuple):
    """Those of a part's keys that agree with every field."""

    channel: int
    key: float
    serial: int
    source: int
    timed_too: bool  # even notes that came with a length, and would end by themselves


@inlined
def one_key(channel: int, key: float) -> Keys:
    return Keys(channel, key, ANY, ANY, True)


@inlined
def untimed_key(channel: int, key: float) -> Keys:
    return Keys(channel, key, ANY, ANY, False)


@inlined
def one_note(serial: int) -> Keys:
    return Keys(ANY, float(ANY), serial, ANY, True)


@inlined
def keys_of_channel(channel: int) -> Keys:
    return Keys(channel, float(ANY), ANY, ANY, True)


@inlined
def all_keys() -> Keys:
    return Keys(ANY, float(ANY), ANY, ANY, True)


@inlined
def keys_of_source(source: int) -> Keys:
    """OSC is many senders, so the timed notes of the others are left to end by themselves."""
    return Keys(ANY, float(ANY), ANY, source, source != Source.OSC)


@inlined
def is_among(note: Note, keys: Keys) -> bool:
    return (
        (keys.key == ANY or abs(note.key - keys.key) < SAME_KEY)  # first, since it rules out the most
        and note.source != Source.DRONE
        and (not note.side or keys.key == keys.serial == ANY)
        and keys.serial in (ANY, note.serial)
        and keys.channel in (ANY, note.channel)
        and keys.source in (ANY, note.source)
        and (keys.timed_too or not note.timed)
    )


@kernel
def forget(part: Part, keys: Keys) -> None:
    """Take them from the keys that a mono part falls back to."""
    count, part.held_count = part.held_count, 0
    for i in range(count):
        if not is_among(part.held[i], keys):
            copy(part.held[part.held_count], part.held[i])
            part.held_count += 1
