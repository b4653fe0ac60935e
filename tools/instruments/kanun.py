"""The kanun, fitted from single notes of one instrument."""

from pathlib import Path

from msgspec.structs import replace

from gamakam.voices.fit.recordings import read_files
from gamakam.voices.instrument import Vibrato
from gamakam.voices.plucked.file import Course, PluckedFile, Scratch, Strokes
from gamakam.voices.plucked.fit import fit, notes_in

HELD_OUT = "qanun-G3", "qanun-Cs4", "qanun-G4", "qanun-Cs5", "qanun-G5", "qanun-Cs6"  # every third
DOUBTFUL = ("qanun-F3",)  # it is read as its ninth partial
COURSE = Course(strings=3, aftersound=2)
SOURCE = (
    "Fitted from {} notes of a kanun recorded by Barış Bozkurt (Freesound 211133, CC0): the decay rates, "
    "pluck positions, pluck and body. The rest is chosen."
)


def make(data: Path) -> PluckedFile:
    paths = sorted(data.glob("phrases/kanun-bozkurt/*.flac"))
    notes = read_files([path for path in paths if path.stem not in HELD_OUT + DOUBTFUL], notes_in)
    fitted = fit(notes, COURSE)
    return replace(
        fitted,
        description="Turkish kanun, played with two plectra",
        source=SOURCE.format(len(notes)),
        keys=(45, 88),
        room=4,
        vibrato=Vibrato(depth_cents=0),
        lever_cents=round(100 / 6, 2),
        release_s=1.5,
        slide_loss_db=0,
        effects=replace(fitted.effects, finger_scratch_db=-150),
        scratch=Scratch(hz=5000, octaves=1.2, decay_s=0.015, brightness_db=8),
        strokes=Strokes(up_db=-2, unevenness=0.6),
        pluck=replace(fitted.pluck, by="plectrum"),
        notes=[replace(note, detune_cents=0.5) for note in fitted.notes],
    )
