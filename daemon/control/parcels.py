"""Instruments, tunings and gamakas, packed into the records that the engine reads."""

import hashlib
import logging
import math
import mmap
import operator
import threading
from functools import cache, lru_cache, reduce
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from ...voices.dsp.curves import make_spline
from ...voices.dsp.memory import Struct, address_of
from ...voices.instrument import Instrument
from ...voices.model import MAX_CONTROLS
from ...voices.models import MODELS
from ...voices.plucked.file import PluckedFile
from ..engine import chooser, ornament
from ..engine.part import Sound
from ..engine.scale import Scale
from ..music.gamakas import AUTO, Rendition
from ..music.manners import SIDES, manners
from ..music.numbers import system_of
from ..music.ragas import Raga
from ..music.repertoire import shapes_for
from ..music.tuning import Tuning
from ..names import Catalog
from ..sizes import MAX_SHAPES
from ..storage import data_files, read_toml

_repertoires: dict[bytes, chooser.Repertoire] = {}  # by content, and kept for good: the engine reads them
log = logging.getLogger(__name__)


def instrument_files() -> Catalog[Path]:
    return Catalog("instrument", data_files("instruments", ".toml"))


def read_instrument(path: Path) -> Instrument:
    return read_toml(path, reduce(operator.or_, (model.file for model in MODELS)))


class Prepared(NamedTuple):
    file: Instrument
    sound: Sound
    patch: Struct


class Sounds:
    """Each instrument, prepared on first use."""

    def __init__(self, rate_hz: float) -> None:
        self.files = instrument_files()
        self._rate_hz = rate_hz
        self._prepared: dict[str, Prepared] = {}
        self._replaced: list[Prepared] = []  # kept, since a voice or an event may still point to one
        self._preparing = threading.Lock()

    def __getitem__(self, name: str) -> Sound:
        if name not in self._prepared:
            with self._preparing:
                if name not in self._prepared:
                    self._prepared[name] = _prepare(read_instrument(self.files[name]), self._rate_hz)
        return self._prepared[name].sound

    def name_at(self, address: int) -> str | None:
        return next(
            (name for name, each in [*self._prepared.items()] if address_of(each.sound) == address), None
        )

    def add(self, name: str, instrument: Instrument) -> None:
        """One that is not in a file."""
        self._prepared[name] = _prepare(instrument, self._rate_hz)
        self.files = Catalog("instrument", {**self.files, name: Path(name)})

    def prepare_all(self) -> None:
        """So that a change of instrument in mid-performance keeps no message waiting."""
        for name in self.files:
            try:
                self[name]
            except ValueError as error:
                log.warning("Skipping %s", error)

    def reread(self) -> None:
        """Take up the files that have changed. If one is broken, none is taken."""
        files = instrument_files()
        fresh = {name: read_instrument(files[name]) for name in [*self._prepared] if name in files}
        for name, file in fresh.items():
            if file != self._prepared[name].file:
                self._replaced.append(self._prepared[name])
                self._prepared[name] = _prepare(file, self._rate_hz)
        self.files = files

    def set_rate(self, rate_hz: float) -> None:
        """Only while nothing runs the engine. Each part and program then needs its sound again."""
        with self._preparing:
            self._rate_hz = rate_hz
            self._replaced = [*self._prepared.values()]
            self._prepared = {name: _prepare(each.file, rate_hz) for name, each in self._prepared.items()}


def _prepare(file: Instrument, rate_hz: float) -> Prepared:
    number, model = next((i, model) for i, model in enumerate(MODELS) if isinstance(file, model.file))
    sound, patch = Sound.new(), model.prepare(file, rate_hz)
    sound.render, sound.patch = model.voice.render.address, address_of(patch)
    sound.render_body = model.body.render.address if model.body else 0
    sound.first_control = MAX_CONTROLS * (number + 1)
    sound.brightness = next((i for i, each in enumerate(model.controls) if each.name == "brightness"), -1)
    sound.first_effect, sound.last_effect = model.effect_keys.start, model.effect_keys.stop - 1
    sound.mono, sound.room = file.mode == "mono", file.room
    sound.follows_breath, sound.plucked = file.follows_breath, isinstance(file, PluckedFile)
    sound.vibrato_hz, sound.vibrato_delay_s = file.vibrato.rate_hz, file.vibrato.delay_s
    sound.vibrato_semitones = file.vibrato.depth_cents / 100
    sound.lever_semitones = file.lever_cents / 100
    if side := file.side_strings:
        sound.side.count, sound.side.apart_s = len(side.semitones), side.apart_s
        sound.side.semitones[: len(side.semitones)] = side.semitones
        sound.side.gain = 10 ** (side.level_db / 20)
    for glide, transition in (sound.rise, file.rise), (sound.fall, file.fall):
        glide.pitch = make_spline(transition.seconds, transition.pitch)
        glide.level = make_spline(transition.seconds, transition.level)
    return Prepared(file, sound, patch)


