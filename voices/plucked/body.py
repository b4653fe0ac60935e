"""What the voices of a plucked instrument share: its open strings and its resonators."""

from collections.abc import Sequence

import numpy as np

from ..dsp.compiler import Renderer, inlined, kernel
from ..dsp.curves import Ramp, aim, hold, reached
from ..dsp.lanes import LANES, counting, load, register_lanes, spread, store, total
from ..dsp.memory import Floats, Struct, array
from ..dsp.waveguide import (
    MARGIN,
    Loss,
    String,
    advance_string,
    is_at_rest,
    launch,
    returning,
    start_string,
    steer_string,
)
from ..dsp.waves import hz_of
from ..model import Cue, Wires
from .course import DECAY, SYMPATHY, design_string
from .file import MAX_OPEN_STRINGS
from .patch import BANKED_MODES, Patch, Resonators


class BodyState(Struct):
    sympathy: Ramp
    loss: Loss
    decay: float  # the control's value, when the open strings were last at rest with it
    memories: Floats = array(np.float32, 2, BANKED_MODES)
    strings: Sequence[String] = array(String, MAX_OPEN_STRINGS)


@kernel
def _steer_body(cue: Cue, patch: Patch, state: BodyState) -> None:
    if cue.onset:
        hold(state.sympathy, cue.controls[SYMPATHY])
        for i in range(2):
            store(state.memories[i], 0, spread(0, BANKED_MODES))
    else:
        for i in range(patch.open_count):
            advance_string(state.strings[i], cue.elapsed)
    aim(state.sympathy, cue.elapsed, cue.controls[SYMPATHY])
    if state.decay == cue.controls[DECAY] and not cue.onset:
        return
    state.decay = cue.controls[DECAY]
    for i in range(patch.open_count):
        pitch = patch.open_pitches[i]
        period_frames = design_string(state.loss, cue, patch, pitch, hz_of(pitch), patch.aftersound, 0.0)
        if cue.onset:
            start_string(state.strings[i], state.loss, period_frames)
        steer_string(state.strings[i], cue.elapsed, state.loss, period_frames)
        if not is_at_rest(state.strings[i]):
            state.decay = np.nan


@inlined
def _sympathise(cue: Cue, patch: Patch, state: BodyState, wires: Wires, frames: int) -> None:
    """The open strings meet at the bridge, whose matrix is I - coupling × ones.

    Its eigenvalues are 1 and 1 - coupling × strings, so it can pass energy on but cannot make any.
    """
    at, last = cue.at, cue.at + frames
    while at < last:
        end = last
        for i in range(patch.open_count):
            end = min(end, at + state.strings[i].longest_run)
        for i in range(patch.open_count):
            returning(state.strings[i], at, end)
        for frame in range(at, end, LANES):
            ringing = spread(0)
            for i in range(patch.open_count):
                ringing += load(state.strings[i].wave, MARGIN + frame)
            bridge = patch.coupling * (load(wires.send, frame - cue.at) - ringing)
            for i in range(patch.open_count):
                wave = state.strings[i].wave
                store(wave, MARGIN + frame, load(wave, MARGIN + frame) + bridge)
            store(wires.sound, frame - cue.at, reached(state.sympathy, counting() + frame) * ringing)
        for i in range(patch.open_count):
            launch(state.strings[i], state.strings[i].wave, at, end)
        at = end


@inlined
def _resonate(resonators: Resonators, memories: Floats, bank: int, wires: Wires, frames: int) -> None:
    """The modes, a bank of them side by side. `band` is twice the usual, which saves two sums."""
    for first in range(0, resonators.modes, bank):
        step, gain = load(resonators.step, first, bank), 0.5 * load(resonators.gain, first, bank)
        feedback = 2 * load(resonators.feedback, first, bank)
        s1, s2 = load(memories[0], first, bank), load(memories[1], first, bank)
        for i in range(frames):
            band = feedback * step * (wires.send[i] - s2) + feedback * s1
            s1, s2 = band - s1, s2 + step * band
            wires.sound[i] += total(gain * band)
        store(memories[0], first, s1)
        store(memories[1], first, s2)


@Renderer
def render_body(cue: Cue, patch: Patch, state: BodyState, wires: Wires, frames: int) -> int:
    if cue.at == 0:
        _steer_body(cue, patch, state)
    _sympathise(cue, patch, state, wires, frames)
    if register_lanes() == LANES:
        _resonate(patch.resonators, state.memories, 32, wires, frames)
    else:  # with five numbers each, 24 modes fill the registers of NEON or AVX2
        _resonate(patch.resonators, state.memories, 24, wires, frames)
    return 0
