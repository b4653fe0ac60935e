"""One string: a delay line, a fractional delay F that can slide, and a biquad loop filter H.

    wave ── H ── delay line ── F ── gain ── returning

A caller closes the loop, in runs of at most `longest_run` frames: it has `wave` filled with what is
`returning`, adds whatever drives the string, and `launch`es the sum. Frames count from the start of the tick,
and nothing is final until `advance_string`. So a caller may run on past the frame where a tick is cut short.

    H(z) = (side + (1 - 2 side) / z + side / z²) × ((1 - pole) / (1 - pole / z))²

Each factor is a weighted mean, with no negative weight, so |H| cannot exceed 1. Nor can |F|, as it
interpolates only between its two middle taps. With a gain under 1 the loop is therefore stable.

On a flat bridge the wave also moves its own delay, which is added to H's zeros.
"""

import numpy as np

from .compiler import inlined, kernel
from .curves import TICK, Ramp, aim, clamp, ease, hold, reached
from .lanes import (
    LANES,
    Lanes,
    at_least,
    at_most,
    counting,
    delayed,
    lane,
    load,
    register_lanes,
    spread,
    store,
)
from .memory import Floats, Struct, array, prefetch

TAPS = 6
MARGIN = 3 * LANES  # more than one vector of F's taps spans, and than H looks back
TRACE_FRAMES = MARGIN + TICK + LANES  # a trace is a signal's tick, after the MARGIN frames that came before
SHORTEST_DELAY, LONGEST_DELAY = 3.5, 4032.0  # a period of key 21 at 96 kHz fits
LAST_HEAD = int(LONGEST_DELAY) + 4 * TICK
FASTEST_SLIDE = 0.5  # frames of delay a frame; under 1, so that reading never runs backwards
ARRIVED_FRAMES = 1e-6  # a slide with less than this to go is over
ROLL_LIMIT = 0.4  # times the root of `side`; from about 0.47, rolling could add more than H's zeros take
IMPULSE = (np.arange(MARGIN) == TAPS - 1).astype(np.float32)
LATE_IMPULSE = (np.arange(MARGIN + LANES) == MARGIN).astype(np.float32)  # as a trace


class Loss(Struct):
    """A design for H and the gain."""

    gain: float
    side: float
    pole: float
    delay_frames: float  # H's phase delay at the fundamental


class String(Struct):
    delay: Ramp
    gain: Ramp
    pole: Ramp
    side: float
    roll: float  # see `_through_zeros`; 0 on a sharp edge
    most_roll: float
    longest_run: int  # so many frames are in the line before any of them is launched
    head: int  # where the tick starts in the line
    weights: Floats = array(np.float32, LANES)  # F's taps times the gain while both rest, newest first
    early: Floats = array(np.float32, LANES)  # H's, while the pole rests: see `_early_weights`
    wave: Floats = array(np.float32, TRACE_FRAMES)
    line: Floats = array(np.float32, LAST_HEAD + TICK + LANES)


@inlined
def clear_trace(trace: Floats) -> None:
    store(trace, 0, spread(0, MARGIN))


@inlined
def advance_trace(trace: Floats, elapsed: int) -> None:
    store(trace, 0, load(trace, elapsed, MARGIN))


@inlined
def phase_delay(frames: float, omega: float) -> float:
    """At ω radians a frame, of a first-order all-pass that delays the lowest frequencies by `frames`."""
    half = min(omega / 2, 1.5)
    if frames * half > 0.15:
        return np.arctan(frames * np.tan(half)) / half
    square = frames * frames  # the same as a series, which is good to two millionths and much quicker
    return frames * (1 - (square - 1) * half * half * (1 / 3 - (3 * square - 2) * half * half / 15))


