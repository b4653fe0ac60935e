"""One string: a delay line, a fractional delay F that can slide, and a biquad loop filter H.

    wave ── H ── delay line ── F ── gain ── returning

A caller closes the loop, in runs of `run_length` frames: it takes what is `returning`, adds whatever drives
the string, and `launch`es the sum.

    H(z) = (side + (1 - 2 side) / z + side / z²) × ((1 - pole) / (1 - pole / z))²

Each factor is a weighted mean, with no negative weight, so |H| cannot exceed 1. Nor can |F|, as it
interpolates only between its two middle taps. With a gain under 1 the loop is therefore stable.

On a flat bridge the wave also moves its own delay, which `_rolled` adds to H's zeros.
"""

import numpy as np

from .compiler import inlined, kernel
from .curves import TICK, Ramp, aim, clamp, ease, hold, reached
from .lanes import LANES, Lanes, counting, delayed, if_less, load, spread, store
from .memory import Floats, Struct, array, prefetch

LINE_FRAMES = 4096  # a period of key 21 at 96 kHz fits
TAPS = 6
STAGES = 5  # of H: one for its zeros and four for its poles
MARGIN = 2 * LANES  # more than one vector of F's taps spans
SHORTEST_DELAY, LONGEST_DELAY = 3.5, float(LINE_FRAMES - 2 * MARGIN)
FASTEST_SLIDE = 0.5  # frames of delay a frame; under 1, so that reading never runs backwards
ROLL_LIMIT = 0.4  # times the root of `side`; from about 0.47, rolling could add more than H's zeros take
IMPULSE = (np.arange(MARGIN) == TAPS - 1).astype(np.float32)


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
    roll: float  # see `_rolled`; 0 on a sharp edge
    most_roll: float
    has_poles: bool  # a bright string's H needs only its zeros
    resting_delay: int  # the delay's whole frames, or 0 while it slides
    head: int
    weights: Floats = array(np.float32, LANES)  # F's taps while the delay rests, newest first
    memory: Floats = array(np.float32, STAGES, 2 * LANES)  # each stage's last inputs, and room for the next
    line: Floats = array(np.float32, LINE_FRAMES + MARGIN)  # its start is copied past its end


@kernel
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
    omega = 2 * np.pi * hz / rate_hz
    loss.delay_frames = 1 + 2 * np.arctan(loss.pole * np.sin(omega) / (1 - loss.pole * np.cos(omega))) / omega


@inlined
def _delay_for(loss: Loss, period_frames: float) -> float:
    return clamp(period_frames - loss.delay_frames, SHORTEST_DELAY, LONGEST_DELAY)


@kernel
def start_string(string: String, loss: Loss, period_frames: float) -> None:
    """Bring a string to rest. Only its first period is cleared, as nothing older is ever read."""
    hold(string.delay, _delay_for(loss, period_frames))
    hold(string.gain, loss.gain)
    hold(string.pole, loss.pole)
    string.side, string.has_poles, string.resting_delay = loss.side, True, 0
    string.roll = 0.0
    string.head = (int(string.delay.start) + MARGIN + LANES - 1) & -LANES  # stores are quicker when aligned
    for stage in range(STAGES):
        store(string.memory[stage], 0, spread(0))
    for i in range(0, string.head, LANES):
        store(string.line, i, spread(0))


@kernel
def steer_string(string: String, elapsed: int, loss: Loss, period_frames: float) -> None:
    """A loop's pitch runs half a period ahead of its length, so the length follows half a period late."""
    now = reached(string.delay, elapsed)
    slope = (_delay_for(loss, period_frames) - now) / (TICK + now / 2)
    aim(string.delay, elapsed, now + TICK * clamp(slope, -FASTEST_SLIDE, FASTEST_SLIDE))
    aim(string.gain, elapsed, loss.gain)
    aim(string.pole, elapsed, loss.pole)
    string.side, string.has_poles = loss.side, max(string.pole.start, loss.pole) > 0
    if string.delay.slope != 0:
        string.resting_delay = 0
    elif not string.resting_delay:
        string.resting_delay = int(now)
        store(string.weights, 0, interpolate(IMPULSE, 0, spread(now - int(now))))


@inlined
def roll_string(string: String, frames: float) -> None:
    """Let a wave of 1 shorten the delay by so many frames, as far as the string's loss keeps that stable."""
    string.roll, string.most_roll = frames / 6, ROLL_LIMIT * np.sqrt(string.side)


@inlined
def is_at_rest(string: String) -> bool:
    """It has reached its design, and needs no steering until that changes."""
    return string.delay.slope == 0 and string.gain.slope == 0 and string.pole.slope == 0


@kernel
def catch_string(string: String) -> None:
    """Stop most of the wave, as a plectrum does on landing. Its two ends stay, so that nothing steps."""
    period = int(reached(string.delay, TICK))
    for age in range(period):
        place = (string.head - age) & (LINE_FRAMES - 1)
        string.line[place] *= 1 - ease(5 * min(age - TAPS, period - age - TAPS) / period)
    _mirror(string.line)


@inlined
def _mirror(line: Floats) -> None:
    for i in range(0, MARGIN, LANES):
        store(line, LINE_FRAMES + i, load(line, i))


