"""Scores of every kind: finding and reading them, and putting them on a running daemon's parts."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...music.gamakas import MODES
from ...music.score import MAX_SECONDS, PROGRAM_CHANGE, Message, Score
from ...names import Catalog
from ...notation.direction import directed
from ...notation.gmk import read_notation
from ...notation.hints import Hints
from ...notation.symbtr import is_symbtr, read_symbtr
from ...storage import data_files
from .formats import Format, format_of
from .midifile import read_midi
from .smf import SYSEX

DEMO = ("mohanam", "ussak")
DEMO_PAUSE_S = 1.0
_PART = re.compile(r"(?:/part/([0-9]+))?(/.*)")


def named_scores() -> Catalog[Path]:
    return Catalog("score", data_files("scores", ".gmk"))


def read_score(
    source: str | Path, tonic: str | float | None = None, keep_drums: bool = False, hints: Hints | None = None
) -> Score:
    """A file, or else the name of a score. The tonic is for SymbTr and MusicXML, of absolute pitch."""
    path = Path(source)
    if str(source) == path.stem and not os.path.isfile(path):
        path = named_scores().find(path.name)
    hints = hints or Hints()
    match format_of(path):  # the large readers take longer to import than a short score takes to render
        case Format.GMK:
            score = read_notation(path)
        case Format.CMN:
            from ...notation.cmn import read_cmn

            score = read_cmn(path)
        case Format.TEXT if is_symbtr(path):
            score = read_symbtr(path, tonic)
        case Format.TEXT:
            from ...notation.pages import read_page

            score = read_page(path, hints)
        case Format.MUSICXML:
            from ...notation.musicxml import read_musicxml

            score = read_musicxml(path, tonic, keep_drums, hints)
        case Format.MIDI:
            score = read_midi(path, keep_drums)
    if score.seconds > MAX_SECONDS:
        hours = score.seconds / 3600
        raise ValueError(f"{path}: it lasts {hours:.1f} hours, and the limit is {MAX_SECONDS // 3600}")
    return directed(score, hints)


def addressed(message: Message) -> tuple[int, str]:
    """The part that a message is for, and its command."""
    if isinstance(message.what, bytes):
        return message.what[0] % 16 + 1, "/midi"
    match = _PART.fullmatch(message.what)
    assert match
    return int(match[1] or 1), match[2]


def parts_of(score: Score) -> list[int]:
    """A SysEx is for no part of its own."""
    return sorted({addressed(message)[0] for message in score.messages if message.what[0] != SYSEX})


def setup(score: Score, parts: Mapping[int, int] | None = None) -> Iterator[Message]:
    """The commands that clean a score's parts and give them its sound, as far as it names one."""
    sound = score.sound
    changes: dict[str, tuple[Any, ...]] = {"reset": ()}
    changes |= {key: (sound[key],) for key in ("instrument", "tuning") if key in sound}
    if sound.keys() & {"raga", "makam", "tonic"}:
        system = "makam" if "makam" in sound else "raga"
        changes[system] = sound.get(system, "none"), sound.get("tonic", "none")
    if sound.get("gamaka") in MODES:
        changes["gamaka"] = (sound["gamaka"],)
    for part in parts_of(score):
        for key, args in changes.items():
            yield Message(0, f"/part/{parts[part] if parts else part}/{key}", args)


def commands(score: Score, parts: Mapping[int, int] | None = None) -> Iterator[Message]:
    """The messages that follow `setup`. No command names a gamaka for every note, so each is given it."""
    gamaka = score.sound.get("gamaka", "auto")
    for message in score.messages:
        (part, address), args = addressed(message), message.args
        if isinstance(message.what, bytes):
            status, data = message.what[0], message.what[1:]
            if parts and status < SYSEX:
                status = status & 0xF0 | parts[part] - 1
            if status & 0xF0 != PROGRAM_CHANGE or "instrument" not in score.sound:  # --instrument wins
                yield Message(message.time_s, address, (bytes([status]) + data,))
            continue
        if address in ("/note", "/freq") and len(args) == 3 and gamaka not in MODES:
            args += (gamaka,)
        yield Message(message.time_s, f"/part/{parts[part] if parts else part}{address}", args)


def on_parts(score: Score, free: list[int]) -> Score:
    """A score with its setup, on parts that are taken from the end of the list."""
    parts = {part: free.pop() for part in parts_of(score)}
    return Score([*setup(score, parts), *commands(score, parts)], score.seconds)


def demo() -> Score:
    """Each piece has parts of its own, from the top down, so that the last can ring on."""
    messages, start_s, free = [], 0.0, list(range(1, 17))
    for score in map(read_score, map(named_scores().find, DEMO)):
        messages += [each._replace(time_s=start_s + each.time_s) for each in on_parts(score, free).messages]
        start_s += score.seconds + DEMO_PAUSE_S
    return Score(messages, start_s)
