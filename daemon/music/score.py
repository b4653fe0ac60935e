"""A piece, whatever it was written in: the sound that it asks for, and timed messages."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

MAX_SECONDS = 2 * 3600
PROGRAM_CHANGE = 0xC0  # a MIDI status
MAX_PIECE_ID = 2**31 - 1  # by which a client names a piece that it plays
TAP_KEY = 21  # strikes a plucked instrument's body, and has no pitch


class Message(NamedTuple):
    """MIDI bytes, or a command's address."""

    time_s: float
    what: bytes | str
    args: tuple[Any, ...] = ()


class Mark(NamedTuple):
    """Where a note stands in the text that it was read from. Lines and columns count from 1."""

    start_s: float
    end_s: float
    line: int
    column: int
    length: int


@dataclass(frozen=True)
class Score:
    messages: list[Message]  # in order of time
    seconds: float  # to the end of its last note or rest, where a loop begins again
    sound: dict[str, Any] = field(default_factory=dict)  # instrument, tuning, raga, makam, tonic and gamaka
    remarks: tuple[str, ...] = ()  # what its reader assumed, and what it skipped
    marks: tuple[Mark, ...] = ()  # in order of time, where it came from text
    strict: str = ""  # a page's reading, in gamakam's own notation

    @property
    def description(self) -> str:
        return ", ".join([*(f"{key} {value}" for key, value in self.sound.items()), f"{self.seconds:.0f} s"])
