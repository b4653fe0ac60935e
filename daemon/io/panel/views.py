"""What the page is told. It is read from the engine where it can be, so that MIDI's changes show."""

import math
from typing import Any

import numpy as np

from ....voices.dsp.memory import address_of
from ...control.player import Player
from ...engine.events import Source
from ...engine.part import GAIN, VIBRATO
from ...engine.rings import observe
from ...engine.state import TRACE_FRAMES, TRACE_ROWS, Status
from ...engine.synth import CONTROL_OF_SLOT, Synth
from ...music.degrees import key_names
from ...music.gamakas import gamakas
from ...music.tuning import makams, ragas, tunings
from ...names import fold
from ..files.scores import named_scores

LONGEST_REST_S = 0.3  # the trace then stands still, so that a phrase can be studied
_FIRST_SLOT, _FIRST = next(each for each in CONTROL_OF_SLOT.items() if each[1].name == "first")


def names(player: Player) -> dict[str, Any]:
    systems = {"raga": ragas(), "makam": makams(), "tuning": tunings()}
    by_number = sorted(gamakas().items(), key=lambda each: 99 if each[1].number is None else each[1].number)
    return {
        "instruments": list(player.sounds.files),
        "systems": {kind: sorted(catalog, key=fold) for kind, catalog in systems.items()},
        "gamakas": [[name, gamaka.description] for name, gamaka in by_number],
        "scores": list(named_scores()),
    }


def part(player: Player, status: dict[str, Any], number: int) -> dict[str, Any]:
    own, tuning = player.synth.engine.parts[number - 1], player.parts[number - 1].tuning.at(player.now)
    pitches = ((own.scale.rising + own.scale.falling) / 2).tolist()
    return status["parts"][number - 1] | {
        "instruments": [each["instrument"] for each in status["parts"]],
        "description": tuning.system.description,
        "tonic_pitch": float(own.scale.tonic_pitch),
        "gain": float(own.controls[GAIN]),
        "vibrato": float(own.controls[VIBRATO]),
        "tanpura": bool(own.drone_sound),
        "first": _FIRST.positions[round(float(own.controls[_FIRST_SLOT]))],
        "degrees": [
            {"key": key, "name": name, "pitch": round(pitches[key], 3)}
            for key, name in key_names(tuning).items()
            if not math.isnan(pitches[key])
        ],
    }


def meters(
    player: Player, status: dict[str, Any], number: int, level: float, piece: str | None
) -> dict[str, Any]:
    engine = player.synth.engine
    voices, slots = np.asarray(engine.voices), engine.order[: engine.active].copy()
    held = slots[(voices["status"][slots] == Status.HELD) & (voices["part"][slots] == number - 1)]
    notes = voices["note"]
    keys = notes["key"][held[(notes["source"][held] != Source.DRONE) & (notes["side"][held] == 0)]]
    return {key: status[key] for key in ("voices", "polyphony", "xruns", "audio")} | {
        "load": round(status["load"], 2),
        "level": round(level, 3),
        "keys": sorted(set(np.rint(keys).tolist())),
        "piece": piece,
    }


class TraceReader:
    """One reader's place in the engine's trace."""

    def __init__(self, synth: Synth) -> None:
        self._synth, self._ring = synth, synth.engine.tracer
        self._read, self._level, self._rest_s = int(self._ring.written), 0.0, LONGEST_REST_S

    @property
    def step_s(self) -> float:
        return TRACE_FRAMES / self._synth.rate_hz

    def read(self, part: int) -> tuple[float, list[float | None]]:
        """The peak level and a part's pitches since the last call. None is a gap."""
        written = observe(address_of(self._ring))
        first = max(self._read, written - TRACE_ROWS // 2)
        rows = np.arange(first, written) % TRACE_ROWS
        pitches: list[float | None] = [None] if first > self._read else []
        self._read = written
        if len(rows):
            self._level = float(self._ring.peaks[rows].max())
        for pitch in self._ring.pitches[rows, part - 1].tolist():
            self._rest_s = self._rest_s + self.step_s if math.isnan(pitch) else 0.0
            if self._rest_s < LONGEST_REST_S:
                pitches.append(None if math.isnan(pitch) else round(pitch, 3))
        return self._level, pitches
