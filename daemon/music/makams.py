"""The perdes of the Arel-Ezgi-Uzdilek system, in commas above rast, and the makams that files describe."""

import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from ..names import Catalog
from ..sizes import KEYS
from ..storage import read_toml
from .keyboard import Keyboard
from .pitches import A4_KEY, C4_KEY

OCTAVE_COMMAS = 53
COMMA_SEMITONES = 12 / OCTAVE_COMMAS
RAST_KEY = 67
MAX_DEVIATION_CENTS = 100

_NAMED = {
    "yegâh": -22, "hüseynî aşiran": -13, "acem aşiran": -9, "dik acem aşiran": -8,
    "ırak": -5, "geveşt": -4, "dik geveşt": -1,
    "rast": 0, "nim zirgüle": 4, "zirgüle": 5, "dik zirgüle": 8,
    "dügâh": 9, "kürdî": 13, "dik kürdî": 14, "segâh": 17, "buselik": 18, "dik buselik": 21,
    "çargâh": 22, "nim hicaz": 26, "hicaz": 27, "dik hicaz": 30,
    "nevâ": 31, "nim hisar": 35, "hisar": 36, "dik hisar": 39,
    "hüseynî": 40, "acem": 44, "dik acem": 45, "eviç": 48, "mâhur": 49, "dik mâhur": 52,
    "gerdaniye": 53, "nim şehnaz": 57, "şehnaz": 58, "dik şehnaz": 61,
    "muhayyer": 62, "sünbüle": 66, "dik sünbüle": 67,
}  # fmt: skip
# Where an octave has no name of its own, kaba is the one below and tiz the one above.
_OCTAVES = {
    f"{prefix} {name}": commas + shift
    for prefix, shift in (("kaba", -OCTAVE_COMMAS), ("tiz", OCTAVE_COMMAS))
    for name, commas in _NAMED.items()
    if commas + shift not in _NAMED.values()
}
_ALIASES = {
    "evç": "eviç", "aşiran": "hüseynî aşiran",
    "yakah": "yegâh", "ushayran": "hüseynî aşiran", "ajam ushayran": "acem aşiran", "iraq": "ırak",
    "dukah": "dügâh", "kurd": "kürdî", "sikah": "segâh", "busalik": "buselik", "jaharkah": "çargâh",
    "hijaz": "hicaz", "nawa": "nevâ", "husayni": "hüseynî", "ajam": "acem", "awj": "eviç",
    "kirdan": "gerdaniye", "shahnaz": "şehnaz", "muhayyar": "muhayyer",
}  # fmt: skip
PERDES = Catalog("perde", _OCTAVES | _NAMED, _ALIASES)
# Commas above the written pitch, from the longest ney to the shortest.
_AHENKS = {
    "bolahenk": -22, "davud": -13, "şah": -9, "mansur": 0, "kız": 9,
    "yıldız": 13, "müstahsen": 18, "sipürde": 22, "bolahenk nısfiye": 31,
}  # fmt: skip
AHENKS = Catalog("ahenk", _AHENKS, {"davut": "davud", "süpürde": "sipürde"})
# The perdes that Arabic theory puts a quarter tone under their keys: segâh, eviç and most of the diks.
_HALF_FLATS = (8, 17, 21, 30, 39, 48, 52)
# What each key from G up plays in a makam that has no perde of its own there.
_SPARE_PERDES = (0, 4, 9, 13, 18, 22, 26, 31, 36, 40, 44, 48)
_ARABIC_SPARE_PERDES = (*_SPARE_PERDES[:-1], _NAMED["mâhur"])  # eviç would be half flat


@cache
def written_key(perde: int) -> int:
    """The key of the perde's written note, on which a sharp or flat of one comma does not count."""
    return RAST_KEY + round(perde * COMMA_SEMITONES)


def written_pitch(perde: int) -> float:
    """In the Mansur ahenk, where dügâh sounds as the A4 that is written for it."""
    return A4_KEY + (perde - _NAMED["dügâh"]) * COMMA_SEMITONES


def _above_rast(perde: int, arabic: bool) -> float:
    """Semitones, in 24 quarter tones or else in 53 commas."""
    if arabic:
        return written_key(perde) - RAST_KEY - 0.5 * (perde % OCTAVE_COMMAS in _HALF_FLATS)
    return perde * COMMA_SEMITONES


@dataclass(frozen=True)
class Deviation:
    """How many semitones above theory a perde is performed, in every octave."""

    perde: int
    rising: float
    falling: float


