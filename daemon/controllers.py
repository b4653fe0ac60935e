"""What MIDI controllers and programs mean. The decoder, the settings, the docs and MIDNAM all read this."""

from enum import IntEnum, auto
from typing import NamedTuple


class Action(IntEnum):
    NOTHING = 0
    CONTROL = auto()  # a `/set/` control, swept over its range
    VOLUME = auto()
    TIMBRE = auto()
    PORTAMENTO_TIME = auto()  # those up to here take 14 bits
    SUSTAIN = auto()
    SOSTENUTO = auto()
    SOFT = auto()
    LEGATO = auto()
    PORTAMENTO = auto()
    PORTAMENTO_KEY = auto()
    SIDE_STRINGS = auto()
    GAMAKA = auto()
    RAGA = auto()
    HIGH_RAGA = auto()
    MAKAM = auto()
    TONIC = auto()


class Controller(NamedTuple):
    number: int
    action: Action
    meaning: str


# A name that is also a `/set/` control's sets that control.
CONTROLLERS = {
    "vibrato": Controller(1, Action.CONTROL, "the modulation wheel"),
    "breath": Controller(2, Action.CONTROL, "how hard a wind instrument is blown"),
    "portamento_time": Controller(5, Action.PORTAMENTO_TIME, "from 20 ms to 2 s"),
    "gain": Controller(7, Action.VOLUME, "volume, by General MIDI's square law; 100 is unity"),
    "pan": Controller(10, Action.CONTROL, "from left to right"),
    "expression": Controller(11, Action.CONTROL, "a second volume, at unity until it is lowered"),
    "gamaka_number": Controller(16, Action.GAMAKA, "ornaments the held notes, or else the next"),
    "gamaka": Controller(17, Action.CONTROL, "automatic gamakas, from plain to as sung"),
    "raga": Controller(
        18, Action.RAGA, "the raga of that number, the melakartas first; 0 is equal temperament"
    ),
    "high_raga": Controller(19, Action.HIGH_RAGA, "the raga of that number plus 128"),
    "makam": Controller(20, Action.MAKAM, "the makam of that number"),
    "tonic": Controller(21, Action.TONIC, "puts the raga's or makam's tonic on that key"),
    "sustain": Controller(64, Action.SUSTAIN, "holds every released key"),
    "portamento": Controller(65, Action.PORTAMENTO, "each note slides from the last"),
    "sostenuto": Controller(66, Action.SOSTENUTO, "holds the keys that are down as it is pressed"),
    "soft": Controller(67, Action.SOFT, "plays new notes more softly"),
    "legato": Controller(68, Action.LEGATO, "joins overlapping notes, as mono mode does"),
    "vowel": Controller(70, Action.CONTROL, "what the voice sings"),
    "noise": Controller(71, Action.CONTROL, "breath noise"),
    "brightness": Controller(74, Action.TIMBRE, "and under MPE, each note's own"),
    "decay": Controller(75, Action.CONTROL, "how long strings ring"),
    "side_strings": Controller(
        80, Action.SIDE_STRINGS, "strikes a veena's, with any value but 0 as velocity"
    ),
    "portamento_key": Controller(84, Action.PORTAMENTO_KEY, "the next note slides from that key"),
}
FIXED = (6, 38, *range(96, 102), *range(120, 128))  # parameter numbers, their data, and the mode messages

# General MIDI's programs, counted from 1. Each entry holds until the next.
_PROGRAM_RUNS = {
    1: "fof-piano", 7: "lute", 9: "fof-piano", 17: "flute", 25: "lute", 26: "ud", 41: "flute", 46: "lute",
    48: "ud", 49: "flute", 53: "voice", 56: "flute", 75: "khlui", 76: "venu", 79: "khlui", 81: "flute",
    86: "voice", 87: "flute", 92: "voice", 93: "flute", 105: "tanpura", 106: "ud", 110: "venu", 113: "ud",
}  # fmt: skip
PROGRAMS = {n: _PROGRAM_RUNS[max(first for first in _PROGRAM_RUNS if first <= n)] for n in range(1, 129)}
# The program that stands for each instrument on a General MIDI synthesizer.
NEAREST_PROGRAMS = {
    "fof-piano": 1, "lute": 25, "ud": 26, "voice": 54, "flute": 74, "khlui": 75, "venu": 76, "tanpura": 105,
    "ney": 78, "kanun": 108,
    "veena": 107,  # the shamisen, which buzzes too: the sitar's 105 would come back here as a drone
}  # fmt: skip
# Those that no General MIDI program plays are variations of their nearest, in a bank of their own.
BANK_SELECT, OWN_BANK = 0, 100  # GS, XG and General MIDI 2 give that bank no meaning
OWN_PROGRAMS = {n: name for name, n in NEAREST_PROGRAMS.items() if PROGRAMS[n] != name}
