"""Harmonics plus noise, from "A continuous time model for Karnatic flute music synthesis" (its equation 3)
and "Flute sound synthesis and real time play" (its equation 1).

    pitch ─┬─ integrate ── Σ weight × cos(k phase + offset) ── envelope ──┐
           │                  └ of the neighbouring notes and dynamics    + ── sound
           └─ breath noise ───────────────────────────────────────────────┘
"""

import numpy as np

from ..dsp.breath import BRIGHTNESS_CONTROL, NOISE_CONTROL, Breath, blowing, breath_at, steer_breath
from ..dsp.compiler import Renderer, inlined, kernel
from ..dsp.curves import TICK, clamp, ease, random_at, spline_at
from ..dsp.lanes import (
    LANES,
    Lanes,
    at_least,
    at_most,
    counting,
    floor,
    load,
    register_lanes,
    spread,
    store,
    total,
)
from ..dsp.memory import Floats, Struct, array
from ..dsp.waves import Phase, hz_of, phase_at, start_phase, steer_phase
from ..model import Cue, Wires
from .file import HARMONICS, SHIMMER_ROWS, STEPS, Patch

SHIMMER_TURNS_HZ = 11

CONTROLS = (NOISE_CONTROL, BRIGHTNESS_CONTROL)
NOISE, BRIGHTNESS = range(len(CONTROLS))


class Polynomial(Struct):
    """A sum of harmonics, as powers of the fundamental's cosine, with a ramp for each coefficient."""

    weights: Floats = array(np.float32, LANES)  # of the harmonics, at the end of the tick
    starts: Floats = array(np.float32, LANES)
    slopes: Floats = array(np.float32, LANES)


class Dynamic(Struct):
    """Where the player's force lies among the file's dynamics."""

    softer: int
    louder: int
    share: float  # of the louder
    excess: float  # the force, as a multiple of the nearest that the file covers


class State(Struct):
    phase: Phase
    dynamic: Dynamic
    attack_pace: float
    cosines: Polynomial
    sines: Polynomial
    breath: Breath
    last: Floats = array(np.float32, 2 * LANES)  # the latest vector of sound, which a run may end within


@inlined
def _cos_and_sin(turns: Lanes) -> tuple[Lanes, Lanes]:
    """Least-squares polynomials about the half turn, within -100 dB. They share more than two `cos_turns`."""
    x = turns - floor(turns) - 0.5
    s = x * x
    cosine = -0.99999921 + s * (
        19.73898 + s * (-64.928656 + s * (85.2716 + s * (-58.790379 + s * 21.070905)))
    )
    return cosine, x * (-6.2830541 + s * (41.331121 + s * (-81.365468 + s * (74.470789 + s * -32.768526))))


@inlined
def _find_dynamic(dynamic: Dynamic, patch: Patch, force: float) -> None:
    last = patch.dynamics - 1
    covered = clamp(force, patch.velocities[0], patch.velocities[last])
    softer = 0
    while softer < last and patch.velocities[softer + 1] <= covered:
        softer += 1
    dynamic.softer, dynamic.louder, dynamic.excess = softer, min(softer + 1, last), force / covered
    apart = patch.velocities[dynamic.louder] - patch.velocities[softer]
    dynamic.share = (covered - patch.velocities[softer]) / apart if apart > 0 else 0.0


@inlined
def _between(first: Floats, second: Floats, share: float) -> Lanes:
    return load(first, 0) + share * (load(second, 0) - load(first, 0))


@inlined
def _blend(table: Floats, dynamic: Dynamic, pitch: float) -> Lanes:
    row = int(STEPS * pitch)
    share = STEPS * pitch - row
    softer = _between(table[dynamic.softer, row], table[dynamic.softer, row + 1], share)
    louder = _between(table[dynamic.louder, row], table[dynamic.louder, row + 1], share)
    return softer + dynamic.share * (louder - softer)


@inlined
def _from_root(root: Lanes) -> Lanes:
    root *= root
    root *= root
    return root * root


@inlined
def _amplitudes(cue: Cue, patch: Patch, dynamic: Dynamic, brightness: float) -> tuple[Lanes, float]:
    """The harmonics, and the gain that brings their RMS to 1, but for the vibrato's swing."""
    turn = SHIMMER_TURNS_HZ * cue.age_s + SHIMMER_ROWS * (1 + random_at(cue.seed, 1))
    row = int(turn)
    shimmer = _between(
        patch.shimmer[row % SHIMMER_ROWS], patch.shimmer[(row + 1) % SHIMMER_ROWS], ease(turn - row)
    )
    weights = _from_root(_blend(patch.roots, dynamic, cue.pitch) * (1 + shimmer))
    weights *= (1 + counting() * max(brightness, 0.0)) / (1 + counting() * max(-brightness, 0.0))
    gain = np.sqrt(np.float32(2) / total(weights * weights))
    weights *= _from_root(1 + cue.vibrato_cents * load(patch.swing, 0))
    # A harmonic fades out over the last tenth of the band.
    room = 10 - (counting() + 1) * (10 * cue.hz / min(0.48 * cue.rate_hz, 22_000))
    return weights * at_most(at_least(room, 0.0), 1.0), gain


