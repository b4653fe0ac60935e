"""The vector string against the same block diagram in float64, a frame at a time."""

import numpy as np
import pytest

from gamakam.voices.dsp.compiler import Entry
from gamakam.voices.dsp.curves import TICK
from gamakam.voices.dsp.lanes import LANES, load, store
from gamakam.voices.dsp.memory import Floats, Struct, array
from gamakam.voices.dsp.waveguide import (
    MARGIN,
    Loss,
    String,
    advance_string,
    design_loss,
    launch,
    returning,
    start_string,
    steer_string,
)

TICKS = 70  # the line is moved back at least twice


class Rig(Struct):
    hz: float
    rate_hz: float
    treble_per_s: float
    drive: Floats = array(np.float32, TICK + LANES)
    loss: Loss
    string: String


@Entry
def run_tick(rig: Rig, tick: int, longest_run: int) -> int:
    design_loss(rig.loss, rig.hz, rig.rate_hz, 1.0, rig.treble_per_s)
    if tick == 0:
        start_string(rig.string, rig.loss, rig.rate_hz / rig.hz)
    else:
        advance_string(rig.string, TICK)
    steer_string(rig.string, TICK, rig.loss, rig.rate_hz / rig.hz)
    at = 0
    while at < TICK:
        end, wave = min(at + min(longest_run, rig.string.longest_run), TICK), rig.string.wave
        returning(rig.string, at, end)
        for i in range(at, end, LANES):
            store(wave, MARGIN + i, load(wave, MARGIN + i) + load(rig.drive, i))
        launch(rig.string, wave, at, end)
        at = end
    return 0


def ring(rate_hz, hz, treble_per_s, longest_run=TICK):
    """A burst of noise into a string that held junk. Returns it, the sound and each frame's settings."""
    rig, drive, sound, settings = Rig.new(), np.zeros((TICKS, TICK), np.float32), [], []
    drive[0] = np.random.default_rng(0).normal(size=TICK)
    string, t = rig.string, np.arange(TICK)
    string.line[:] = string.wave[:] = np.nan
    for tick, (now_hz, now_per_s) in enumerate(
        zip(np.geomspace(*hz, num=TICKS), np.linspace(*treble_per_s, num=TICKS), strict=True)
    ):
        rig.rate_hz, rig.hz, rig.treble_per_s, rig.drive[:TICK] = rate_hz, now_hz, now_per_s, drive[tick]
        run_tick(rig, tick, longest_run)
        sound.append(string.wave[MARGIN : MARGIN + TICK].copy())
        ramps = [ramp.start + ramp.slope * t for ramp in (string.delay, string.gain, string.pole)]
        settings.append(np.column_stack([*ramps, np.full(TICK, string.side)]))
    return drive.ravel(), np.concatenate(sound), np.concatenate(settings)


def reference(drive, settings):
    line, sound = np.zeros(2 * len(drive)), []  # negative indices find silence
    x1 = x2 = y1 = y2 = 0.0
    for n, (x, (delay, gain, pole, side)) in enumerate(zip(drive.tolist(), settings.tolist(), strict=True)):
        taps = range(int(delay) - 2, int(delay) + 4)
        for tap in taps:
            x += gain * line[n - tap] * np.prod([(delay - k) / (tap - k) for k in taps if k != tap])
        y1 = (1 - pole) * (side * (x + x2) + (1 - 2 * side) * x1) + pole * y1
        y2 = (1 - pole) * y1 + pole * y2
        line[n], x1, x2 = y2, x, x1
        sound.append(x)
    return np.array(sound)


STEADY = [
    (48_000, (220, 220), (0, 0)),
    (48_000, (110, 110), (5, 5)),
    (192_000, (55, 55), (300, 300)),  # a pole of 0.99
    (22_050, (2500, 2500), (1, 1)),  # a period shorter than a vector
]
SLIDING = (48_000, (110, 220), (5, 5))
# Two forms of one filter part a little while it changes. Here the pole runs from 0 to 0.8 in under 0.1 s.
DARKENING = (96_000, (440, 200), (0, 30))


@pytest.mark.parametrize(
    ("case", "error"), [*((c, 1e-4) for c in STEADY), (SLIDING, 1e-3), (DARKENING, 1e-2)]
)
def test_it_matches_the_reference(case, error):
    drive, sound, settings = ring(*case)
    wanted = reference(drive, settings)[TICK:]
    assert np.linalg.norm(sound[TICK:] - wanted) < error * np.linalg.norm(wanted)


@pytest.mark.parametrize("case", [*STEADY, SLIDING, DARKENING])
@pytest.mark.parametrize("longest_run", [1, 7])
def test_the_runs_do_not_change_a_bit(case, longest_run):
    assert np.array_equal(ring(*case, longest_run=longest_run)[1], ring(*case)[1])
