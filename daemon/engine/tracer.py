"""Writes the level, and the pitch of each part's newest held note, for the panel to draw."""

import numpy as np

from ...voices.dsp.compiler import kernel
from ...voices.dsp.machine import store_release
from ...voices.dsp.memory import locate, view
from .part import PARTS, Sound, is_melody
from .pool import active
from .state import TRACE_ROWS, Engine, Status


@kernel
def trace(engine: Engine) -> None:
    """Add a row. A part has NaN in it while it holds no note, and between one voice and the next."""
    ring, row, found = engine.tracer, engine.tracer.written % TRACE_ROWS, 0
    ring.peaks[row], ring.peak = ring.peak, 0.0
    for number in range(PARTS):
        ring.pitches[row, number] = np.nan
    for i in range(engine.active - 1, -1, -1):
        voice = active(engine, i)
        number, sound = voice.part, view(Sound, voice.sound)
        is_effect = sound.first_effect <= voice.note.key <= sound.last_effect
        is_traced = is_melody(voice.note) and not is_effect
        if voice.status > Status.RELEASED and is_traced and not found >> number & 1:
            found |= 1 << number
            if ring.births[number] == voice.born and not voice.cue.onset:
                ring.pitches[row, number] = voice.cue.pitch
            ring.births[number] = voice.born
    store_release(locate(ring), ring.written + 1)
