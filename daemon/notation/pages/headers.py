"""What a page says about itself: its raga or makam, its scale, its tala and its tonic."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from ...music.spellings import HINDUSTANI
from ...music.talas import TALAS, Tala, parse_tala
from ...music.tuning import Tuning
from .scripts import NASAL, known_as, sounding_like, unaccented
from .tokens import Line

_END = f"(?:[m{NASAL}]u?)?"
_KEYS = {
    "raga": f"ra{{1,2}}ga{{0,2}}{_END}", "makam": "ma[kq]aa?mi?",
    "tala": f"[td]h?a{{1,2}}la{{0,2}}{_END}|usulu?|iqa",
    "descent": "av|ava?ro{1,2}[hg][a-z]*", "ascent": "aa?|aro?|a{1,2}ro{1,2}[hg][a-z]*",
    "thaat": "thaa?ta?", "mela": "mela(?:m|karth?a)?", "tonic": "sh?ruth?i|tonic|pitch|key|scale|kattai",
    "tempo": "tempo|bpm", "speed": "speed", "units": "units", "tuning": "tuning",
    "instrument": "instrument", "gamaka": "gamaka", "drone": "drone",
    "side_strings": "(?:side|tala)[ _-]?strings",
    "other": "composer|language|title|pakada?|chalana?|vadi|samvadi|jaa?ti|time|meaning|lyrics|laya",
}  # fmt: skip
_ANY_KEY = "|".join(f"(?P<{key}>{pattern})" for key, pattern in _KEYS.items())
_SET = re.compile(
    rf"(?<![\w'])(?:{_ANY_KEY})(?: name)?"
    rf"(?: ?\([a-z ]{{1,20}}\))?\s{{0,16}}(?:[:=]-?|-(?=\s*[^\W\d]))",
    re.I,
)
_LEADING = re.compile(rf"\W{{0,16}}(?:{_ANY_KEY})\s", re.I)
_AFTER_NAME = re.compile(
    r"(?i)[(\[,;/|]|\s-|\.(?:\s|$)|\s{3}|(?<!mela)\s[0-9]|\s(?:raa?gam?|janyam?|janya of|makami?|usulu|in)\b"
)
_SEMITONES = {
    "1": 0, "1.5": 1, "2": 2, "2.5": 3, "3": 4, "4": 5, "4.5": 6,
    "5": 7, "5.5": 8, "6": 9, "6.5": 10, "7": 11,
}  # fmt: skip
_WESTERN = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"]


class Header(NamedTuple):
    key: str
    typed_key: str
    value: str
    line: Line


def headers_in(line: Line) -> Iterator[Header]:
    """A line may hold several. `Raag Todi` and `Aaroh S R G` need no colon."""
    text = unaccented(line.text)
    found = [each for each in _SET.finditer(text) if each[0][-1] != "-" or _is_plain(each, text)]
    if (first := _LEADING.match(text)) and not (found and found[0].start() < first.end()):
        key, following = first.lastgroup or "", text[first.end() :]
        named = key in ("raga", "makam", "tala", "thaat") and len(following.split()) <= 8
        if "|" not in text and (named or (key in ("ascent", "descent", "other") and len(first[key]) > 4)):
            found.insert(0, first)
    for match, following in zip(found, [*found[1:], None], strict=False):
        key = match.lastgroup or ""
        if len(match[key]) > 1 or match is found[0]:
            value = text[match.end() : following.start() if following else None]
            yield Header(key, match[key].lower(), re.sub(r"\s#.*", "", value[:200]).strip(" \"'*"), line)


def _is_plain(match: re.Match[str], text: str) -> bool:
    """A dash after a key, as against one in lyrics like `raa - ga - ma`."""
    return len(match[match.lastgroup or 0]) > 2 and text.count("-", 0, 400) <= 4 and "|" not in text[:400]


def bare_name(value: str) -> str:
    return _AFTER_NAME.split(value, maxsplit=1)[0].strip(" .:-")


def phrases(text: str) -> Iterator[str]:
    """The runs of words in a title that might be a name, longest first."""
    words = re.findall(r"[^\W\d_]+", unaccented(text[:120]))
    for size in 3, 2, 1:
        yield from (" ".join(words[i : i + size]) for i in range(len(words) - size + 1))


def find_tala(value: str, northern: bool) -> Tala | None:
    if counted := re.fullmatch(r"([0-9 +]+)|([1-9][0-9]?)/(?:2|4|8|16)", value):
        with suppress(ValueError):
            return parse_tala(counted[1] or counted[2])
    name = re.sub(r"(?i)\b(jaa?[td]h?i+)\b", "", bare_name(value))
    for form in ([HINDUSTANI + name] if northern else []) + [
        name,
        re.sub(r"(?i)\s[td]h?aa?la?m?u?$", "", name),
    ]:
        if known := known_as(TALAS, form):
            return TALAS[known]
        if len(alike := {TALAS[each] for each in sounding_like(form, TALAS)}) == 1:
            return alike.pop()
    return None


def find_tonic(value: str) -> str | None:
    """A note with or without its octave, hertz, or the number of a harmonium's key."""
    value = value.replace("1\u20442", ".5").replace(" 1/2", ".5").replace(" .5", ".5")
    if note := re.match(r"([A-G])( ?#|b| sharp| flat)?([0-9])?(?![\w#])", value):
        sign = {"": "", "b": "b", "flat": "b"}.get((note[2] or "").strip(), "#")
        return f"{note[1]}{sign}{note[3] or 4}"
    if black := re.match(r"(?i)kaa?li ?([1-5])\b", value):
        return [name for name in _WESTERN if "#" in name][int(black[1]) - 1] + "4"
    if key := re.match(r"(?i)(?:safed ?)?([1-7](?:\.5)?)(?![0-9.])", value):
        return _WESTERN[_SEMITONES[key[1]]] + "4" if key[1] in _SEMITONES else None
    with suppress(ValueError):
        Tuning().with_tonic(name := re.split(r"[(,]", value)[0].strip())
        return name
    return None