@inlined
def run_length(string: String, at: int, most: int) -> int:
    """How many frames one vector can take: all must be in the line already, at the same whole delay."""
    whole = string.resting_delay or int(reached(string.delay, at))
    frames = min(most, LANES, whole - 2, LINE_FRAMES - string.head)
    while not string.resting_delay and frames > 1 and int(reached(string.delay, at + frames - 1)) != whole:
        frames -= 1
    return frames


@inlined
def interpolate(row: Floats, first: int, back: Lanes) -> Lanes:
    """The value `back` (0 to 1) frames before `row[first + 3]`, by fifth-order Lagrange in Everett's form.

    A lower order would dull high notes by an amount that depends on the rate and on the fraction.
    """
    a, b, c = load(row, first), load(row, first + 1), load(row, first + 2)
    d, e, f = load(row, first + 3), load(row, first + 4), load(row, first + 5)
    bend_b, bend_c, bend_d, bend_e = a + c - 2 * b, b + d - 2 * c, c + e - 2 * d, d + f - 2 * e
    older = _everett(back, c, bend_c, bend_b + bend_d - 2 * bend_c)
    return older + _everett(1 - back, d, bend_d, bend_c + bend_e - 2 * bend_d)


@inlined
def _everett(x: Lanes, value: Lanes, second: Lanes, fourth: Lanes) -> Lanes:
    return x * (value + (x * x - 1) * (1 / 6) * (second + (x * x - 4) * (1 / 20) * fourth))


@inlined
def returning(string: String, at: int) -> Lanes:
    """The wave that comes back round the loop, from frame `at` of the tick on."""
    t, whole = counting() + at, string.resting_delay or int(reached(string.delay, at))
    first = (string.head - whole - TAPS // 2) & (LINE_FRAMES - 1)
    if string.resting_delay:
        wave = string.weights[0] * load(string.line, first + TAPS - 1)
        for i in range(1, TAPS):
            wave += string.weights[i] * load(string.line, first + TAPS - 1 - i)
    else:
        wave = interpolate(string.line, first, (string.delay.start - whole) + string.delay.slope * t)
    return reached(string.gain, t) * wave


@inlined
def remember(memory: Floats, wave: Lanes, frames: int) -> Lanes:
    """Note the first `frames` lanes of a wave, and return the LANES frames that came before them."""
    before = load(memory, 0)
    if frames == LANES:  # the usual case, which need not wait for a store to be read back
        store(memory, 0, wave)
    else:
        store(memory, LANES, wave)
        store(memory, 0, load(memory, frames))
    return before


@inlined
def _through_poles(string: String, wave: Lanes, pole: Lanes, frames: int) -> Lanes:
    """With q = pole / z, 1 / (1 - q) is (1 + q) (1 + q²) (1 + q⁴) (1 + q⁸) / (1 - q¹⁶).

    That feeds back nothing newer than a whole vector. Every lane does the same sums, so the rounding does not
    depend on how a tick is cut into runs.
    """
    line, head, memory = string.line, string.head, string.memory
    before, power = remember(memory[1], wave, frames), pole
    wave += power * (2 * delayed(before, wave, 1) + power * delayed(before, wave, 2))
    before, power = remember(memory[2], wave, frames), power * power
    wave += power * (2 * delayed(before, wave, 2) + power * delayed(before, wave, 4))
    before, power = remember(memory[3], wave, frames), power * power
    wave += power * (2 * delayed(before, wave, 4) + power * delayed(before, wave, 8))
    before, power = remember(memory[4], wave, frames), power * power
    wave += power * (2 * delayed(before, wave, 8) + power * before)
    past, power = (head - 2 * LANES) & (LINE_FRAMES - 1), power * power
    feedback = power * (2 * load(line, past + LANES) - power * load(line, past))
    return (1 - pole) * (1 - pole) * wave + feedback


@inlined
def _contact(string: String, pair: Lanes) -> Lanes:
    moved, most = string.roll * pair, spread(string.most_roll)
    moved = if_less(moved, most, moved, most)
    return if_less(0 - most, moved, moved, 0 - most)


@inlined
def _rolled(string: String, newer: Lanes, middle: Lanes, older: Lanes) -> Lanes:
    """What a delay that follows the wave adds to it: 6 × roll × the wave × its slope, while that is small.

    Two neighbours trade through one weight, with opposite signs, so energy only moves among the partials.
    What is left over goes with the square of that weight, and H's zeros take more.
    """
    return _contact(string, newer + middle) * newer - _contact(string, middle + older) * older


@inlined
def launch(string: String, at: int, wave: Lanes, frames: int) -> None:
    """Send the first `frames` lanes of a wave through H and into the line."""
    line, head, before = string.line, string.head, remember(string.memory[0], wave, frames)
    newer, middle, older = wave, delayed(before, wave, 1), delayed(before, wave, 2)
    wave = middle + string.side * (newer + older - 2 * middle)
    if string.roll:
        wave += _rolled(string, newer, middle, older)
    if string.has_poles:
        wave = _through_poles(string, wave, reached(string.pole, counting() + at), frames)
    store(line, head, wave)
    prefetch(line, (head + TICK) & (LINE_FRAMES - 1))
    if head < MARGIN:
        _mirror(line)
    string.head = (head + frames) & (LINE_FRAMES - 1)