@dataclass(frozen=True)
class Makam:
    name: str
    aliases: tuple[str, ...]
    final: int
    ascent: tuple[int, ...]
    descent: tuple[int, ...]
    deviations: tuple[Deviation, ...]
    arabic: bool = False

    @property
    def description(self) -> str:
        names = {commas: name for name, commas in PERDES.items()}
        scale = f"on {names[self.final]}: {', '.join(names[perde] for perde in self.ascent)}"
        return f"Arabic, {scale}" if self.arabic else scale

    def final_pitch(self, ahenk_commas: int | None) -> float:
        """With no ahenk it is as written, and Arabic music writes rast as C."""
        if self.arabic and ahenk_commas is None:
            return C4_KEY + _above_rast(self.final, arabic=True)
        return written_pitch(ahenk_commas or 0) + _above_rast(self.final, self.arabic)

    def key(self, perde: int, tonic_pitch: float) -> int:
        final_key = math.floor(tonic_pitch + 0.5)  # a half-flat final sits on its natural's key
        return final_key + written_key(perde) - written_key(self.final)

    def pitches(self, perde: int, tonic_pitch: float, performed: bool) -> tuple[float, float]:
        """The perde's pitch going up and going down, with the final at the tonic."""
        pitch = tonic_pitch + _above_rast(perde, self.arabic) - _above_rast(self.final, self.arabic)
        for deviation in self.deviations if performed else ():
            if (perde - deviation.perde) % OCTAVE_COMMAS == 0:
                return pitch + deviation.rising, pitch + deviation.falling
        return pitch, pitch

    def keyboard(self, tonic_pitch: float, performed: bool) -> Keyboard:
        keys = [key - self.key(0, tonic_pitch) + RAST_KEY for key in range(KEYS)]
        rising = self._perdes_on(keys, self.ascent + self.descent)
        falling = self._perdes_on(keys, self.descent + self.ascent)
        pitches = {perde: self.pitches(perde, tonic_pitch, performed) for perde in {*rising, *falling}}
        return Keyboard(
            tuple(pitches[perde][0] for perde in rising),
            tuple(pitches[perde][1] for perde in falling),
            self._in_scale(keys),
            tonic_pitch,
        )

    def _perdes_on(self, keys: list[int], scale: tuple[int, ...]) -> list[int]:
        """The scale's perde on each written key, or else the nearest whole octaves away, or else a spare."""

        def at(place: int, perdes: tuple[int, ...]) -> list[int]:
            return [perde for perde in perdes if written_key(perde) % 12 == place]

        def on(key: int) -> int:
            perde = min(choices[key % 12], key=lambda perde: abs(key - written_key(perde)))
            return perde + (key - written_key(perde)) // 12 * OCTAVE_COMMAS

        scale = tuple(dict.fromkeys(scale))
        measured = tuple(deviation.perde for deviation in self.deviations)
        spares = _ARABIC_SPARE_PERDES if self.arabic else _SPARE_PERDES
        choices = [at(place, scale) or at(place, measured) or at(place, spares) for place in range(12)]
        return [on(key) for key in keys]

    def _in_scale(self, keys: list[int]) -> tuple[bool, ...]:
        """A scale need not repeat at the octave (Saba's does not), so only keys past its ends are folded."""
        own = {written_key(perde) for perde in self.ascent + self.descent}
        low, high = min(own), max(own)

        def folded(key: int) -> int:
            return low + (key - low) % 12 if key < low else high - (high - key) % 12 if key > high else key

        return tuple(folded(key) in own for key in keys)


_Perdes = Annotated[list[str], msgspec.Meta(min_length=1, max_length=50)]


class _MakamFile(msgspec.Struct, forbid_unknown_fields=True):
    version: Literal[1]
    final: str
    ascent: _Perdes
    descent: _Perdes | None = None
    aliases: tuple[str, ...] = ()
    arabic: bool = False
    performed: dict[str, float | tuple[float, float]] = {}


def read_makam(path: Path) -> Makam:
    file: _MakamFile = read_toml(path, _MakamFile)
    try:
        final = PERDES.find(file.final)
        ascent = _scale(file.ascent, final)
        descent = _scale(file.descent, final) if file.descent else ascent[::-1]
        if final not in ascent + descent:
            raise ValueError(
                f"the final, {PERDES.name(file.final)}, is in neither the ascent nor the descent"
            )
        deviations = tuple(
            _deviation(name, cents, final, file.arabic) for name, cents in file.performed.items()
        )
        if len({each.perde % OCTAVE_COMMAS for each in deviations}) < len(deviations):
            raise ValueError("performed: a perde is given twice; one figure serves all its octaves")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return Makam(path.stem, file.aliases, final, ascent, descent, deviations, file.arabic)


def _scale(names: list[str], final: int) -> tuple[int, ...]:
    scale = tuple(map(PERDES.find, names))
    on_keys = {written_key(final): final}
    for name, perde in zip(names, scale, strict=True):
        if on_keys.setdefault(written_key(perde), perde) != perde:
            raise ValueError(
                f"{PERDES.name(name)} shares its key with another perde; a key has one going up, "
                "one going down, and the final has a key to itself"
            )
    return scale


def _deviation(name: str, cents: float | tuple[float, float], final: int, arabic: bool) -> Deviation:
    perde = PERDES.find(name)
    place = f"performed: {PERDES.name(name)}"
    theory_cents = (_above_rast(perde, arabic) - _above_rast(final, arabic)) % 12 * 100
    if (perde - final) % OCTAVE_COMMAS == 0:
        raise ValueError(f"{place} is the final or its octave, from which the others are measured")
    both = cents if isinstance(cents, tuple) else (cents, cents)
    rising, falling = ((each - theory_cents + 600) % 1200 - 600 for each in both)
    if not (abs(rising) <= MAX_DEVIATION_CENTS and abs(falling) <= MAX_DEVIATION_CENTS):
        raise ValueError(
            f"{place} must be within {MAX_DEVIATION_CENTS} cents of theory, "
            f"which puts it {theory_cents:.0f} cents above the final"
        )
    return Deviation(perde, rising / 100, falling / 100)
