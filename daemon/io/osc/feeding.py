"""Feeds a score to a running daemon over OSC, a little ahead of its time."""

import secrets
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice

from ...music.score import MAX_PIECE_ID, Score
from ...music.tuning import EQUAL
from ..files.confining import confined, pedals_up, zones_ended
from ..files.microtones import warn_of_microtones
from ..files.scores import commands, parts_of, setup
from . import codec
from .remote import ask

LEAD_S = 0.25  # from sending the first note to hearing it
AHEAD_S = 5.0  # the engine looks 4 s ahead for its gamakas
POLL_S = 0.2
BATCH = 64  # messages that may be on their way at once, well within any socket's buffer
MAX_SCHEDULED = 4096  # half of the daemon's schedule, to leave room for other players
SHORTEST_LOOP_S = 0.1


def play(host: str, port: int, score: Score, loop: bool) -> None:
    """Return when the piece has ended. If anything cuts it short, leave none of it sounding or scheduled."""
    if loop and score.seconds < SHORTEST_LOOP_S:
        raise ValueError(f"a piece must last {SHORTEST_LOOP_S} s to be looped")
    piece, parts, packets = secrets.randbelow(MAX_PIECE_ID), parts_of(score), _packets(confined(score), loop)
    stop = [codec.encode(f"/part/{part}/piece/stop", piece) for part in parts or [1]]
    stop += [codec.encode("/midi", each) for each in pedals_up(score)]
    zones = zones_ended(score)
    status = ask(host, port, *(codec.encode(str(each.what), *each.args) for each in setup(score)))
    if any(status["parts"][part - 1]["tuning"] != EQUAL.name for part in parts):
        warn_of_microtones(score)
    try:
        _feed(host, port, codec.encode("/piece", piece), packets, score.seconds, status["scheduled"])
    except BaseException:
        with suppress(ValueError):
            ask(host, port, *stop)
        raise
    finally:
        _end_zones(host, port, zones)


def _end_zones(host: str, port: int, messages: list[bytes]) -> None:
    """A reset of the master then brings back the zone of the daemon's settings, if it has one."""
    if messages:
        with suppress(ValueError):
            ask(host, port, *(codec.encode("/midi", each) for each in messages))
            ask(host, port, *{codec.encode(f"/part/{each[0] % 16 + 1}/reset") for each in messages})


def _packets(score: Score, loop: bool) -> Iterator[tuple[float, bytes]]:
    """Each time counts from the very start, so that a loop does not drift."""
    for lap in count() if loop and score.messages else [0]:
        for message in commands(score):
            yield lap * score.seconds + message.time_s, codec.encode(str(message.what), *message.args)


def _feed(
    host: str, port: int, mark: bytes, packets: Iterator[tuple[float, bytes]], seconds: float, scheduled: int
) -> None:
    waiting = deque(islice(packets, BATCH))
    start_s = time.time() + LEAD_S
    while waiting or time.time() < start_s + seconds:
        now_s, batch = time.time(), []
        if waiting and now_s > start_s + waiting[0][0] + 1:  # after a stall, go on and do not catch up
            start_s = now_s + LEAD_S - waiting[0][0]
        while waiting and start_s + waiting[0][0] < now_s + AHEAD_S and scheduled < MAX_SCHEDULED:
            time_s, packet = waiting.popleft()
            batch.append(codec.bundle(start_s + time_s, mark, packet))
        scheduled = ask(host, port, *batch)["scheduled"]
        waiting.extend(islice(packets, len(batch)))
        if len(batch) < BATCH:
            time.sleep(POLL_S)