@inlined
def design_loss(loss: Loss, hz: float, rate_hz: float, decay_per_s: float, treble_per_s: float) -> None:
    """Make a partial at f kHz decay at `decay_per_s + treble_per_s × f²` nepers a second.

    With s = sin²(ω / 2), |H| is (1 - zeros × s) / (1 + poles × s). Their sum sets the ω² term of log |H|,
    and their difference cancels as much of the ω⁴ term as it can.
    """
    both = treble_per_s / hz * (rate_hz / (1000 * np.pi)) ** 2
    zeros = min(both, both / 2 + 1 / 3, 1.0)
    root = np.sqrt(1 + both - zeros)
    loss.gain = np.exp(-decay_per_s / hz)
    loss.side = zeros / 4
    loss.pole = (root - 1) / (root + 1)
    loss.delay_frames = phase_delay(root, 2 * np.pi * hz / rate_hz)  # H has the phase of an all-pass


@inlined
def _delay_for(loss: Loss, period_frames: float) -> float:
    return clamp(period_frames - loss.delay_frames, SHORTEST_DELAY, LONGEST_DELAY)


@inlined
def _live_frames(delay_frames: float) -> int:
    """How much of the line before its head will be read again, in whole vectors."""
    return (int(delay_frames) + MARGIN) & -LANES


@inlined
def _settle(string: String) -> None:
    delay = string.delay
    frames = int(min(delay.start, reached(delay, TICK))) - 2
    string.longest_run = frames & -LANES or max(frames, 1)  # whole vectors are quicker
    if string.pole.start and not string.pole.slope:
        store(string.early, 0, _early_weights(string.side, string.pole.start))
    if not _is_sliding(string):
        store(string.weights, 0, string.gain.start * lagrange(delay.start - int(delay.start)))


@kernel
def start_string(string: String, loss: Loss, period_frames: float) -> None:
    """Bring a string to rest. Only its first period is cleared, as nothing older is ever read."""
    hold(string.delay, _delay_for(loss, period_frames))
    hold(string.gain, loss.gain)
    hold(string.pole, loss.pole)
    string.side, string.roll, string.head = loss.side, 0.0, _live_frames(string.delay.start)
    _settle(string)
    clear_trace(string.wave)
    for i in range(0, string.head, LANES):
        store(string.line, i, spread(0))


@inlined
def advance_string(string: String, elapsed: int) -> None:
    """End a tick. The live part of the line is moved back often, so that a pool's lines stay in the cache."""
    head, live = string.head + elapsed, _live_frames(reached(string.delay, elapsed))
    for i in range(MARGIN - LANES, TICK + MARGIN, LANES):
        prefetch(string.line, head - live + i)
    advance_trace(string.wave, elapsed)
    if head > min(2 * live, LAST_HEAD):
        for i in range(0, live, LANES):
            store(string.line, i, load(string.line, head - live + i))
        head = live
    for i in range(0, TICK, LANES):
        prefetch(string.line, head + i)
    string.head = head


@inlined
def steer_string(string: String, elapsed: int, loss: Loss, period_frames: float) -> None:
    """A loop's pitch runs half a period ahead of its length, so the length follows half a period late."""
    now = reached(string.delay, elapsed)
    away = _delay_for(loss, period_frames) - now
    slope = away / (TICK + now / 2) if abs(away) > ARRIVED_FRAMES else 0.0
    string.delay.start, string.delay.slope = now, clamp(slope, -FASTEST_SLIDE, FASTEST_SLIDE)
    aim(string.gain, elapsed, loss.gain)
    aim(string.pole, elapsed, loss.pole)
    string.side = loss.side
    _settle(string)


@inlined
def roll_string(string: String, frames: float) -> None:
    """Let a wave of 1 shorten the delay by so many frames, as far as the string's loss keeps that stable."""
    string.roll, string.most_roll = frames / 6, ROLL_LIMIT * np.sqrt(string.side)


@inlined
def _is_sliding(string: String) -> bool:
    return string.delay.slope != 0 or string.gain.slope != 0


@inlined
def is_at_rest(string: String) -> bool:
    """It has reached its design, and needs no steering until that changes."""
    return not _is_sliding(string) and string.pole.slope == 0


