"""What every instrument file holds, whatever its model. Compiled code trusts the limits set here."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta, field

from .dsp.curves import Knots

MAX_SIDE_STRINGS = 4

Seconds = Annotated[float, Meta(ge=0.001, le=10)]
Decibels = Annotated[float, Meta(ge=-150, le=40)]
Hertz = Annotated[float, Meta(ge=8, le=24_000)]
Key = Annotated[int, Meta(ge=0, le=127)]


class Table(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    """A table in an instrument file."""


class Envelope(Table):
    """A level against time, as evenly spaced spline knots."""

    seconds: Seconds
    level: Knots


class Transition(Table):
    """How one joined note moves to the next: `pitch` runs from 0 to 1, and `level` from 1 back to 1."""

    seconds: Seconds = 0.1
    pitch: Knots = field(default_factory=lambda: [0.0, 1.0])
    level: Knots = field(default_factory=lambda: [1.0, 1.0])

    def __post_init__(self) -> None:
        if (self.pitch[0], self.pitch[-1], self.level[0], self.level[-1]) != (0, 1, 1, 1):
            raise ValueError("pitch must run from 0 to 1, and level must start and end at 1")


class Vibrato(Table):
    """The vibrato that `/set/vibrato 1` gives."""

    rate_hz: Annotated[float, Meta(ge=0.1, le=20)] = 5.5
    depth_cents: Annotated[float, Meta(ge=0, le=200)] = 50
    delay_s: Annotated[float, Meta(ge=0, le=10)] = 0.15


class SideStrings(Table):
    """Open strings beside the melody's, which are swept together to mark the beat."""

    # From the part's tonic, in the order that they are struck.
    semitones: Annotated[
        list[Annotated[float, Meta(ge=-36, le=36)]], Meta(min_length=1, max_length=MAX_SIDE_STRINGS)
    ]
    level_db: Annotated[float, Meta(ge=-40, le=0)] = -12  # each, against a note of the same velocity
    apart_s: Annotated[float, Meta(ge=0, le=0.1)] = 0.015  # from one string to the next


class Instrument(Table, kw_only=True, tag_field="model"):
    """Each model's file is a subclass, tagged with the model's name."""

    version: Literal[1]
    description: str = ""
    source: str = ""  # what its numbers were measured on, and which were chosen
    keys: tuple[Key, Key] = (48, 84)  # the range that it is made for; other keys still sound
    mode: Literal["poly", "mono"] = "poly"
    room: Annotated[float, Meta(ge=0, le=10)] = 1  # how much of it goes to the reverb, as a factor
    rise: Transition = field(default_factory=Transition)
    fall: Transition = field(default_factory=Transition)
    vibrato: Vibrato = field(default_factory=Vibrato)
    lever_cents: Annotated[float, Meta(ge=0, le=100)] = 0  # its pitch moves in such steps; at 0 it slides
    side_strings: SideStrings | None = None

    @property
    def follows_breath(self) -> bool:
        """Whether its loudness goes by `cue.breath`, as a wind's or a voice's does."""
        return False


class Enveloped(Instrument, kw_only=True):
    """The file of a model whose level is drawn, where a string's follows from its losses."""

    attack: Envelope
    release: Envelope
    unsteadiness: Annotated[float, Meta(ge=0, le=0.5)]  # how far the level wanders, as a share of itself

    @property
    def follows_breath(self) -> bool:
        return True

    def __post_init__(self) -> None:
        if (self.attack.level[0], self.release.level[0], self.release.level[-1]) != (0, 1, 0):
            raise ValueError("the attack must start at 0, and the release must run from 1 to 0")
