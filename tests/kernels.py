"""Playing a kernel with no engine, and the float64 parts that its references share.

A note is a value for each tick, which ramps turn into a value for each frame.
"""

import msgspec
import numpy as np
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

from gamakam.daemon.control.parcels import instrument_files, read_instrument
from gamakam.voices.dsp.curves import TICK
from gamakam.voices.model import NOMINAL_RMS, Cue, Wires
from support import hz, level_db

PROMISED_DB = -80
SEED = 5
CENT = np.log(2) / 1200
QUARTER_KEYS = np.arange(0, 129, 0.25)
TAPS = np.arange(-2, 4)  # of a fractional delay
CUTS = ((37,), (), (1, 2, 19, 127), (16, 64), (90, 97))  # where ticks are cut into runs, each in turn


def instrument(name, **changes):
    return msgspec.structs.replace(read_instrument(instrument_files()[name]), **changes)


def error_db(got, wanted):
    return level_db(got - wanted) - level_db(wanted)


class Ticks:
    """A note's time. Every seventh tick is ended early, as by an event."""

    def __init__(self, seconds, rate_hz):
        count = round(seconds * rate_hz / TICK)
        self.rate_hz, self.lengths = rate_hz, np.resize([TICK] * 6 + [75], count)
        self.starts = np.cumsum(self.lengths) - self.lengths
        self.age_s = (self.starts + TICK) / rate_hz
        self.frames = self.lengths.sum()

    def held(self, values):
        return np.repeat(values, self.lengths, axis=0)

    def ramped(self, first, targets):
        """Each tick sets off from where the last one got to, to reach its target in TICK frames."""
        now, pieces = np.broadcast_to(first, np.shape(targets[0])), []
        for target, length in zip(targets, self.lengths, strict=True):
            *piece, now = np.linspace(now, target, TICK + 1)[: length + 1]
            pieces += piece
        return np.array(pieces)

    def path(self, name, key):
        """A pitch for each tick."""
        return {
            "steady": key + 0 * self.age_s,
            "slide": key + 7 * self.age_s / self.age_s[-1],
            "shake": key + np.sin(2 * np.pi * 6 * self.age_s),
        }[name]

    def play(self, kernel, patch, controls, send=None, **fields):
        """The kernel's sound. Each of the controls and the cue's fields is a number, or one for each tick."""
        cue, state, wires, sound = Cue.new(), kernel.state.new(), Wires.new(), np.zeros(self.frames)
        usual = {"rate_hz": self.rate_hz, "age_s": self.age_s, "seed": SEED, "velocity": 0.8, "breath": 1}
        names, values = zip(*(usual | fields).items(), strict=True)
        rows = np.transpose(np.broadcast_arrays(*values, *controls))
        for tick, (row, start, length) in enumerate(zip(rows, self.starts, self.lengths, strict=True)):
            for name, value in zip(names, row, strict=False):
                cue[name] = value
            cue.controls[: len(controls)], cue.hz = row[len(names) :], hz(cue.pitch)
            cue.onset, cue.elapsed = tick == 0, self.lengths[tick - 1] if tick else 0
            for run in np.split(start + np.arange(length), [c for c in CUTS[tick % len(CUTS)] if c < length]):
                cue.at = run[0] - start
                if send is not None:
                    wires.send[: len(run)] = send[run]
                kernel.render(cue, patch, state, wires, len(run))
                sound[run] = wires.sound[: len(run)]
        return sound


def integral(steps):
    """The turns that have passed before each frame."""
    return np.append(0, np.cumsum((steps[:-1] + steps[1:]) / 2))


def envelope(shape, time_s):
    """A monotone cubic through the knots, flat at both ends."""
    knots_s = np.linspace(0, shape.seconds, len(shape.level))
    slopes = np.pad(PchipInterpolator(knots_s, shape.level)(knots_s[1:-1], nu=1), 1)
    return CubicHermiteSpline(knots_s, shape.level, slopes)(np.clip(time_s, 0, shape.seconds))


def interpolated(x, known_x, rows):
    """np.interp, for each column."""
    return np.transpose([np.interp(x, known_x, column) for column in np.transpose(rows)])


def pitch_of(frequency_hz):
    return 69 + 12 * np.log2(np.divide(frequency_hz, 440))


