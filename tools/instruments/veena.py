"""The Saraswati veena, fitted from the strokes in the first 14 s of one recording."""

from pathlib import Path

from msgspec.structs import replace

from gamakam.voices.fit.recordings import read_files
from gamakam.voices.instrument import SideStrings
from gamakam.voices.plucked.file import Course, PluckedFile
from gamakam.voices.plucked.fit import fit, notes_in

HELD_OUT_FROM_S = 14
HIGHEST_HZ = 400  # what is read as higher is the side strings' common partial


def make(data: Path) -> PluckedFile:
    strokes = [
        stroke
        for stroke in read_files([data / "phrases/veena-musicmixer/veena.flac"], notes_in)
        if (stroke.start_s or 0) + stroke.seconds < HELD_OUT_FROM_S and stroke.hz < HIGHEST_HZ
    ]
    fitted = fit(strokes, Course(strings=1))
    return replace(
        fitted,
        description="Saraswati veena, whose gamakas are pulled on one pluck",
        source="Fitted from the first 14 s of one lossy recording of 20 s, which names no player or licence.",
        keys=(43, 79),
        mode="mono",
        side_strings=SideStrings(semitones=[0, 7.02, 12]),
        slide_loss_db=0,
        notes=[replace(note, decay_per_s=0.8, treble_per_s=0.08) for note in fitted.notes],
    )
