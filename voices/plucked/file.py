"""A plucked instrument's file."""

from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, field

from ..instrument import Decibels, Hertz, Instrument, Seconds, Table
from .bridge import Bridge

MAX_MODES, MAX_OPEN_STRINGS, MAX_STRINGS = 64, 8, 3
TOOLS = ("finger", "plectrum")
# Of the sound, for each string of a course of one, two or three. Equal strings would beat down to silence.
SHARES = (1.0,), (0.58, 0.42), (0.23, 0.54, 0.23)
MOST_LAG = 0.12  # of a period; much more, and the strings' fundamentals would cancel

Level = Annotated[float, Meta(ge=-150, le=0)]


class Note(Table):
    """A partial at f kHz decays at `decay_per_s + treble_per_s × f²` nepers a second."""

    hz: Hertz
    decay_per_s: Annotated[float, Meta(ge=0.05, le=100)]
    treble_per_s: Annotated[float, Meta(ge=0, le=30)]
    detune_cents: Annotated[float, Meta(ge=0, le=30)]  # from one string of the course to the next
    pluck_position: Annotated[float, Meta(ge=0.02, le=0.5)]  # from the bridge, as a share of the string
    level_db: Annotated[float, Meta(ge=-20, le=0)] | None = None  # against the loudness that all keys share


class Mode(Table):
    """A resonance that is added to a sound, at `level_db` against it at the peak."""

    hz: Annotated[float, Meta(ge=20, le=10_000)]
    bandwidth_hz: Annotated[float, Meta(ge=2, le=2000)]
    level_db: Annotated[float, Meta(ge=-60, le=20)]


class Point(Table):
    hz: Hertz
    level_db: Decibels


class Noise(Table):
    level_db: Decibels  # its energy against the pulse's
    decay_s: Annotated[float, Meta(ge=0.001, le=0.05)]  # to fall by one neper


class Pluck(Table):
    """The commuted excitation: a pulse, the body's lesser modes and a burst of noise, under one spectrum."""

    by: Literal["finger", "plectrum"]
    spectrum: Annotated[list[Point], Meta(min_length=1, max_length=64)]
    modes: Annotated[list[Mode], Meta(max_length=64)]
    noise: Noise
    bloom_s: Annotated[float, Meta(ge=0, le=0.03)] | None = None  # how late its energy comes, on average


class Body(Table):
    modes: Annotated[list[Mode], Meta(max_length=MAX_MODES)]
    open_strings_hz: Annotated[
        list[Annotated[float, Meta(ge=48, le=2000)]], Meta(max_length=MAX_OPEN_STRINGS)
    ]
    coupling: Annotated[float, Meta(ge=0, le=0.05)]  # stable up to 2 / MAX_OPEN_STRINGS


class EffectLevels(Table):
    """Peaks against full scale, at velocity 0.8."""

    tap_db: Level
    plectrum_scratch_db: Level
    finger_scratch_db: Level


class Strand(NamedTuple):
    """One string of a course, as `patch.Member` holds it."""

    share: float
    ring: float
    offset: float
    lag: float


class Course(Table):
    """How its second string differs from the first. Where they interfere, partials decay raggedly."""

    strings: Annotated[int, Meta(ge=1, le=MAX_STRINGS)] = 2
    aftersound: Annotated[float, Meta(ge=1, le=10)] = 1  # it rings this many times as long
    lag_s: Annotated[float, Meta(ge=0, le=0.002)] = 0  # the last is plucked this late, up to MOST_LAG

    @property
    def shares(self) -> tuple[float, ...]:
        return SHARES[self.strings - 1]

    @property
    def strands(self) -> list[Strand]:
        """The second string is soon all that is heard, so it is the one that must be in tune.

        Of three, the outer two mirror each other about it and together are weaker. So they swell and
        thin each partial, and leave its pitch.
        """
        centre = (0, 1 - self.shares[0] / self.aftersound**3, 1)[self.strings - 1]
        return [
            Strand(share, self.aftersound if i == 1 else 1, i - centre, i / max(self.strings - 1, 1))
            for i, share in enumerate(self.shares)
        ]


class Strokes(Table):
    """How one stroke differs from the next."""

    up_db: Annotated[float, Meta(ge=-12, le=0)]  # a tremolo's second stroke, against its first
    unevenness: Annotated[float, Meta(ge=0, le=1)]  # of hardness, position, lag and scratch
    # With it, that stroke is no upstroke but another hand's, this many times as far from the bridge.
    other_hand: Annotated[float, Meta(ge=0.5, le=1.5)] | None = None


class Scratch(Table):
    """The plectrum's: a band of noise, which has fallen by one neper `octaves` from its middle."""

    hz: Annotated[float, Meta(ge=100, le=10_000)] = 3000
    octaves: Annotated[float, Meta(ge=0.1, le=4)] = 0.4
    decay_s: Annotated[float, Meta(ge=0.001, le=0.05)] = 0.012
    brightness_db: Annotated[float, Meta(ge=0, le=12)] = 0  # its gain when `brightness` is 1


class PluckedFile(Instrument, kw_only=True, tag="plucked"):
    release_s: Seconds  # for a finger to damp the string by 60 dB
    slide_loss_db: Annotated[float, Meta(ge=0, le=12)]  # for each semitone
    fret_db: Level | None = None  # a fret's blow against the pluck; without it the neck is fretless
    effects: EffectLevels
    scratch: Scratch = field(default_factory=Scratch)
    course: Course = field(default_factory=Course)
    strokes: Strokes | None = None  # without it, all the strokes of a note are alike
    bridge: Bridge | None = None  # without it, the string ends on a sharp edge
    pluck: Pluck
    body: Body
    notes: Annotated[list[Note], Meta(min_length=1, max_length=128)]
