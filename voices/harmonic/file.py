"""The harmonic model's file, and the tables over dynamic and pitch that are made from it."""

from typing import Annotated

import numpy as np
from msgspec import Meta, field
from numpy.polynomial.chebyshev import cheb2poly
from numpy.polynomial.polynomial import polyder

from ..dsp.breath import KEYS, Wind, WindPatch, prepare_wind
from ..dsp.curves import Spline, make_spline
from ..dsp.lanes import LANES
from ..dsp.memory import Doubles, Floats, Struct, array
from ..dsp.waves import pitches_of
from ..instrument import Decibels, Enveloped, Hertz, Seconds, Table

HARMONICS = 10
MAX_DYNAMICS = 8
MAX_SWING_DB = 12
STEPS = 4  # rows a key, since recorded notes lie between keys
ROWS = STEPS * KEYS
SHIMMER_ROWS = 256
ROOT_DB = 8 * 20 / np.log(10)  # weights are kept as eighth roots, which blend almost as decibels do
USUAL_SWING_DB = (0.0, 1.0, 3.0, 4.0, 5.0, 6.0, 7.0)

EACH_HARMONIC = Meta(min_length=1, max_length=HARMONICS)


class Note(Table, kw_only=True):
    hz: Hertz
    velocity: Annotated[int, Meta(ge=1, le=127)] = 102
    harmonics_db: Annotated[list[Decibels], EACH_HARMONIC]
    phases_deg: Annotated[list[Annotated[float, Meta(ge=-360, le=360)]], EACH_HARMONIC] | None = None
    attack_s: Seconds | None = None


class HarmonicFile(Enveloped, kw_only=True, tag="harmonic"):
    shimmer_db: Annotated[float, Meta(ge=0, le=6)] = 0  # how far each overtone wanders by itself, as RMS
    # How far each harmonic rises at the top of the widest vibrato. The last stands for all above it.
    swing_db: Annotated[list[Annotated[float, Meta(ge=-MAX_SWING_DB, le=MAX_SWING_DB)]], EACH_HARMONIC] = (
        field(default_factory=lambda: list(USUAL_SWING_DB))
    )
    notes: Annotated[list[Note], Meta(min_length=1, max_length=MAX_DYNAMICS * KEYS)]
    wind: Wind

    def __post_init__(self) -> None:
        super().__post_init__()
        if len({note.velocity for note in self.notes}) > MAX_DYNAMICS:
            raise ValueError(f"the notes may have at most {MAX_DYNAMICS} different velocities")


class Patch(Struct):
    attack: Spline
    release: Spline
    unsteadiness: float
    has_phases: bool
    harmonics: int  # the most that any note has
    dynamics: int
    velocities: Doubles = array(np.float64, MAX_DYNAMICS)
    roots: Floats = array(np.float32, MAX_DYNAMICS, ROWS, LANES)
    turns: Floats = array(np.float32, MAX_DYNAMICS, ROWS, LANES)
    attacks_s: Doubles = array(np.float64, MAX_DYNAMICS, ROWS)
    swing: Floats = array(np.float32, LANES)  # of the roots, for each cent of vibrato
    shimmer: Floats = array(np.float32, SHIMMER_ROWS, LANES)  # of the roots
    # cos(k x), and sin(k x) / sin(x), as polynomials in cos(x): a row of coefficients for each harmonic
    cosines: Floats = array(np.float32, HARMONICS, LANES)
    sines: Floats = array(np.float32, HARMONICS, LANES)
    wind: WindPatch


def prepare(file: HarmonicFile, rate_hz: float) -> Patch:
    patch = Patch.new()
    patch.attack = make_spline(file.attack.seconds, file.attack.level)
    patch.release = make_spline(file.release.seconds, file.release.level)
    patch.unsteadiness = file.unsteadiness
    prepare_wind(patch.wind, file.wind, file.keys, file.attack.seconds, rate_hz)

    for k in range(1, HARMONICS + 1):
        powers = cheb2poly([0] * k + [1])
        patch.cosines[k - 1, : k + 1], patch.sines[k - 1, :k] = powers, polyder(powers) / k

    swing_db = _padded(file.swing_db, file.swing_db[-1])
    patch.swing[:HARMONICS] = swing_db / ROOT_DB / max(file.vibrato.depth_cents, 1)
    # Gliding between even random numbers from -1 to 1 gives an RMS of a half.
    random = np.random.default_rng(0).uniform(-1, 1, (SHIMMER_ROWS, HARMONICS - 1))
    patch.shimmer[:, 1:HARMONICS] = 2 * file.shimmer_db / ROOT_DB * random

    velocities = sorted({note.velocity for note in file.notes})
    patch.dynamics = len(velocities)
    for i, velocity in enumerate(velocities):
        notes = [note for note in file.notes if note.velocity == velocity]
        levels_db = {note.hz: _padded(note.harmonics_db, -150) for note in notes}
        degrees = {note.hz: _padded(note.phases_deg, 0) for note in notes if note.phases_deg}
        attacks_s = {note.hz: np.array([note.attack_s]) for note in notes if note.attack_s}
        patch.velocities[i] = velocity / 127
        patch.roots[i, :, :HARMONICS] = np.exp(_at_each_step(levels_db) / ROOT_DB)
        patch.turns[i, :, :HARMONICS] = _at_each_step(degrees) / 360 if degrees else 0
        patch.attacks_s[i] = _at_each_step(attacks_s)[:, 0] if attacks_s else file.attack.seconds
    patch.harmonics = max(len(note.harmonics_db) for note in file.notes)
    patch.has_phases = bool(patch.turns.any())
    return patch


def _padded(values: list[float], rest: float) -> Doubles:
    return np.array(values + [rest] * (HARMONICS - len(values)))


def _at_each_step(rows_by_hz: dict[float, Doubles]) -> Doubles:
    hz = sorted(rows_by_hz)
    pitches, columns = pitches_of(hz), np.transpose([rows_by_hz[each] for each in hz])
    return np.transpose([np.interp(np.arange(ROWS) / STEPS, pitches, column) for column in columns])
