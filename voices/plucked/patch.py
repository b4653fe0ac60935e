"""The patch that is made from a plucked instrument's file."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..dsp.curves import TICK
from ..dsp.memory import Doubles, Floats, Struct, array
from ..dsp.waveguide import MARGIN
from ..dsp.waves import pitches_of
from ..model import NOMINAL_RMS
from .bridge import Buzz, fill_buzz
from .effects import Effects, fill_effects
from .file import MAX_MODES, MAX_OPEN_STRINGS, MAX_STRINGS, TOOLS, Pluck, PluckedFile
from .spectra import PLUCK_S, course_energy, for_high_notes, played_by, pluck_spectrum, resonances

STEPS_PER_KEY = 4  # a body mode is narrower than a semitone
STEPS = 128 * STEPS_PER_KEY + 2  # so that every pitch has a step on each side
FRET_S = 0.008  # over before a quick slide meets the next fret
MAX_PLUCK_FRAMES = 19_200  # at 192 kHz
PADDING = TICK + MARGIN  # so that a tick of a pluck can be read whole, wherever it starts
SLIP_S = 0.0001  # the middle of the bell over which a string slips off; at once, it would click
EDGE_HZ = 600  # a harder pluck lifts what lies above this
BANKED_MODES = MAX_MODES + 8  # room for whole banks of either size that `body` runs


class Excitation(Struct):
    """A pluck is `soft + hardness × edge`. Each row has PADDING zeros before and after its frames."""

    frames: int
    soft: Floats = array(np.float32, MAX_PLUCK_FRAMES + 2 * PADDING)
    edge: Floats = array(np.float32, MAX_PLUCK_FRAMES + 2 * PADDING)
    # The power of the note that each gives, against the nominal power. They are in quadrature, so these add.
    soft_power: Doubles = array(np.float64, STEPS)
    edge_power: Doubles = array(np.float64, STEPS)


class Resonators(Struct):
    """A lane for each mode: the paper's b0 (1 - 1 / z²) / (1 + a1 / z + a2 / z²), as a state-variable filter.

    That form holds a low, narrow resonance in float32, which the direct form cannot.
    """

    modes: int
    step: Floats = array(np.float32, BANKED_MODES)
    feedback: Floats = array(np.float32, BANKED_MODES)
    gain: Floats = array(np.float32, BANKED_MODES)


class Member(Struct):
    """One string of the course."""

    share: float  # of the sound
    ring: float  # how long it rings, against what the notes say
    offset: float  # how much longer its period is than the note's, in detunings
    lag: float  # how late it is plucked, as a share of the course's lag


class Way(Struct):
    """One of the two strokes that a tremolo alternates."""

    gain: float  # negative if it pulls the string the other way
    further: float  # from the bridge, as a factor


class Patch(Struct):
    release_per_s: float
    slide_nepers: float
    fret_gain: float  # 0 without frets
    own_tool: int
    aftersound: float
    string_count: int
    members: Sequence[Member] = array(Member, MAX_STRINGS)
    lag_s: float
    ways: Sequence[Way] = array(Way, 2)
    buzz: Buzz
    unevenness: float
    bright_scratch: float  # the scratch's gain when `brightness` is 1
    # Each tool's and then a fret's, in pairs: under HIGH_PITCH, and from there up.
    excitations: Sequence[Excitation] = array(Excitation, 2 * (len(TOOLS) + 1))
    effects: Effects
    decay_per_s: Doubles = array(np.float64, STEPS)
    treble_per_s: Doubles = array(np.float64, STEPS)
    detune: Doubles = array(np.float64, STEPS)  # as a share of the frequency
    pluck_position: Doubles = array(np.float64, STEPS)
    resonators: Resonators
    coupling: float
    open_count: int
    open_pitches: Doubles = array(np.float64, MAX_OPEN_STRINGS)


_PITCHES = np.arange(STEPS) / STEPS_PER_KEY


class Partials(NamedTuple):
    """By order and step of pitch."""

    hz: Doubles
    power: Doubles  # the mean over half a second, against the nominal, under a flat pluck


def prepare(file: PluckedFile, rate_hz: float) -> Patch:
    patch = Patch.new()
    patch.release_per_s = np.log(1000) / file.release_s
    patch.slide_nepers = file.slide_loss_db * np.log(10) / 20

    patch.aftersound, patch.lag_s = file.course.aftersound, file.course.lag_s
    patch.string_count = file.course.strings
    for i, strand in enumerate(file.course.strands):
        member = patch.members[i]
        member.share, member.ring, member.offset, member.lag = strand
    first, second = patch.ways
    first.gain = first.further = second.gain = second.further = 1
    if strokes := file.strokes:
        second.gain = 10 ** (strokes.up_db / 20) * (1 if strokes.other_hand else -1)
        second.further = strokes.other_hand or 1
    fill_buzz(patch.buzz, file.bridge, rate_hz)
    patch.unevenness = file.strokes.unevenness if file.strokes else 0
    patch.bright_scratch = 10 ** (file.scratch.brightness_db / 20)

    notes = sorted(file.notes, key=lambda note: note.hz)
    pitches = pitches_of([note.hz for note in notes])
    patch.decay_per_s[:] = np.interp(_PITCHES, pitches, [note.decay_per_s for note in notes])
    patch.treble_per_s[:] = np.interp(_PITCHES, pitches, [note.treble_per_s for note in notes])
    patch.detune[:] = np.interp(_PITCHES, pitches, [2 ** (note.detune_cents / 1200) - 1 for note in notes])
    patch.pluck_position[:] = np.interp(_PITCHES, pitches, [note.pluck_position for note in notes])

    patch.resonators.modes = len(file.body.modes)
    for i, mode in enumerate(file.body.modes):
        angle = 2 * np.pi * min(mode.hz / rate_hz, 0.49)
        step, damping = np.tan(angle / 2), 2 * np.tan(np.pi * mode.bandwidth_hz / rate_hz) / np.sin(angle)
        patch.resonators.step[i], patch.resonators.feedback[i] = step, 1 / (1 + step * (step + damping))
        patch.resonators.gain[i] = 10 ** (mode.level_db / 20) * damping
    patch.coupling = file.body.coupling
    patch.open_count = len(file.body.open_strings_hz)
    patch.open_pitches[: patch.open_count] = pitches_of(file.body.open_strings_hz)

    patch.own_tool = TOOLS.index(file.pluck.by)
    patch.fret_gain = 0 if file.fret_db is None else 10 ** (file.fret_db / 20)
    blows = ("finger", PLUCK_S), ("plectrum", PLUCK_S), ("finger", FRET_S)
    partials = _partials(patch, file)
    for i, (tool, seconds) in enumerate(blows):
        pluck = played_by(file.pluck, tool)
        for high, each in enumerate((pluck, for_high_notes(pluck))):
            _fill_excitation(patch.excitations[2 * i + high], each, seconds, partials, file, rate_hz)
    fill_effects(patch.effects, file, rate_hz)
    return patch


def _fill_excitation(
    excitation: Excitation,
    pluck: Pluck,
    seconds: float,
    partials: Partials,
    file: PluckedFile,
    rate_hz: float,
) -> None:
    bins = min(round(PLUCK_S * rate_hz), MAX_PLUCK_FRAMES)
    frames = excitation.frames = min(round(seconds * rate_hz), bins)
    hz = np.linspace(0, rate_hz / 2, bins + 1, dtype=np.float64)
    soft = pluck_spectrum(pluck, hz) / (1 + 1j * hz / EDGE_HZ)
    soft *= np.exp(-((hz * SLIP_S) ** 2) - 2j * np.pi * hz * SLIP_S)
    fade = np.sin(np.minimum(np.linspace(np.pi, 0, frames), np.pi / 2)) ** 2
    body = 1 + resonances(file.body.modes, hz)
    for row, power, spectrum in (
        (excitation.soft, excitation.soft_power, soft),
        (excitation.edge, excitation.edge_power, soft * 1j * hz / EDGE_HZ),
    ):
        wave = np.fft.irfft(spectrum)[:frames] * fade * rate_hz
        row[PADDING : PADDING + frames] = wave
        heard = np.fft.rfft(wave, 2 * bins) / rate_hz * body
        note_power = np.sum(np.interp(partials.hz, hz, abs(heard), right=0) ** 2 * partials.power, axis=0)
        # The floor bounds a pluck even where it gives the string next to nothing.
        power[:] = np.maximum(note_power, np.max(wave**2) / 16)


def _partials(patch: Patch, file: PluckedFile) -> Partials:
    """Their power is evened out only within `keys`."""
    fundamental_hz = 440 * 2 ** ((np.clip(_PITCHES, *file.keys) - 69) / 12)
    order = np.arange(1, 41)[:, None]
    partial_hz = order * fundamental_hz
    comb = 2 * np.sin(np.pi * order * patch.pluck_position)
    amplitude = 2 * fundamental_hz * comb
    decay_per_s = patch.decay_per_s + patch.treble_per_s * (partial_hz / 1000) ** 2
    energy = course_energy(file.course, order, fundamental_hz, decay_per_s, 0.5, patch.detune)
    notes = sorted(file.notes, key=lambda note: note.hz)
    level_db = np.interp(_PITCHES, pitches_of([n.hz for n in notes]), [n.level_db or 0 for n in notes])
    return Partials(partial_hz, amplitude**2 * energy / (NOMINAL_RMS * 10 ** (level_db / 20)) ** 2)
