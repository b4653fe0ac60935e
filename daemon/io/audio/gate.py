"""Lets JACK run the engine only at the rate that it is tuned for, since PipeWire's changes under a client."""

import time

import numpy as np

from ....voices.dsp.compiler import Entry
from ....voices.dsp.machine import load_acquire
from ....voices.dsp.memory import Ints, Struct, address_of, array, call, locate
from ...engine.part import PARTS
from ...engine.rings import observe, publish
from ..bell import Rope, pull

CYCLE_S = 1.0  # longer than any server's
_UINT32, _SAMPLE_BYTES = 2**32 - 1, 4


class Gate(Struct):
    rate_hz: Ints = array(np.int64, 1)  # 0 while it is shut
    cycles: Ints = array(np.int64, 1)
    client: int
    process: int
    link: int
    outputs: Ints = array(np.int64, 2 + 2 * PARTS)  # each a port, or 0
    get_sample_rate: int
    port_get_buffer: int
    memset: int
    rope: Rope


@Entry
def gated_process(frames: int, gate: Gate) -> int:
    frames &= _UINT32
    rate_hz = load_acquire(locate(gate.rate_hz))
    if rate_hz and rate_hz == call(gate.get_sample_rate, gate.client) & _UINT32:
        call(gate.process, frames, gate.link)
    else:
        for port in gate.outputs:
            if port:
                call(gate.memset, call(gate.port_get_buffer, port, frames), 0, _SAMPLE_BYTES * frames)
        if rate_hz:
            pull(gate.rope)
    gate.cycles[0] += 1
    return 0


def open_gate(gate: Gate, rate_hz: int) -> None:
    publish(address_of(gate.rate_hz), rate_hz)


def shut_gate(gate: Gate) -> None:
    """Returns when a cycle has ended, so that none is still in the engine."""
    publish(address_of(gate.rate_hz), 0)
    cycles, end_s = observe(address_of(gate.cycles)), time.monotonic() + CYCLE_S
    while observe(address_of(gate.cycles)) == cycles and time.monotonic() < end_s:
        time.sleep(0.001)
