"""The state of a formant voice, and the one-pole resonators that hold its grains."""

import numpy as np

from ..dsp.breath import Breath
from ..dsp.compiler import inlined
from ..dsp.curves import TICK, Ramp
from ..dsp.lanes import (
    LANES,
    Lanes,
    counting,
    lane,
    load,
    magnitude,
    register_lanes,
    spread,
    store,
    total,
)
from ..dsp.memory import Floats, Struct, array
from ..dsp.waves import cos_turns
from .file import FORMANTS, ROW, ROWS

Complex = tuple[Lanes, Lanes]  # real and imaginary parts


class Grains(Struct):
    """All the grains that are sounding, as the complex state of each formant's pole."""

    due_turns: float  # from the start of the tick until the next one begins
    risen: float  # how far the newest is through its skirt. From 1 on, it is among the older ones
    newest: Floats = array(np.float32, 2, ROW)
    older: Floats = array(np.float32, 2, ROW)


class State(Struct):
    step: Ramp  # turns a frame
    skirt_frames: float
    rise: float  # skirts a frame
    level: Ramp
    dc: Ramp  # the mean of the grains
    fundamental: Ramp
    chest: Ramp
    vowel: float  # where the mouth is heading
    singer: float
    settled: bool
    tuned_hz: float  # what the poles and the kicks were last set for
    tuned_brightness: float
    full_fundamental: float  # "full" is before any fading
    haste: float  # how many times faster than middle C a struck note decays
    breath: Breath
    mouth: Floats = array(np.float32, ROWS, ROW)
    damping: Floats = array(np.float32, ROW)  # of each pole, in nepers a frame
    spin: Floats = array(np.float32, ROW)  # in turns a frame
    phases: Floats = array(np.float32, ROW)  # at which a grain sets it off, in turns
    paces: Floats = array(np.float32, ROW)  # of each formant's wandering, as a factor
    strayed: Floats = array(np.float32, ROW)  # in nepers down, at the end of the tick
    drift: Floats = array(np.float32, ROW)  # its slope: steps of a tick would leave sidebands
    full_kick: Floats = array(np.float32, ROW)
    full_dc: Floats = array(np.float32, ROW)
    next_kick: Floats = array(np.float32, ROW)
    stride: Floats = array(np.float32, 2, ROW)  # what each pole makes of a unit kick in LANES frames
    cosines: Floats = array(np.float32, FORMANTS, LANES)  # and frame by frame
    sines: Floats = array(np.float32, FORMANTS, LANES)
    before: Grains  # as the tick began
    grains: Grains
    cosine: Floats = array(np.float32, TICK)  # the fundamental, through this tick
    tone: Floats = array(np.float32, TICK + LANES)  # the grains, and then with their flow and envelope


@inlined
def each(row: Floats) -> Lanes:
    """A value for each formant."""
    return load(row, 0, ROW)


@inlined
def faded(nepers: Lanes) -> Lanes:
    """exp(-nepers), for nepers from a little under 0 up."""
    y = 1 / (1 + nepers * (1 / 16 + nepers * (1 / 2 / 16**2 + nepers * (1 / 6 / 16**3))))
    for _ in range(4):
        y *= y
    return y


@inlined
def polar(size: Lanes | float, turns: Lanes) -> Complex:
    return size * cos_turns(turns), size * cos_turns(turns - 0.25)


@inlined
def times(a: Complex, b: Complex | tuple[float, float]) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@inlined
def rung(state: State, frames: float, phases: Lanes) -> Complex:
    """What each pole makes of a unit kick in this time."""
    return polar(faded(frames * each(state.damping)), frames * each(state.spin) + phases)


@inlined
def got(poles: Floats) -> Complex:
    return each(poles[0]), each(poles[1])


@inlined
def put(poles: Floats, value: Complex) -> None:
    store(poles[0], 0, value[0])
    store(poles[1], 0, value[1])


@inlined
def summed(state: State, poles: Floats) -> Lanes:
    """The next frames that poles give."""
    sums = poles[0, 0] * load(state.sines[0], 0) + poles[1, 0] * load(state.cosines[0], 0)
    for n in range(1, FORMANTS):
        sums += poles[0, n] * load(state.sines[n], 0) + poles[1, n] * load(state.cosines[n], 0)
    return sums


@inlined
def set_poles(state: State, damping: Lanes, spin: Lanes, anew: bool) -> None:
    if not anew and total(magnitude(damping - each(state.damping)) + magnitude(spin - each(state.spin))) == 0:
        return
    store(state.damping, 0, damping)
    store(state.spin, 0, spin)
    width = register_lanes()  # only the first register of a row is worked out, and the rest follow from it
    hop = rung(state, float(width), spread(0, ROW))
    for n in range(FORMANTS):
        wave = polar(faded(lane(damping, n) * counting(width)), lane(spin, n) * counting(width))
        for at in range(0, LANES, width):
            store(state.cosines[n], at, wave[0])
            store(state.sines[n], at, wave[1])
            wave = times(wave, (lane(hop[0], n), lane(hop[1], n)))
    stride = hop
    for _ in range(width, LANES, width):
        stride = times(stride, hop)
    put(state.stride, stride)
