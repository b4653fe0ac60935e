"""The rings between Python and the callback: events in, and audio out for recording.

Each has one writer and one reader. A counter only grows, and only its owner stores it, after the slots.
"""

from collections.abc import Sequence

import numpy as np

from ...voices.dsp.compiler import Entry, kernel
from ...voices.dsp.machine import load_acquire, store_release
from ...voices.dsp.memory import Floats, Ints, Struct, array, locate
from .events import SCHEDULE_SIZE, Event, Schedule, add

INBOX_SIZE = 4096
TAP_FRAMES = 2**18


class Inbox(Struct):
    written: Ints = array(np.int64, 8)  # each counter has a cache line to itself
    read: Ints = array(np.int64, 8)
    events: Sequence[Event] = array(Event, INBOX_SIZE)


class Tap(Struct):
    written: Ints = array(np.int64, 8)
    read: Ints = array(np.int64, 8)
    on: bool
    lost_frames: int
    audio: Floats = array(np.float32, TAP_FRAMES, 2)


@Entry
def publish(counter: int, value: int) -> int:
    """Python has no ordered store of its own."""
    store_release(counter, value)
    return 0


@Entry
def observe(counter: int) -> int:
    return load_acquire(counter)


@kernel
def drain(inbox: Inbox, schedule: Schedule, now: int) -> None:
    """Move what has arrived into the schedule. A late event is due now."""
    first = inbox.read[0]
    last = min(load_acquire(locate(inbox.written)), first + SCHEDULE_SIZE - schedule.count)
    for serial in range(first, last):
        event = inbox.events[serial % INBOX_SIZE]
        event.frame = max(event.frame, now)
        add(schedule, event)
    store_release(locate(inbox.read), last)


@kernel
def record(tap: Tap, left: Floats, right: Floats, start: int, stop: int) -> None:
    first, frames = tap.written[0], stop - start
    if first + frames - load_acquire(locate(tap.read)) > TAP_FRAMES:
        tap.lost_frames += frames
        return
    for i in range(frames):
        frame = tap.audio[(first + i) % TAP_FRAMES]
        frame[0], frame[1] = left[start + i], right[start + i]
    store_release(locate(tap.written), first + frames)
