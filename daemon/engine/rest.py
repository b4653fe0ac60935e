"""A daemon is silent for most of its life. It then writes zeros, and touches as little memory as it can."""

import numpy as np

from ...voices.dsp.compiler import inlined
from ...voices.dsp.machine import load_acquire, store_release
from ...voices.dsp.memory import Samples, locate, view
from .events import next_frame
from .limiter import KNEE
from .reverb import LINE_FRAMES, is_open
from .state import BODIES, FRAME_AT, Engine, Status

REST_AFTER_S = 1.0  # by then a choked room has reopened, active sensing has lapsed and the load has fallen


@inlined
def is_stirring(engine: Engine) -> bool:
    """Whether anything would still change if no more events came."""
    if engine.active or engine.hall or engine.ringing_delays or engine.allowed < engine.polyphony:
        return True
    if is_open(engine.reverb) and engine.reverb.idle_frames < LINE_FRAMES:
        return True
    for number in range(BODIES):
        if engine.bodies[number].voice.status != Status.FREE:
            return True
    for number in range(1 + engine.own_buses):  # noqa: SIM110, since a kernel has no generators
        if engine.buses[number].limiter.envelope > KNEE:
            return True
    return False


@inlined
def may_rest(engine: Engine, frames: int) -> bool:
    return (
        engine.now - engine.stirred_at > REST_AFTER_S * engine.rate_hz
        and next_frame(engine.schedule) >= engine.now + frames
        and load_acquire(locate(engine.inbox.written)) == engine.inbox.read[0]
        and not (engine.tap.on or engine.tracer.on)
    )


@inlined
def _put_silence(left: int, right: int, stride: int, frames: int) -> None:
    for address in left, right:
        samples = view(Samples, address).samples
        for i in range(frames):
            samples[np.uint64(i * stride)] = 0  # unsigned, so that the loop is vectorised


@inlined
def rest(engine: Engine, left: int, right: int, stride: int, frames: int) -> None:
    """All that `process` would do, where `may_rest` holds."""
    _put_silence(left, right, stride, frames)
    for number in range(1, 1 + engine.own_buses):
        _put_silence(engine.buses[number].left_out, engine.buses[number].right_out, stride, frames)
    engine.now += frames
    engine.meters.cycles += 1
    store_release(locate(engine.meters) + FRAME_AT, engine.now)
