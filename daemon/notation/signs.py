"""The text of a notation file, cut into signs that each know their line and column."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from ..music.ragas import SYLLABLES, Svara, with_typed_octaves
from ..names import fold, quoted
from ..storage import read_text

MAX_SIGNS = 200_000
MAX_BRACKETS = 4
NAMES = ("svara", "western", "word")  # the kinds of sign that name a pitch
# What word processors make of apostrophes and hyphens, and the spaces that cannot be seen.
PLAIN = str.maketrans(
    dict.fromkeys("’‘′´`ʼ", "'") | dict.fromkeys("“”″", '"') | dict.fromkeys("‐‑–—−", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", " ") | {"♯": "#", "♭": "b"}
)  # fmt: skip
_ACCENTED = re.compile(".[\u0300-\u036f]{1,2}")
_TRAILING = re.compile("[\u0300-\u036f.'\"^]*")

_CMN_COMMAND = re.compile(r"\s*(#[DJMST][0-9]+)\s*(?:$|\{)")
_COMMENT = re.compile(r"^\s*>.*|(?<!\S)#.*")
_SECTION = re.compile(
    r"\s*(pallavi|anupallavi|ch?aranam?|(mukth?ayi|chitta) ?s[vw]arams?|hane|teslim)\b(\s*[0-9]+)?\s*:?"
    r"|\s*[0-9]{1,3}[.)](?=\s)",  # the number of an exercise
    re.I,
)
_SETTING = re.compile(r"\s*([^\W\d_][^\W_]*(?:\s+[^\W_]+|[_-](?i:strings)){0,3})\s*([:=])\s*(.*)")
_NO_SETTING = re.compile(r"[0-9|]")  # after a colon: a note's length, or the end of a repeat
_LETTERS = r"[^\W_]"
_SIGN = re.compile(
    rf"""
      (?P<western>  [a-g](?:\#\#?|bb?)?[0-9](?!{_LETTERS}|[."^]|\s*'))
    | (?P<tap>      x(?![^\Wx_]))
    | (?P<word>     (?:(?:kaba|tiz|nim|dik)[\s_-]+){{0,2}} {_LETTERS}+ (?:[\s_-]+a[sş]iran\b)?
                    (?:[.'"^]+|\s+'+(?!{_LETTERS}))?)
    | (?P<length>   :\s*[0-9]+(?:[./][0-9]+)?)
    | (?P<tie>      ,:[0-9]+(?:[./][0-9]+)?)
    | (?P<bracket>  \[[^\[\]]*\])
    | (?P<mark>     \|\||:(?=\|)|(?<=\|):|[|,;_()<>~/\\-])
    | (?P<stray>    \S)
    """,
    re.I | re.X,
)
_SVARA = re.compile(rf"((?:{'|'.join(SYLLABLES)}|[srgmpdn])[1-3]?)(?:\s*[.'\"^]+)?", re.I | re.A)
_HINTS = {
    "+": "other notations mark the upper octave so; here it is S', and the lower is N.",
    ".": "a dot goes straight after its svara, for the lower octave",
    "[": "it is not closed on this line",
    "{": "a comment begins with #, and a PyCarnatic file needs the suffix .cmn",
    "#": "a comment needs a space before it, and a PyCarnatic file needs the suffix .cmn",
    ":": "a length is like G:3 or G:1/2",
}


class Sign(NamedTuple):
    kind: str
    text: str
    line: int
    column: int
    length: int = 0  # as it was typed, where that is not its text's

    def error(self, path: Path, cause: object) -> ValueError:
        return ValueError(f"{path}, line {self.line}, column {self.column}: {cause}")


def read_lines(path: Path) -> list[str]:
    return re.split("[\n\x85\u2028\u2029]", read_text(path, "cp1254"))


def read_signs(path: Path, cut: Callable[[str, int], Iterable[Sign]]) -> list[Sign]:
    return signs_in(read_lines(path), path, cut)


def signs_in(lines: list[str], path: Path, cut: Callable[[str, int], Iterable[Sign]]) -> list[Sign]:
    """`cut` gives the signs of a line, from its text and number."""
    signs = []
    for number, line in enumerate(lines, 1):
        for sign in cut(_composed(line), number) if line else ():
            if len(signs) == MAX_SIGNS:
                raise sign.error(path, f"a file may have {MAX_SIGNS:,} notes and signs")
            signs.append(sign)
    return signs


def _composed(line: str) -> str:
    return _ACCENTED.sub(lambda letter: unicodedata.normalize("NFC", letter[0]), line.translate(PLAIN))


def as_typed(signs: list[Sign], lines: list[str]) -> Iterator[Sign]:
    """Accents and octave dots change a line's length but not its letters, so a name is found by those."""
    for number, on_line in groupby(signs, lambda sign: sign.line):
        if (line := lines[number - 1]).isascii():
            yield from on_line
            continue
        plain = line.translate(PLAIN)
        forms = with_typed_octaves(_composed(line)), plain
        typed = dict(zip(*([i for i, c in enumerate(form) if c.isalnum()] for form in forms), strict=False))
        for sign in on_line:
            letters = [typed.get(sign.column - 1 + i) for i, c in enumerate(sign.text) if c.isalnum()]
            if sign.kind in NAMES and letters and letters[0] is not None and letters[-1] is not None:
                end = _TRAILING.match(plain, letters[-1] + 1)
                assert end
                sign = sign._replace(column=letters[0] + 1, length=end.end() - letters[0])
            yield sign


def svara_name(svara: Svara) -> str:
    """A name that is a svara in any tuning, as `G3` and `D2` are not."""
    return re.sub(r"^([GD])(?=[0-9])", r"\1a", str(svara))


def stray(text: str) -> ValueError:
    return ValueError(f"unexpected {quoted(text)}" + (f"; {_HINTS[text]}" if text in _HINTS else ""))


def cut_line(line: str, number: int, keys: Iterable[str]) -> Iterator[Sign]:
    """A line of gamakam's own notation. A setting is two signs, its key and its value."""
    if command := _CMN_COMMAND.match(line):
        yield Sign("stray", "#", number, command.start(1) + 1)
    line = _COMMENT.sub("", line)
    start = section.end() if (section := _SECTION.match(line)) else 0
    setting = _SETTING.match(line, start)
    if setting and (fold(setting[1]) in keys or setting[2] == "=" or not _NO_SETTING.match(setting[3])):
        yield Sign("key", setting[1], number, setting.start(1) + 1)
        yield Sign("value", setting[3], number, setting.start(3) + 1)
        return
    for match in _SIGN.finditer(with_typed_octaves(line), start):
        kind, column = match.lastgroup or "", match.start() + 1
        if kind == "word" and not _SVARA.sub("", match[0]):
            for svara in _SVARA.finditer(match[0]):
                yield Sign("svara", svara[0], number, column + svara.start())
        else:
            yield Sign(kind, match[0], number, column)
