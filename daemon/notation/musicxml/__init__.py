"""MusicXML, in which notation programs exchange scores."""

import re
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from xml.etree.ElementTree import Element

from ...controllers import NEAREST_PROGRAMS, PROGRAMS
from ...music.makams import COMMA_SEMITONES, Makam
from ...music.pitches import hz_of_pitch
from ...music.score import PROGRAM_CHANGE, Message, Score
from ...music.tuning import Tuning, makams
from ...names import quoted
from ...sizes import MAX_NOTE_S
from ..faults import SCREENFUL
from ..hints import Hints
from .accidentals import System, from_symbtr, spells_every_note, system_of
from .document import parts_in, read_document, word
from .measures import Measure
from .parts import HIGHEST_PITCH, LOWEST_PITCH, Part, Reading
from .repeats import playing_order
from .timing import USUAL_TEMPO, Played, perform

USUAL_INSTRUMENT = "ud"
_PARTS = 16
_SHORTEST_S = 0.001
_UNPLAYED = {
    "wedge": "hairpins",
    "fermata": "fermatas",
    "articulations": "articulations",
    "arpeggiate": "arpeggio signs",
    "pedal": "pedal marks",
    "harmony": "chord symbols",
    "swing": "swing",
}


def read_musicxml(path: Path, tonic: str | float | None, keep_drums: bool, hints: Hints) -> Score:
    """A tonic moves the whole piece, so that its final lies there."""
    root = read_document(path)
    makam = _named_makam(root, path)
    system = system_of(root, Tuning().with_makam(hints.makam).makam if hints.makam else makam)
    reading = Reading(path, system, not spells_every_note(root), from_symbtr(root), keep_drums)
    parts = parts_in(root)
    for index, (_, contents) in enumerate(parts):
        part = Part(index, reading)
        for i, content in contents.items():
            part.read(i, content)
    reading.faults.check()
    count = max((max(contents, default=-1) + 1 for _, contents in parts), default=0)
    measures = [reading.measures[i] for i in range(count)]
    for measure in takewhile(lambda each: not each.length, reversed(measures)):
        measure.meter = 0  # an empty measure is a rest, unless it is left over at the end
    detours: list[str] = []
    try:
        played, seconds = perform(measures, playing_order(measures, detours))
        if not measures:
            raise ValueError("it has no measures")
        if any(each.end_s - each.start_s > MAX_NOTE_S for each in played):
            raise ValueError(f"a note lasts longer than the limit of {MAX_NOTE_S:,} s")
        final, shift = _final_and_shift(played, makam, tonic)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    instruments = _instruments(root, [name for name, _ in parts], played)
    sound = {"makam": makam.name} if makam else {"tuning": Tuning().system.name}
    if len(set(instruments.values())) < 2:
        sound["instrument"] = next(iter(instruments.values()), USUAL_INSTRUMENT)
    remarks = [*_remarks(root, reading, measures), *[*dict.fromkeys(detours)][:SCREENFUL]]
    if not played:
        remarks.append("it has no notes to play, and is silent")
    messages = _messages(played, instruments, shift)
    return Score(messages, seconds, {**sound, "tonic": hz_of_pitch(final + shift)}, tuple(remarks))


def _named_makam(root: Element, path: Path) -> Makam | None:
    """As in `Makam: Hicaz`, `Hicaz makamı` or `Maqam Rast`, or at the start of a name like SymbTr's."""
    tags = "work-title", "movement-title", "credit-words", "words"
    text = "\n".join((each.text or "")[:200] for tag in tags for each in root.iter(tag))[:10_000]
    names = []
    for kind, name in re.findall(r"(?i)\b(ma[kq]am)\b[: ]+([\w' -]+)", text):
        words, prefix = name.split(), "arabic " * (kind.lower() == "maqam")
        names += [prefix + " ".join(words[:n]) for n in (3, 2, 1)]
    names += re.findall(r"(?i)\b(\w+) makam[ıi]\b", text)
    if "--" in path.stem:
        names.append(path.stem.partition("--")[0])
    for name in names[:SCREENFUL]:
        with suppress(ValueError):
            return makams().find(name)
    return None


def _final_and_shift(
    played: list[Played], makam: Makam | None, tonic: str | float | None
) -> tuple[float, float]:
    """Turkish music writes each makam at one pitch. Other music is taken to end on its final."""
    tuning = Tuning(makam) if makam else Tuning()
    final = tuning.keyboard().tonic_pitch
    if played and (not makam or makam.arabic):
        final = max(
            played, key=lambda each: (-each.note.part, round(each.end_s, 3), each.note.pitch)
        ).note.pitch
    if tonic is None:
        return final, 0
    tuning = tuning.with_tonic(tonic)
    if tuning.tonic_pitch is not None:
        shift = tuning.tonic_pitch - final
    else:
        shift = (tuning.ahenk_commas or 0) * COMMA_SEMITONES
    if not all(LOWEST_PITCH <= each.note.pitch + shift <= HIGHEST_PITCH for each in played):
        raise ValueError(f"a tonic of {quoted(tonic)} takes it off the keyboard")
    return final, shift


def _instruments(root: Element, ids: list[str], played: list[Played]) -> dict[int, str]:
    """For each part that sounds."""
    programs = {
        each.get("id"): word(each, "midi-instrument/midi-program") for each in root.iter("score-part")
    }
    named = {str(program): name for program, name in PROGRAMS.items()}
    sounding = sorted({each.note.part for each in played})
    return {part: named.get(programs.get(ids[part], ""), USUAL_INSTRUMENT) for part in sounding}


def _messages(played: list[Played], instruments: dict[int, str], shift: float) -> list[Message]:
    """Where there are too many parts, those of one instrument share."""
    kinds = [*dict.fromkeys(instruments.values())]
    numbers = {
        part: 1 + (i if len(instruments) <= _PARTS else kinds.index(name))
        for i, (part, name) in enumerate(instruments.items())
    }
    choices = {numbers[part]: name for part, name in instruments.items() if kinds[1:]}
    messages = [  # program changes, over which --instrument wins
        Message(0, bytes([PROGRAM_CHANGE + number - 1, NEAREST_PROGRAMS[name] - 1]))
        for number, name in choices.items()
    ]
    addresses = {part: f"/part/{number}/freq" if number > 1 else "/freq" for part, number in numbers.items()}
    for each in played:
        if (note := each.note).velocity:
            args = hz_of_pitch(note.pitch + shift), note.velocity, max(each.end_s - each.start_s, _SHORTEST_S)
            messages.append(
                Message(each.start_s, addresses[note.part], (*args, *filter(None, [note.ornament])))
            )
    return messages


def _remarks(root: Element, reading: Reading, measures: list[Measure]) -> list[str]:
    remarks = [f"{what}: {count}" for what, count in reading.counts.items()]
    if reading.system is System.COMMAS:
        remarks.append("the accidentals are read as Turkish commas, 53 to the octave")
    elif reading.microtonal:
        remarks.append(
            "microtones are read as written, in quarter tones; a Turkish --makam makes them commas"
        )
    if not any(tempo.per_minute for tempo in measures[0].tempos.values()):
        remarks.append(f"it begins with no tempo, so it takes {USUAL_TEMPO} quarter notes a minute")
    if unplayed := [name for tag, name in _UNPLAYED.items() if next(root.iter(tag), None) is not None]:
        remarks.append(f"not played: {', '.join(unplayed)}")
    return remarks
