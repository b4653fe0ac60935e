"""Sheds voices when the processor cannot keep up. Only a real-time callback reports a load."""

import numpy as np

from ...voices.dsp.compiler import kernel
from .pool import CUT_S, active, fade_out, worth
from .state import Engine, Status

TOO_HIGH, COMFORTABLE = 0.8, 0.6  # shares of a period
SETTLE_S = 0.03  # shed voices take this long to stop costing, and the load to show it
FEWEST_VOICES = 4


@kernel
def shed(engine: Engine) -> None:
    """Lower or raise the number of voices allowed, and fade out the least audible beyond it."""
    if engine.now < engine.shed_until:
        return
    engine.shed_until = engine.now + int(SETTLE_S * engine.rate_hz)
    load = engine.meters.load
    if load < COMFORTABLE:
        engine.allowed = (
            engine.polyphony
            if load == 0
            else min(engine.allowed + 1 + engine.allowed // 16, engine.polyphony)
        )
    if load < TOO_HIGH:
        return
    worths, count = engine.worths, 0
    for i in range(engine.active):
        voice = active(engine, i)
        worths[i] = worth(voice) + 1e-6 * i if voice.status > Status.FADING else np.inf  # no two are equal
        count += voice.status > Status.FADING
    engine.allowed = min(max(int(count * COMFORTABLE / load), FEWEST_VOICES), engine.polyphony)
    low, high = -2.0, 8.0
    for _ in range(24):  # find the worth that parts those that stay from those that go
        under = 0
        for i in range(engine.active):
            under += worths[i] < (low + high) / 2
        low, high = ((low + high) / 2, high) if count - under >= engine.allowed else (low, (low + high) / 2)
    for i in range(engine.active):
        if worths[i] < low:
            fade_out(engine, active(engine, i), CUT_S)
            engine.meters.shed += 1
