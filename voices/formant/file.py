"""The formant model's instrument file, and the patch that is made from it."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from ..dsp.breath import Wind, WindPatch, prepare_wind
from ..dsp.curves import Spline, make_spline
from ..dsp.memory import Floats, Struct, array
from ..instrument import Enveloped, Table

FORMANTS = 5
ROW = 8  # lanes that hold a value for each formant; the spare ones repeat the first
SINGERS = (
    "recorded", "man", "woman", "child", "bass", "tenor", "countertenor", "alto", "soprano", "carnatic",
)  # fmt: skip
DEFAULT_SINGER = "carnatic"
VOWELS = ("a", "e", "i", "o", "u", "ou", "y")
STAND_INS = {"ou": "u", "y": "i"}
ROWS = 10  # of a shape
HZ, BANDWIDTH, LEVEL, SKIRT, FUNDAMENTAL, LIFT, ALTERNATION, WANDER, CHEST, CHEST_TOP = range(ROWS)
CHEST_HZ = 131  # C3, the top of a man's easy range
NEPERS_PER_DB = np.log(10) / 20

EACH_FORMANT = Meta(min_length=FORMANTS, max_length=FORMANTS)


class Vowel(Table, kw_only=True):
    singer: str = SINGERS[0]
    vowel: str = VOWELS[0]
    skirt_ms: Annotated[float, Meta(ge=0.3, le=4)]  # how long a grain takes to rise
    hz: Annotated[list[Annotated[float, Meta(ge=20, le=10_000)]], EACH_FORMANT]
    bandwidth_hz: Annotated[list[Annotated[float, Meta(ge=20, le=3000)]], EACH_FORMANT]
    level_db: Annotated[list[Annotated[float, Meta(ge=-90, le=0)]], EACH_FORMANT]  # of the peaks
    fundamental_db: Annotated[float, Meta(ge=-90, le=40)] = -90  # of a sine at the pitch, up to chest_hz
    chest: Annotated[float, Meta(ge=0, le=1)] = (
        0  # its second harmonic against it, and its third against that
    )
    chest_hz: Annotated[float, Meta(ge=60, le=1200)] = (
        CHEST_HZ  # above it they fall, as the glottal flow does
    )
    lift: Annotated[float, Meta(ge=0, le=2)] = 0  # 1 lifts the upper formants 6 dB an octave above C3
    alternate: bool = False  # neighbouring formants are in opposite phase, and do not cancel between them
    wander_db: Annotated[float, Meta(ge=0, le=6)] = 0  # how far each upper formant's level strays, as an RMS

    def __post_init__(self) -> None:
        for key, name, names in ("singer", self.singer, SINGERS), ("vowel", self.vowel, VOWELS):
            if name not in names:
                raise ValueError(f"{key} must be one of {', '.join(names)}")


class Decay(Table):
    """A struck note falls promptly at first, and then settles into a slower aftersound."""

    db_per_s: Annotated[list[Annotated[float, Meta(ge=0, le=200)]], EACH_FORMANT]  # at first, at middle C
    per_octave: Annotated[float, Meta(ge=1, le=2)]  # how many times faster it is an octave higher
    prompt_s: Annotated[float, Meta(ge=0.05, le=5)]
    aftersound: Annotated[float, Meta(ge=0.1, le=1)]  # the late rate, as a share of the first
    gain_db: Annotated[float, Meta(ge=0, le=12)]  # how much louder than a held note it starts


class FormantFile(Enveloped, kw_only=True, tag="formant"):
    brightening: Annotated[float, Meta(ge=0, le=4)]  # how far velocity tilts the formants
    decay: Decay | None = None

    @property
    def follows_breath(self) -> bool:
        return self.decay is None

    wind: Wind
    vowels: Annotated[list[Vowel], Meta(min_length=1, max_length=len(SINGERS) * len(VOWELS))]

    def __post_init__(self) -> None:
        super().__post_init__()
        if len({(each.singer, each.vowel) for each in self.vowels}) < len(self.vowels):
            raise ValueError("a singer has the same vowel twice")


class Patch(Struct):
    attack: Spline
    release: Spline
    unsteadiness: float
    brightening: float
    struck: bool
    gain: float
    per_octave: float
    prompt_s: float
    aftersound: float
    decay_per_s: Floats = array(np.float32, ROW)
    shapes: Floats = array(np.float32, len(SINGERS), len(VOWELS), ROWS, ROW)
    wind: WindPatch


def prepare(file: FormantFile, rate_hz: float) -> Patch:
    patch = Patch.new()
    patch.attack = make_spline(file.attack.seconds, file.attack.level)
    patch.release = make_spline(file.release.seconds, file.release.level)
    patch.unsteadiness, patch.brightening, patch.gain = file.unsteadiness, file.brightening, 1
    if decay := file.decay:
        patch.struck, patch.gain = True, 10 ** (decay.gain_db / 20)
        patch.per_octave, patch.prompt_s = decay.per_octave, decay.prompt_s
        patch.aftersound = decay.aftersound
        patch.decay_per_s[:] = NEPERS_PER_DB * np.resize(decay.db_per_s, ROW)
    for s, singer in enumerate(SINGERS):
        for v, name in enumerate(VOWELS):
            vowel = _nearest(file.vowels, singer, name)
            nepers_down = NEPERS_PER_DB * (max(vowel.level_db) - np.array(vowel.level_db))
            fundamental = 10 ** (min(vowel.fundamental_db - max(vowel.level_db), 40) / 20)
            rows = (
                vowel.hz,
                vowel.bandwidth_hz,
                nepers_down,
                [vowel.skirt_ms / 1000],
                [fundamental],
                [vowel.lift],
                [vowel.alternate],
                NEPERS_PER_DB * vowel.wander_db * (np.arange(FORMANTS) > 0),
                [vowel.chest],
                [vowel.chest_hz],
            )
            patch.shapes[s, v] = [np.resize(row, ROW) for row in rows]
    prepare_wind(patch.wind, file.wind, file.keys, file.attack.seconds, rate_hz)
    return patch


def _nearest(vowels: list[Vowel], singer: str, name: str) -> Vowel:
    """What a file lacks is sung by its first singer, as a similar vowel or else as the first.

    Only in place of the default singer does `recorded` come before the first.
    """
    singers = [each.singer for each in vowels]
    if singer == DEFAULT_SINGER and singer not in singers:
        singer = "recorded"
    singer = singer if singer in singers else singers[0]
    own = [each for each in vowels if each.singer == singer]
    return max(own, key=lambda each: (each.vowel == name, each.vowel == STAND_INS.get(name)))
