"""From the shape of the mouth and the pitch to the poles, and to kicks that give a known level."""

import numpy as np

from ..dsp.compiler import inlined
from ..dsp.lanes import (
    LANES,
    Lanes,
    at_least,
    at_most,
    counting,
    if_less,
    lane,
    register_lanes,
    root,
    spread,
    store,
    total,
)
from ..model import Cue
from .file import (
    ALTERNATION,
    BANDWIDTH,
    CHEST,
    CHEST_HZ,
    CHEST_TOP,
    FORMANTS,
    FUNDAMENTAL,
    HZ,
    LEVEL,
    LIFT,
    ROW,
    SKIRT,
)
from .poles import Complex, State, each, faded, polar, set_poles, times

NARROWEST = 0.4  # bandwidth, as a share of the fundamental: a high note must not fall between the formants
UPPER_HZ = 1400
FULL_LEVEL_HZ = 65  # below this the grains thin out, and do not grow to make up for it


@inlined
def _cubic(width: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """a, b and c, where v³ + v = a - b y² + i y (c - y²) for v = width + i y."""
    return width * (width * width + 1), 3 * width, 3 * width * width + 1


@inlined
def _inverse(a: Lanes | float, b: Lanes | float, c: Lanes | float, y: Lanes) -> Complex:
    """1 / (v³ + v)."""
    real, imaginary = a - b * (y * y), y * (y * y - c)
    scale = 1 / (real * real + imaginary * imaginary)
    return scale * real, scale * imaginary


@inlined
def _add_pair(sums: Complex, real: float, imaginary: float, own: Complex, image: Complex) -> Complex:
    """Add a number times `own`, less its conjugate times `image`."""
    return (
        sums[0] + real * (own[0] - image[0]) - imaginary * (own[1] + image[1]),
        sums[1] + real * (own[1] - image[1]) + imaginary * (own[0] + image[0]),
    )


@inlined
def _spectrum(f: Lanes, centres: Lanes, widths: Lanes, opened: Complex, closed: Complex) -> Complex:
    """A grain's spectrum. Frequencies are in turns a skirt.

    Each formant's is S(f - centre) - S(f + centre), where S = (1 + exp(-pi v)) / (v³ + v) and
    v = width + 2i × the distance. `opened` and `closed` are the two terms on top at f = 0, with the grain's
    size and phase. The mirror image has their conjugates.
    """
    a, b, c = _cubic(widths)
    early = late = spread(0, register_lanes()), spread(0, register_lanes())
    for n in range(FORMANTS):
        cubic, centre = (lane(a, n), lane(b, n), lane(c, n)), lane(2 * centres, n)
        own, image = _inverse(*cubic, 2 * f - centre), _inverse(*cubic, 2 * f + centre)
        early = _add_pair(early, lane(opened[0], n), lane(opened[1], n), own, image)
        late = _add_pair(late, lane(closed[0], n), lane(closed[1], n), own, image)
    late = times(late, polar(1.0, 0 - f))
    return early[0] + late[0], early[1] + late[1]


@inlined
def tune(cue: Cue, state: State, brightness: float) -> None:
    """Set the poles, and the kick and the fundamental that give an RMS level of 1."""
    state.tuned_hz, state.tuned_brightness = cue.hz, brightness
    # A singer opens the mouth so that no formant is left below the fundamental.
    hz = at_least(each(state.mouth[HZ]), cue.hz)
    bandwidth_hz = at_least(each(state.mouth[BANDWIDTH]), NARROWEST * cue.hz)
    skirt_s = min(state.mouth[SKIRT, 0], 1 / cue.hz)
    state.skirt_frames = skirt_s * cue.rate_hz
    set_poles(state, bandwidth_hz * (np.pi / cue.rate_hz), hz * (1 / cue.rate_hz), cue.onset)

    tilt = (500 + hz * max(brightness, 0.0)) / (500 + hz * max(-brightness, 0.0))
    # A formant weakens as it is raised, or else high notes would be all fundamental.
    peaks = faded(each(state.mouth[LEVEL])) * tilt * each(state.mouth[HZ]) / hz
    # High notes take more effort, which closes the glottis faster and feeds the upper formants.
    effort = state.mouth[LIFT, 0] * max(cue.hz / CHEST_HZ - 1, 0.0)
    upper = hz * hz * (1 / UPPER_HZ**2)
    peaks *= 1 + effort * upper * upper / (1 + upper * upper)
    # Neighbours are opposed at the middle of the skirt, which is when a grain seems to begin.
    opposed = (counting(ROW) - (hz - lane(hz, 0)) * skirt_s) * 0.5
    phases = opposed * state.mouth[ALTERNATION, 0]
    store(state.phases, 0, phases)
    centres, widths = hz * skirt_s, bandwidth_hz * skirt_s
    left, (a, b, c) = faded(np.pi * widths), _cubic(widths)
    sizes = if_less(counting(ROW), FORMANTS, peaks * a / (1 + left), 0)
    opened, closed = polar(sizes, phases), polar(sizes * left, centres + phases)
    # Above the harmonics that are summed they lie close enough for a formant's area to stand for them.
    beyond = (hz - (LANES + 0.5) * cue.hz) / bandwidth_hz
    areas = peaks * peaks * bandwidth_hz * (1 + beyond / root(0.25 + beyond * beyond))
    area = total(if_less(counting(ROW), FORMANTS, areas, 0))
    fundamental = state.mouth[FUNDAMENTAL, 0] * min(state.mouth[CHEST_TOP, 0] / cue.hz, 1.0) ** 2
    chest, width = state.mouth[CHEST, 0], register_lanes()
    squares = spread(0, width)
    for first in range(1, LANES + 1, width):
        k = counting(width) + first
        real, imaginary = _spectrum(k * (cue.hz * skirt_s), centres, widths, opened, closed)
        imaginary += fundamental * if_less(k, 2, 1, if_less(k, 3, chest, if_less(k, 4, chest * chest, 0)))
        squares += real * real + imaginary * imaginary
    gain = np.sqrt(2 * min(cue.hz / FULL_LEVEL_HZ, 1.0) / (total(squares) + area / (2 * cue.hz)))
    state.full_fundamental = gain * fundamental

    room = at_most(at_least(10 - hz * (10 / (0.48 * cue.rate_hz)), 0.0), 1.0)  # fades over the last tenth
    store(state.full_kick, 0, gain * 2 * np.pi / (cue.hz * skirt_s) * sizes * room)
    _, mean = times((opened[0] + closed[0], opened[1] + closed[1]), _inverse(a, b, c, -2 * centres))
    store(state.full_dc, 0, gain * mean * room)
