"""The warped kernel against its chain of filters in float64. The patch supplies the filters' designs."""

import numpy as np
import pytest
from scipy import signal

from gamakam.voices.dsp.warping import ORDER
from gamakam.voices.model import NOMINAL_RMS
from gamakam.voices.warped import MODEL
from gamakam.voices.warped.file import BATCH, FILTERS_A_KEY, TILTS, design_lowpass
from gamakam.voices.warped.kernel import SETTLING_BATCHES
from kernels import PROMISED_DB, Ticks, envelope, error_db, instrument, integral, interpolated
from support import hz

RELEASE_S = 0.3


def sawtooth(steps):
    """The differentiated parabolic wave."""
    turns = integral(steps)
    return np.diff((turns % 1 - 0.5) ** 2) / np.diff(turns)


def designs(patch, pitches, brightness):
    """A row of taps for each pitch and brightness. The first tap equals the last."""
    known = np.arange(len(patch.taps)) / FILTERS_A_KEY
    tilted = [interpolated(pitches, known, patch.taps[:, i]) for i in range(len(TILTS))]
    taps = np.einsum("ni,int->nt", interpolated(brightness, TILTS, np.eye(len(TILTS))), tilted)
    return np.column_stack([taps[:, -1], taps])


def warped_fir(samples, taps, warp):
    """The sections are a pipeline: each gets a sample, and weighs it, one step after the one before."""
    total = taps[:, 0] * samples
    for section in range(ORDER):
        samples = signal.lfilter([-warp, 1], [1, -warp], samples)
        total += np.roll(taps[:, 1 + section], -section) * samples
    return np.pad(total, (ORDER - 1, 0))


def reference(file, patch, ticks, key, pitches, velocity, released_s):
    loudness = envelope(file.attack, ticks.age_s) * envelope(file.release, released_s)
    factor, lowpass = patch.factor, design_lowpass(patch.factor)

    # Each batch heads for the tick that it begins in, and the taps follow the pitch a batch behind.
    batch_frames, settling = BATCH * factor, SETTLING_BATCHES + 1
    pitches = np.pad(ticks.held(pitches)[::batch_frames], (settling, 0), constant_values=key)
    brightness = ticks.held(0.3 * (velocity / 0.8 * loudness - 1))[::batch_frames]
    goals = designs(patch, np.append(key, pitches[:-1]), np.pad(brightness, (settling, 0), "edge"))
    ends = np.arange(len(pitches)) * batch_frames

    steps = np.interp(np.arange(ends[-1] + 1), ends, hz(pitches) / ticks.rate_hz)
    low = signal.lfilter(lowpass, 1, sawtooth(steps))[factor - 1 :: factor]
    low = warped_fir(low, interpolated(factor * (1 + np.arange(len(low))), ends, goals), patch.warp)
    tone = signal.upfirdn(factor * lowpass, low, up=factor)[SETTLING_BATCHES * batch_frames :]
    return ticks.ramped(0, NOMINAL_RMS * (velocity / 0.8) ** 1.5 * loudness) * tone[: ticks.frames]


@pytest.mark.parametrize("path", ["steady", "slide", "shake"])
@pytest.mark.parametrize(
    ("rate_hz", "key", "velocity"),
    [
        (48_000, 70.3, 0.5),
        (22_050, 81.1, 1),
        (96_000, 60.6, 0.8),
        (16_000, 66.2, 0.8),  # not decimated at all
        (37_800, 96.4, 0.8),  # by 3, which does not divide a vector, with many turns in a batch
    ],
)
def test_it_matches_the_reference(path, rate_hz, key, velocity):
    file, ticks = instrument("khlui", unsteadiness=0), Ticks(0.45, rate_hz)
    patch, pitches = MODEL.prepare(file, rate_hz), ticks.path(path, key)
    note = {"velocity": velocity, "released_s": np.maximum(ticks.age_s - RELEASE_S, 0)}
    got = ticks.play(MODEL.voice, patch, [0, 0], onset_pitch=key, pitch=pitches, **note)
    assert error_db(got, reference(file, patch, ticks, key, pitches, **note)) < PROMISED_DB