@kernel
def catch_string(string: String, elapsed: int) -> None:
    """Stop most of the wave, as a plectrum does on landing. Its two ends stay, so that nothing steps."""
    period = int(reached(string.delay, elapsed))
    for age in range(TAPS, period - TAPS):
        string.line[string.head - age] *= 1 - ease(5 * min(age - TAPS, period - age - TAPS) / period)


@inlined
def _interpolate(row: Floats, first: int, back: Lanes, width: int) -> Lanes:
    """The value `back` (0 to 1) frames before `row[first + 3]`, by fifth-order Lagrange.

    That is a blend of three chords, each through a pair of taps that lie equally far from the middle.
    A lower order would dull high notes by an amount that depends on the rate and on the fraction.
    """
    a, b, c = load(row, first, width), load(row, first + 1, width), load(row, first + 2, width)
    d, e, f = load(row, first + 3, width), load(row, first + 4, width), load(row, first + 5, width)
    inner = d + back * (c - d)
    middle = e + (back * (1 / 3) + 1 / 3) * (b - e)
    outer = f + (back * (1 / 5) + 2 / 5) * (a - f)
    bow = back * back - back
    return inner + bow * (
        (3 / 4 - bow * (1 / 8)) * (middle - inner) + (bow * (1 / 24) - 1 / 12) * (outer - inner)
    )


@inlined
def lagrange(back: float) -> Lanes:
    """F's weights for a fraction that rests, newest first."""
    return _interpolate(IMPULSE, 0, spread(back), LANES)


@inlined
def convolve(row: Floats, first: int, weights: Floats, into: Floats, start: int, end: int) -> None:
    """F at rest: fill `into[start:end]`, the first of them from the TAPS frames at `row[first]`."""
    width = register_lanes()
    f, e, d, c, b, a = weights[0], weights[1], weights[2], weights[3], weights[4], weights[5]
    while start < end:
        older = (
            a * load(row, first, width) + b * load(row, first + 1, width) + c * load(row, first + 2, width)
        )
        newer = d * load(row, first + 3, width) + e * load(row, first + 4, width)
        store(into, start, older + (newer + f * load(row, first + 5, width)))
        first, start = first + width, start + width


@inlined
def _slide(string: String, at: int, end: int) -> int:
    """F on the move, for as long as the delay keeps its whole frames. Returns the frame that it got to."""
    width, delay = register_lanes(), reached(string.delay, at)
    whole, slope = int(delay), string.delay.slope
    room = delay - whole if slope < 0 else whole + 1 - delay
    end = at + 1 + int(min(room / abs(slope), end - at - 1))
    first, t = string.head - whole - TAPS // 2, counting(width) + at
    back, gain, gain_slope = string.delay.start - whole, string.gain.start, string.gain.slope
    while at < end:
        wave = _interpolate(string.line, first + at, back + slope * t, width)
        store(string.wave, MARGIN + at, (gain + gain_slope * t) * wave)
        at, t = at + width, t + width
    return end


@inlined
def returning(string: String, at: int, end: int) -> None:
    """Fill these frames of `wave` with what comes back round the loop."""
    if _is_sliding(string):
        while at < end:
            at = _slide(string, at, end)
    else:
        first = string.head + at - int(string.delay.start) - TAPS // 2
        convolve(string.line, first, string.weights, string.wave, MARGIN + at, MARGIN + end)


@inlined
def _contact(moved: Lanes, most: float) -> Lanes:
    return at_least(at_most(moved, most), -most)


@inlined
def _through_zeros(trace: Floats, at: int, side: float, roll: float, most_roll: float, width: int) -> Lanes:
    """A delay that follows the wave adds to it 6 × roll × the wave × its slope, while that is small.

    Two neighbours trade through one weight, with opposite signs, so energy only moves among the partials.
    What is left over goes with the square of that weight, and H's zeros take more.
    """
    newer, middle = load(trace, MARGIN + at, width), load(trace, MARGIN + at - 1, width)
    older = load(trace, MARGIN + at - 2, width)
    wave = middle + side * ((newer - middle) + (older - middle))
    if roll > 0:
        wave += _contact(roll * (newer + middle), most_roll) * newer
        wave -= _contact(roll * (middle + older), most_roll) * older
    return wave


