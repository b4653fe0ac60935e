"""What `list` and `status` print. What needs numpy or the readers of scores is imported when asked for."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

from ..music.gamakas import gamakas
from ..music.numbers import numbered
from ..music.ragas import Raga
from ..music.tuning import makams, ragas, tunings
from ..names import Catalog
from ..storage import read_all


def _instruments() -> Mapping[str, Any]:
    from ..control.parcels import read_instrument

    return read_all("instruments", ".toml", read_instrument)


def _scores() -> Mapping[str, Any]:
    from ..io.files.scores import read_score

    return read_all("scores", ".gmk", read_score)


def _basis(raga: Raga) -> str:
    from ..music.repertoire import rests_on

    return f"; gamakas: {rests_on(raga)}"


LISTS = {
    "instruments": _instruments,
    "gamakas": gamakas,
    "ragas": ragas,
    "makams": makams,
    "tunings": tunings,
    "scores": _scores,
}


def _show(rows: list[tuple[str, str]]) -> None:
    """One row a line, however narrow the terminal, so that grep works on it."""
    width = max(len(name) for name, _ in rows)
    for name, text in rows:
        print("".join(c if c.isprintable() else " " for c in f"{name:{width}}  {text}").rstrip())


def _midi_numbers(kind: str) -> dict[str, int]:
    if kind == "gamakas":
        return {name: each.number for name, each in gamakas().items() if each.number is not None}
    return {name: number for number, name in numbered(kind).items()} if kind in ("ragas", "makams") else {}


def show_list(what: str) -> None:
    kind = Catalog("list", LISTS).name(what)
    numbers = {name: f"MIDI {number}" for name, number in _midi_numbers(kind).items()}
    width = max((len(text) + 2 for text in numbers.values()), default=0)
    rows = []
    for name, each in LISTS[kind]().items():
        basis = _basis(each) if kind == "ragas" else ""
        rows.append((name, f"{numbers.get(name, ''):{width}}{each.description}{basis}"))
    _show(rows)


def show_status(status: dict[str, Any]) -> None:
    lines = {
        "daemon": "{name}, version {version}, up for {seconds:.0f} s",
        "audio": "{audio}, {rate_hz} Hz, {block_frames} frames, {xruns} xruns, peak {peak:.2f}",
        "voices": "{voices} of {polyphony}; {notes} notes, {stolen} stolen, {shed} shed; load {load:.0%}",
        "OSC": "{messages} messages, {refused} refused, {scheduled} events scheduled",
        "ALSA MIDI": "open" if status["alsa_midi"] else "not available",
    }
    if status["waiting_for_jack"]:
        lines["audio"] = "none: waiting for JACK"
    elif status.get("waiting_for_device"):
        lines["audio"] = "none: waiting for the audio device"
    rows = [(name, line.format(**status)) for name, line in lines.items()]
    for text, parts in groupby(status["parts"], _describe_part):
        first, *rest = (part["part"] for part in parts)
        rows.append((f"parts {first}-{rest[-1]}" if rest else f"part {first}", text))
    _show(rows)


def _describe_part(part: dict[str, Any]) -> str:
    system = next(f"{kind} {part[kind]}" for kind in ("raga", "makam", "tuning") if part[kind])
    return f"{part['instrument']}, {system} on {part['tonic_hz']:.1f} Hz, gamaka {part['gamaka']}"