@inlined
def _aim(polynomial: Polynomial, cue: Cue, harmonics: Floats, weights: Lanes, gain: float) -> None:
    now = spread(0) if cue.onset else load(polynomial.starts, 0) + cue.elapsed * load(polynomial.slopes, 0)
    store(polynomial.weights, 0, weights)
    targets = spread(0)
    for k in range(HARMONICS):
        targets += polynomial.weights[k] * load(harmonics[k], 0)
    store(polynomial.starts, 0, now)
    store(polynomial.slopes, 0, (gain * targets - now) * (1 / TICK))


@inlined
def _evaluate(polynomial: Polynomial, degree: int, frames: Lanes, x: Lanes) -> Lanes:
    """The starts and the slopes are summed apart, so that neither waits for the other."""
    start, slope = spread(polynomial.starts[degree]), spread(polynomial.slopes[degree])
    for power in range(degree - 1, -1, -1):
        start = start * x + polynomial.starts[np.uint64(power)]
        slope = slope * x + polynomial.slopes[np.uint64(power)]
    return start + frames * slope


@kernel
def _steer(cue: Cue, patch: Patch, state: State) -> None:
    force, dynamic = cue.velocity * cue.breath, state.dynamic
    _find_dynamic(dynamic, patch, force)
    if cue.onset:
        start_phase(state.phase, hz_of(cue.onset_pitch) / cue.rate_hz)
        row = int(STEPS * cue.pitch)
        softer_s, louder_s = patch.attacks_s[dynamic.softer, row], patch.attacks_s[dynamic.louder, row]
        state.attack_pace = patch.attack.seconds / (softer_s + dynamic.share * (louder_s - softer_s))
    steer_phase(state.phase, cue.elapsed, cue.hz / cue.rate_hz)

    attack = spline_at(patch.attack, state.attack_pace * cue.age_s)
    release = spline_at(patch.release, cue.released_s)
    level, unsteady = blowing(cue, patch.unsteadiness)
    level *= release
    steer_breath(state.breath, patch.wind, cue, level * cue.controls[NOISE], attack)

    # A harder breath is brighter, and the upper harmonics speak last and stop first.
    brightness = 0.5 * (min(dynamic.excess, 2.0) * attack * release - 1) + unsteady / 3
    amplitudes, gain = _amplitudes(cue, patch, dynamic, brightness + cue.controls[BRIGHTNESS])
    gain *= level * attack
    # Phases blend as angles. Blending the waves would cancel the harmonics whose phases differ.
    if patch.has_phases:
        cosines, sines = _cos_and_sin(_blend(patch.turns, dynamic, cue.pitch))
        _aim(state.sines, cue, patch.sines, amplitudes * sines, -gain)
        amplitudes *= cosines
    _aim(state.cosines, cue, patch.cosines, amplitudes, gain)


@Renderer
def render(cue: Cue, patch: Patch, state: State, wires: Wires, frames: int) -> int:
    if cue.at == 0:
        _steer(cue, patch, state)
    left = -cue.at % LANES
    store(wires.sound, 0, load(state.last, LANES - left))
    # The fundamental has a loop of its own, with the wires as scratch, so that no sum waits for it.
    for i in range(left, frames, LANES):
        cosine, sine = _cos_and_sin(phase_at(state.phase, counting() + (cue.at + i)))
        store(wires.send, i, cosine)
        if patch.has_phases:
            store(wires.sound, i, sine)
    # A constant degree unrolls the sums, which pays only where a vector is one register.
    degree = HARMONICS if register_lanes() == LANES else patch.harmonics
    for i in range(left, frames, LANES):
        t, cosine = counting() + (cue.at + i), load(wires.send, i)
        sound = breath_at(state.breath, patch.wind, cue.at + i)
        if patch.has_phases:
            sound += load(wires.sound, i) * _evaluate(state.sines, degree - 1, t, cosine)
        sound += _evaluate(state.cosines, degree, t, cosine)
        store(wires.sound, i, sound)
        store(state.last, 0, sound)
    return cue.released_s == 0