def pack_keyboard(tuning: Tuning) -> Scale:
    scale, keyboard = Scale.new(), tuning.keyboard()
    scale.rising[:], scale.falling[:], scale.in_scale[:] = (
        keyboard.rising,
        keyboard.falling,
        keyboard.in_scale,
    )
    scale.tonic_pitch = keyboard.tonic_pitch
    scale.given_tonic = math.nan if tuning.tonic_pitch is None else tuning.tonic_pitch
    scale.system = system_of(tuning)
    scale.repertoire = address_of(pack_manners()) if tuning.makam else 0
    return scale


@lru_cache(maxsize=64)
def pack_tuning(tuning: Tuning) -> Scale:
    scale = pack_keyboard(tuning)
    if tuning.raga:
        scale.repertoire = address_of(pack_repertoire(tuning.raga))
    return scale


def _empty_repertoire() -> chooser.Repertoire:
    # Most of it stays empty, and a mapping of its own costs only the pages that are written.
    pages = mmap.mmap(-1, chooser.Repertoire.dtype.itemsize, mmap.MAP_PRIVATE)
    return np.frombuffer(pages, chooser.Repertoire.dtype)[0]


@cache  # kept for good, since the engine reads it in place
def pack_manners() -> chooser.Repertoire:
    packed = _empty_repertoire()
    packed.makam = packed.levered.open_strings = True
    for family, manner in manners().items():
        into = getattr(packed, family)
        into.carpma_s[:], into.vibrato_hz[:] = manner.carpma_s, manner.vibrato_hz
        into.vibrato_cents[:] = manner.vibrato_cents
        for approach, side in zip(into.approaches, SIDES, strict=True):
            for name, value in msgspec.structs.asdict(getattr(manner, side)).items():
                setattr(approach, name, value)
    return packed


@cache
def pack_repertoire(raga: Raga) -> chooser.Repertoire:
    packed = _empty_repertoire()
    for place, svara in enumerate(packed.svaras):
        own, general = shapes_for(raga, place)
        shapes = (own.shapes + general.shapes)[:MAX_SHAPES]
        svara.swing, svara.slow, svara.count = own.swing_cents / 100, raga.hindustani, len(shapes)
        for i, (into, shape) in enumerate(zip(svara.shapes, shapes, strict=False)):
            into.previous = math.nan if shape.previous is None else shape.previous
            into.following = math.nan if shape.next is None else shape.next
            into.seconds = seconds = shape.seconds or math.nan
            into.log_seconds = math.log(seconds)
            into.general, into.count = i >= len(own.shapes), len(shape.ms)
            into.ms[: len(shape.ms)], into.cents[: len(shape.ms)] = shape.ms, shape.cents
    return _repertoires.setdefault(hashlib.sha256(np.asarray(packed).tobytes()).digest(), packed)


@lru_cache(maxsize=64)
def pack_gamaka(rendition: Rendition) -> ornament.Gamaka:
    packed, gamaka = ornament.Gamaka.new(), rendition.gamaka
    packed.automatic, packed.slides, packed.lands = gamaka == AUTO, gamaka.slides, gamaka.lands
    packed.depth = rendition.depth
    packed.target = math.nan if rendition.target_pitch is None else rendition.target_pitch
    packed.count, packed.repeat_from = len(gamaka.points), len(gamaka.opening)
    packed.ending_from = len(gamaka.opening + gamaka.repeat)
    for into, point in zip(packed.points, gamaka.points, strict=False):
        into.anchor, into.semitones = ornament.Anchor[point.anchor.upper()], point.cents / 100
        for name in "steps", "level", "glide_s", "hold_s", "stretch", "detail", "stroke":
            setattr(into, name, getattr(point, name))
    return packed
