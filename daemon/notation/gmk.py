"""gamakam's own notation, which docs/notation.md describes."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from ..music.gamakas import DEPTHS, RATES_HZ, gamakas
from ..music.score import MAX_SECONDS, TAP_KEY, Mark, Message, Score
from ..music.talas import parse_tala
from ..music.tuning import Tuning
from ..names import Catalog, fold, quoted
from ..sizes import DRONE_KEY, DRONE_VELOCITY, MAX_NOTE_S
from ..storage import data_files
from .faults import Faults
from .melody import MEZZO_FORTE, SLACK_BEATS, Melody, Pitch
from .signs import MAX_BRACKETS, NAMES, Sign, as_typed, cut_line, read_lines, signs_in, stray
from .spelling import Names

MAX_CHORD = 8
DYNAMICS = {"pp": 0.25, "p": 0.4, "mp": 0.55, "mf": MEZZO_FORTE, "f": 0.85, "ff": 1.0}
SLIDES = {"/": "etra-jaru", "\\": "irakka-jaru"}
DRONES = Catalog(
    "drone", {"pa": "pa", "ma": "ma", "ni": "ni", "none": None}, {"tanpura": "pa", "yes": "pa", "no": "none"}
)
_SWITCH = Catalog(
    "choice", {"yes": True, "no": False}, {"on": "yes", "tala": "yes", "off": "no", "none": "no"}
)

_SYSTEMS = {"raga": Tuning.with_raga, "makam": Tuning.with_makam, "tuning": Tuning.with_scale}
_HEADER = ("version", *_SYSTEMS, "tonic", "instrument", "gamaka", "drone")
_TIMING = ("tempo", "speed", "units", "tala", "side strings")
_REMARKS = ("title", "composer", "arohana", "avarohana")
_ALIASES = {
    "ragam": "raga", "raagam": "raga", "maqam": "makam", "talam": "tala", "thalam": "tala", "usul": "tala",
    "tala strings": "side strings",
    "arohanam": "arohana", "avarohanam": "avarohana",
    **dict.fromkeys(("sruti", "shruti", "sruthi", "shruthi"), "tonic"),
}  # fmt: skip
KEYS = Catalog("setting", dict.fromkeys(_HEADER + _TIMING + _REMARKS), _ALIASES)
_cut = partial(cut_line, keys={*map(fold, [*KEYS, *_ALIASES])})
_CARNOT_KEYS = ("talapattern", "aksharasperline")
_OPTIONS = Catalog("option", {"depth": DEPTHS, "rate": RATES_HZ, "target": None})
_PARENT = re.compile(r" \([^()]*\)$")  # books give a raga's parent so
_NUMBER = re.compile(r"([+-]?(?:[0-9]{1,9}(?:\.[0-9]{0,9})?|\.[0-9]{1,9}))(?:/([1-9][0-9]{0,8}))?")


def read_notation(path: Path) -> Score:
    return score_of(strict_signs(read_lines(path), path), path)


def strict_signs(lines: list[str], path: Path) -> list[Sign]:
    return list(as_typed(signs_in(lines, path, _cut), lines))


def score_of(signs: list[Sign], path: Path) -> Score:
    for sign in signs:
        if sign.kind == "key" and fold(sign.text) in _CARNOT_KEYS:
            raise sign.error(path, "this is carnot's notation, which is not read; write r as R1 and S+ as S'")
    reader, faults = _Reader(signs), Faults()
    melody, places = reader.melody, []
    played = _repeated(_lengths_first(signs), path, faults)
    for sign, following in pairwise([*played, Sign("end", "", 0, 0)]):
        try:
            reader.read(sign, following)
        except ValueError as error:
            faults.add(sign.error(path, error))
            if melody.seconds > MAX_SECONDS:
                faults.check()
        if len(places) < len(melody.strokes):
            places.append(sign)
    for sign in reader.unclosed:
        faults.add(sign.error(path, f"this {sign.text} is never closed"))
    if reader.side_strings and not reader.has_tala:
        faults.add(reader.side_strings.error(path, "side strings mark a tala, so set one, as in tala = adi"))
    faults.check()
    if not (notes := melody.messages()):
        raise ValueError(f"{path}: there are no notes in it")
    messages = _drone(reader.drone, melody.seconds) + notes + melody.claps
    messages.sort(key=lambda message: message.time_s)
    marks = tuple(
        Mark(stroke.start_s, stroke.end_s, sign.line, sign.column, sign.length or len(sign.text))
        for stroke, sign in zip(melody.strokes, places, strict=True)
        if stroke.pitches
    )
    return Score(messages, melody.seconds, reader.sound, marks=marks)


def with_settings(text: str, settings: dict[str, str]) -> str:
    """Strict notation with these settings at its head, and those that they replace made comments."""
    replaced = {*settings, *(_SYSTEMS if settings.keys() & _SYSTEMS else ())}
    lines = [f"{key} = {' '.join(value.split())}" for key, value in settings.items()]
    for line in text.split("\n"):
        first = next(_cut(line, 0), None)
        lines.append(
            f"# {line}" if first and first.kind == "key" and KEYS.name(first.text) in replaced else line
        )
    return "\n".join(lines)


def _lengths_first(signs: list[Sign]) -> list[Sign]:
    """`R~:2` is `R:2~`."""
    signs = signs.copy()
    for i in range(1, len(signs)):
        if signs[i].kind == "length" and (signs[i - 1].text == "~" or signs[i - 1].kind == "bracket"):
            signs[i - 1 : i + 1] = signs[i], signs[i - 1]
    return signs


def _repeated(signs: list[Sign], path: Path, faults: Faults) -> Iterator[Sign]:
    """The signs with each repeat written out. Its colons go and its bar lines stay."""
    start = None
    for i, sign in enumerate(signs):
        if (sign.kind, sign.text) != ("mark", ":"):
            yield sign
        elif start is None:
            if not i or signs[i - 1].text not in ("|", "||") or signs[i - 1].line != sign.line:
                faults.add(sign.error(path, "this repeat has no |: to go back to"))
            else:
                start = i
        elif "|" in "".join(each.text for each in signs[i + 1 : i + 2] if each.line == sign.line):
            yield from signs[start + 1 : i]
            start = None
        else:
            faults.add(sign.error(path, "a repeat cannot lie inside another"))
    if start is not None:
        faults.add(signs[start].error(path, "this repeat is never closed by :|"))


def _drone(first: str | None, seconds: float) -> list[Message]:
    if not first:
        return []
    return [
        Message(0, "/part/2/instrument", ("tanpura",)),
        Message(0, "/part/2/set/first", (first,)),
        *(
            Message(start_s, "/part/2/note", (DRONE_KEY, DRONE_VELOCITY, min(seconds - start_s, MAX_NOTE_S)))
            for start_s in range(0, int(seconds) + 1, MAX_NOTE_S)
            if start_s < seconds
        ),
    ]


def _number(text: str, name: str, low: float, high: float) -> float:
    if not (match := _NUMBER.fullmatch(text.strip())):
        raise ValueError(f"{name} must be a number like 2, 1.5 or 3/4, not {quoted(text)}")
    if not low <= (value := float(match[1]) / int(match[2] or 1)) <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value:g}")
    return value


def _whole(text: str, name: str, high: int) -> int:
    if (value := _number(text, name, 1, high)) % 1:
        raise ValueError(f"{name} must be a whole number, not {value:g}")
    return int(value)


class _Reader:
    """Takes the signs in the order in which they are played."""

    def __init__(self, signs: list[Sign]) -> None:
        self.melody = Melody(tempo_bpm=60)
        self.sound: dict[str, Any] = {}
        self.drone: str | None = None
        self.side_strings: Sign | None = None  # the first that turned them on
        self.has_tala = False
        self._names = Names(signs)
        self._key = ""  # of the setting whose value comes next
        self._given: set[str] = set()
        self._speed = self._units = 1
        self._brackets: list[Sign] = []
        self._slide: list[Sign] = []  # one at most, like the next
        self._chord_start: list[Sign] = []
        self._chord: list[Pitch] = []
        self._length_due = False

    @property
    def unclosed(self) -> list[Sign]:
        return self._brackets + self._chord_start

    @property
    def _unit_beats(self) -> float:
        return 1 / self._units / 2 ** (self._speed - 1 + len(self._brackets))

    def read(self, sign: Sign, following: Sign) -> None:
        if self._chord_start and sign.kind not in NAMES and sign.text != ">":
            raise ValueError("a chord holds only names; its length and gamaka go after the >")
        match sign.kind:
            case "key":
                self._key = ""  # so that a bad key's value is passed over
                self._key = self._checked_key(sign.text)
            case "value":
                self._set(self._key, " ".join(sign.text.split()).strip("\"'"))
            case "svara" | "western" | "word" if self._chord_start:
                self._chord.append(self._names.pitch(sign))
            case "svara" | "western" | "word":
                pitch = TAP_KEY  # a bad name still takes its time, or its cycle would be a fault too
                try:
                    pitch = self._names.pitch(sign)
                finally:
                    self._add((pitch,), following)
            case "tap":
                self._add((TAP_KEY,), following)
                self.melody.last_note.gamaka = ("none",)
            case "length":
                self._lengthen(sign.text[1:])
            case "tie":
                self.melody.hold(self._unit_beats * _number(sign.text[2:], "a length", 0.001, 1000))
            case "bracket":
                self._direct(sign.text[1:-1].replace("=", " ").split())
            case "mark":
                self._mark(sign, following)
            case _:
                raise stray(sign.text)
        if self.melody.side_strings:
            self.side_strings = self.side_strings or sign

    def _mark(self, sign: Sign, following: Sign) -> None:
        match sign.text:
            case "," | ";":
                self.melody.hold(self._unit_beats * (1 if sign.text == "," else 2))
            case "_":
                self._add((), following)
            case "-":
                self.melody.end_phrase()
            case "||":
                self._end_cycle()
            case "~":
                self._ornament(("kampita",))
            case "/" | "\\":
                if following.kind not in NAMES:
                    raise ValueError("a slide goes just before the note that it reaches")
                self._slide = [sign]
            case "(":
                if len(self._brackets) == MAX_BRACKETS:
                    raise ValueError(f"brackets may lie {MAX_BRACKETS} deep")
                self._brackets.append(sign)
            case ")" if self._brackets:
                self._brackets.pop()
            case "<":
                self._chord_start, self._chord = [sign], []
            case ">" if self._chord_start:
                if not 0 < len(self._chord) <= MAX_CHORD:
                    raise ValueError(f"a chord has from 1 to {MAX_CHORD} notes")
                self._chord_start = []
                self._add(tuple(self._chord), following)
            case ")" | ">":
                raise ValueError(f"this {sign.text} closes nothing")

    def _add(self, pitches: tuple[Pitch, ...], following: Sign) -> None:
        self._length_due = following.kind == "length"
        self.melody.add(pitches, 0 if self._length_due else self._unit_beats)
        if self._slide:
            self._ornament((SLIDES[self._slide.pop().text],))

    def _lengthen(self, units: str) -> None:
        if not self._length_due:
            raise ValueError("a length goes straight after a note, a chord or a rest")
        self._length_due = False
        self.melody.hold(self._unit_beats * _number(units, "a length", 0.01, 1000))

    def _end_cycle(self) -> None:
        beats, cycle = self.melody.cycle_beats, sum(self.melody.tala)
        self.melody.cycle_beats = 0
        if cycle and abs(beats - round(beats / cycle) * cycle) > SLACK_BEATS:
            units = 1 / self._unit_beats
            raise ValueError(
                f"this cycle has {beats * units:g} units, but the tala takes {cycle * units:g} "
                f"({cycle} beats of {units:g}); mend it, or set speed, units or tala = none"
            )

    def _direct(self, words: list[str]) -> None:
        """What stands in square brackets."""
        if not words:
            raise ValueError("expected a gamaka, a dynamic or a tempo in the brackets")
        key = fold(words[0])
        if len(words) == 1 and key in DYNAMICS:
            self.melody.velocity = DYNAMICS[key]
        elif fold(" ".join(words[:-1])) in ("sidestrings", "talastrings"):
            self._set("side strings", words[-1])
        elif key in _TIMING:
            self._set(key, " ".join(words[1:]))
        else:
            self._ornament(self._gamaka(words))

    def _gamaka(self, words: list[str]) -> tuple[Any, ...]:
        # The name may have two words, and each option has two.
        length = 2 - len(words) % 2
        if length == 2 and (fold(words[1]) in _OPTIONS or _NUMBER.fullmatch(words[1])):
            raise ValueError("each option is a name and a value, as in [kampita depth 0.5]")
        name = gamakas().name(" ".join(words[:length]))
        options: dict[str, Any] = {}
        for typed, value in zip(words[length::2], words[length + 1 :: 2], strict=True):
            option = _OPTIONS.name(typed)
            limits = _OPTIONS[option]
            options[option] = _number(value, option, *limits) if limits else self._names.target(value)
        if "rate" in options:
            gamakas()[name].at_rate(options["rate"])  # refuses a swing that is too quick
        return (name, *(each for pair in options.items() for each in pair))

    def _ornament(self, gamaka: tuple[Any, ...]) -> None:
        note = self.melody.last_note
        if note.gamaka:
            raise ValueError(f"a note takes one gamaka, and this one has {note.gamaka[0]} already")
        note.gamaka = gamaka

    def _checked_key(self, typed: str) -> str:
        key = KEYS.name(typed)
        if key in _HEADER:
            if self.melody.strokes:
                raise ValueError(f"{key} must be set before the first note")
            if clash := self._given & (set(_SYSTEMS) if key in _SYSTEMS else {key}):
                raise ValueError(f"the {clash.pop()} is set already")
            self._given.add(key)
        return key

    def _set(self, key: str, value: str) -> None:
        names = self._names
        match key:
            case "version":
                if value != "1":
                    raise ValueError(f"only version 1 is known, not {quoted(value)}")
                names.declared = True
            case "raga" | "makam" | "tuning":
                names.tuning = _SYSTEMS[key](names.tuning, _PARENT.sub("", value) if key == "raga" else value)
                self.sound[key] = names.tuning.describe()[key] or "none"
            case "tonic":
                names.tuning = names.tuning.with_tonic(value)
                self.sound[key] = value
            case "instrument":
                self.sound[key] = Catalog(key, data_files("instruments", ".toml")).name(value)
            case "gamaka":
                self.sound[key] = gamakas().name(value)
            case "drone":
                self.drone = DRONES.find(value)
            case "tempo":
                bpm, curved, beats = value.lower().partition("over")
                over_beats = _number(beats, "a curve's beats", 0.01, 1000) if curved else 0
                self.melody.set_tempo(_number(bpm.strip().removesuffix("bpm"), key, 10, 1000), over_beats)
            case "speed":
                self._speed = _whole(value, key, 5)
            case "units":
                self._units = _whole(value, key, 16)
            case "tala":
                self.melody.set_tala(parse_tala(value))
                self.has_tala |= bool(self.melody.tala)
            case "side strings":
                self.melody.side_strings = _SWITCH.find(value)