def of_notes(file, field, pitches):
    """A field of a plucked instrument's notes. It is sampled at quarter keys, and blended from there."""
    known, values = zip(*((pitch_of(note.hz), getattr(note, field)) for note in file.notes), strict=True)
    return np.interp(pitches, QUARTER_KEYS, np.interp(QUARTER_KEYS, known, values))


def lagrange(fraction):
    """The weight of each of TAPS, for a delay between 0 and 1."""
    return np.array([np.prod([(fraction - k) / (tap - k) for k in TAPS if k != tap], axis=0) for tap in TAPS])


def loop_design(frequency_hz, rate_hz, treble_per_s):
    """The side and the pole of a string's loop filter, and the delay that the filter leaves of a period."""
    both = treble_per_s / frequency_hz * (rate_hz / (1000 * np.pi)) ** 2
    zeros = np.minimum(np.minimum(both, both / 2 + 1 / 3), 1)
    root, omega = np.sqrt(1 + both - zeros), 2 * np.pi * frequency_hz / rate_hz
    pole = (root - 1) / (root + 1)
    return zeros / 4, pole, (2 * np.pi - 2 * np.angle(1 - pole * np.exp(-1j * omega))) / omega - 1


def all_pass_design(frequency_hz, rate_hz, stretch_cents):
    """The pole of a stiff string's all-pass, which the first pitch sets, and its phase delay at each tick."""
    stretch = stretch_cents * CENT * (rate_hz / (2000 * np.pi)) ** 2
    frames = np.roots([1, 0, -1, -12 * stretch * rate_hz / frequency_hz.flat[0]]).real.max()
    pole, omega = (frames - 1) / (frames + 1), 2 * np.pi * np.maximum(frequency_hz, 700) / rate_hz
    back = np.exp(-1j * omega)
    return pole, -np.angle((back - pole) / (1 - pole * back)) / omega


def strings(
    ticks, frequency_hz, decay_per_s, treble_per_s, drive=0, coupling=0, send=0, lengths=1, bridge=None
):
    """The wave on each string, a frame at a time. Settings have a row a tick, and a column a string.

    `drive` adds to each wave. `send` reaches them all through a bridge, which they load by `coupling`.
    `lengths` detunes the strings, and leaves their losses alone. `bridge` is a flat one's table.
    """
    sides, poles, delays = loop_design(frequency_hz, ticks.rate_hz, treble_per_s)
    delays = delays + (lengths - 1) * ticks.rate_hz / frequency_hz
    if stiff := bridge and bridge.stretch_cents:
        stiff_pole, stiff_frames = all_pass_design(frequency_hz, ticks.rate_hz, bridge.stretch_cents)
        delays = delays - stiff_frames
    gains, now, followed = np.exp(-decay_per_s / frequency_hz), delays[0], []
    for delay, length in zip(delays, ticks.lengths, strict=True):  # half a period late
        slope = np.clip((delay - now) / (TICK + now / 2), -0.5, 0.5)
        followed.append(now + slope * TICK)
        now = now + slope * length
    delays = ticks.ramped(delays[0], followed)
    gains, poles, sides = ticks.ramped(gains[0], gains), ticks.ramped(poles[0], poles), ticks.held(sides)

    rolls = ticks.held(delays[ticks.starts]) * (bridge.roll_cents * CENT / NOMINAL_RMS / 6 if bridge else 0)
    weights = np.stack(gains * lagrange(delays % 1), axis=1)
    places = (np.arange(ticks.frames)[:, None] - delays.astype(int))[:, None] - TAPS[:, None]

    waves, send = drive + np.zeros_like(delays), np.broadcast_to(send, ticks.frames)
    lines, each = np.zeros((2 * ticks.frames, len(now))), np.arange(len(now))  # negative places find silence
    x1 = x2 = y1 = y2 = before = np.zeros(len(now))
    for n, (wave, side, pole) in enumerate(zip(waves, sides, poles, strict=True)):
        wave += (weights[n] * lines[places[n], each]).sum(axis=0)
        x = wave + coupling * (send[n] - wave.sum())
        if stiff:
            x, before = before + stiff_pole * (x1 - x), x
        y = side * (x + x2) + (1 - 2 * side) * x1
        if bridge:
            newer, older = np.clip(rolls[n] * [x + x1, x1 + x2], -0.4 * side**0.5, 0.4 * side**0.5)
            y += newer * x - older * x2
        y1 = (1 - pole) * y + pole * y1
        y2 = (1 - pole) * y1 + pole * y2
        lines[n], x1, x2 = y2, x, x1
    return waves