@inlined
def _squared(wave: Lanes, power: Lanes, once: Lanes, twice: Lanes) -> Lanes:
    """A wave through (1 + power × a delay)², given it delayed once and twice."""
    return wave + (power + power) * once + power * power * twice


@inlined
def _early_weights(side: float, pole: float) -> Lanes:
    """What H's zeros and the first two factors of `_through_poles` make of an impulse."""
    wave, none = _through_zeros(LATE_IMPULSE, 0, side, 0.0, 0.0, LANES), spread(0)
    wave = _squared(wave, spread(pole), delayed(none, wave, 1), delayed(none, wave, 2))
    return _squared(wave, spread(pole * pole), delayed(none, wave, 2), delayed(none, wave, 4))


@inlined
def weigh(trace: Floats, at: int, weights: Lanes, count: int) -> Lanes:
    """A register of a trace through an even `count` of weights, newest first. Two sums wait less than one."""
    width = register_lanes()
    even = lane(weights, 0) * load(trace, MARGIN + at, width)
    odd = lane(weights, 1) * load(trace, MARGIN + at - 1, width)
    for age in range(2, count, 2):
        even += lane(weights, age) * load(trace, MARGIN + at - age, width)
        odd += lane(weights, age + 1) * load(trace, MARGIN + at - age - 1, width)
    return even + odd


@inlined
def _through_poles(string: String, trace: Floats, at: int, end: int, is_fixed: bool) -> None:
    """With q = pole / z, 1 / (1 - q) is (1 + q) (1 + q²) / (1 - q⁴), and so on for vectors of 8 and 16.

    That feeds back nothing newer than a vector. The vectors before the run bring the factors up to date.
    Every lane does the same sums, so the rounding does not depend on how a tick is cut into runs.
    While H is fixed, its zeros and the first two factors are nine weights, which is quicker.
    """
    side, roll, most_roll, head = string.side, string.roll, string.most_roll, string.head
    width, start, slope, early = register_lanes(), string.pole.start, string.pole.slope, load(string.early, 0)
    older, old = load(string.line, head + at - 2 * width, width), load(string.line, head + at - width, width)
    first = second = third = fourth = spread(0, width)  # each factor's last input
    i = at - width * (width // 8 if is_fixed else 2)
    t = counting(width) + i
    while i < end:
        pole = spread(start, width) if is_fixed else start + slope * t
        power = pole * pole
        if is_fixed:
            wave = weigh(trace, i, early, 8) + lane(early, 8) * load(trace, MARGIN + i - 8, width)
        else:
            wave = _through_zeros(trace, i, side, roll, most_roll, width)
            first, wave = wave, _squared(wave, pole, delayed(first, wave, 1), delayed(first, wave, 2))
            second, wave = wave, _squared(wave, power, delayed(second, wave, 2), delayed(second, wave, 4))
        power *= power
        if width >= 8:
            third, wave = wave, _squared(wave, power, delayed(third, wave, 4), delayed(third, wave, 8))
            power *= power
        if width == 16:
            fourth, wave = wave, _squared(wave, power, delayed(fourth, wave, 8), fourth)
            power *= power
        if i >= at:
            older, old = old, (1 - pole) * (1 - pole) * wave - power * power * older + 2 * power * old
            store(string.line, head + i, old)
        i, t = i + width, t + width


@inlined
def launch(string: String, trace: Floats, at: int, end: int) -> None:
    """Send these frames of a trace through H and into the line. A bright string's H needs only its zeros."""
    if string.pole.slope or (string.pole.start and string.roll):
        _through_poles(string, trace, at, end, False)
    elif string.pole.start:
        _through_poles(string, trace, at, end, True)
    else:
        side, roll, most_roll, head = string.side, string.roll, string.most_roll, string.head
        width = register_lanes()
        while at < end:
            store(string.line, head + at, _through_zeros(trace, at, side, roll, most_roll, width))
            at += width
