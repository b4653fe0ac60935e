"""The kanun, fitted from single notes of one instrument."""

from math import log2
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from gamakam.voices.fit.recordings import read_files
from gamakam.voices.instrument import Vibrato
from gamakam.voices.plucked.file import Course, Mode, Noise, Note, PluckedFile, Point, Scratch, Strokes
from gamakam.voices.plucked.fit import fit, notes_in

HELD_OUT = "qanun-G3", "qanun-Cs4", "qanun-G4", "qanun-Cs5", "qanun-G5", "qanun-Cs6"  # every third
# These were chosen with a sound classifier, on the notes of the fit, each fourth of them left out in turn.
COURSE, DETUNE_CENTS = Course(strings=3, aftersound=1.4), 5
TREBLE_FASTER = 1.5
LIFT_DB_PER_OCTAVE, LIFT_FROM_HZ = 1.5, 1000
NOISE = Noise(level_db=-12, decay_s=0.05)  # as loud as was fitted, it makes neighbouring keys too unlike
BLOOM_S = 0.025
# The courses that are not played, which ring between a recorded note's partials for some 0.3 s.
HALO = [Mode(hz=round(hz), bandwidth_hz=8, level_db=-3) for hz in np.geomspace(600, 3000, 30).tolist()]
FURTHEST_PLUCK = 0.37  # nearer to the middle, the second partial, and so the loudness, differs by the stroke
# The fitter takes a slow beat for decay. With these factors, the notes fall as the recorded ones do.
SLOWER_HZ, SLOWER = (700, 900), (0.55, 0.9)
BASS_HZ = 80  # the keys go lower than the recordings
# The lowest notes are spiky and the highest brief. As loud as the others, they would overload.
LEVEL_HZ, LEVEL_DB = (175, 310, 700, 1000), (-2, 0, 0, -2.5)
SOURCE = (
    "Fitted from {} notes of a kanun recorded by Barış Bozkurt (Freesound 211133, CC0): the decay rates, "
    "pluck positions, pluck and body. Chosen: a slower decay than was measured and a quicker one of the "
    "treble, a lift of the pluck above 1 kHz, its noise, bloom and bass, the body's 30 narrowest modes, the "
    "outer keys' levels, the course, detuning, strokes, scratch, levers, release, effects, room and keys."
)


def _lifted(point: Point) -> Point:
    lift_db = LIFT_DB_PER_OCTAVE * max(log2(point.hz / LIFT_FROM_HZ), 0)
    return replace(point, level_db=round(point.level_db + lift_db, 1))


def _voiced(note: Note) -> Note:
    return replace(
        note,
        decay_per_s=round(float(np.interp(note.hz, SLOWER_HZ, SLOWER)) * note.decay_per_s, 2),
        treble_per_s=round(TREBLE_FASTER * note.treble_per_s, 2),
        pluck_position=min(note.pluck_position, FURTHEST_PLUCK),
        level_db=round(float(np.interp(note.hz, LEVEL_HZ, LEVEL_DB)), 1) or None,
    )


def make(data: Path) -> PluckedFile:
    paths = sorted(data.glob("phrases/kanun-bozkurt/*.flac"))
    notes = read_files([path for path in paths if path.stem not in HELD_OUT], notes_in)
    fitted = fit(notes, COURSE, detune_cents=DETUNE_CENTS)
    spectrum = [replace(fitted.pluck.spectrum[0], hz=BASS_HZ), *map(_lifted, fitted.pluck.spectrum)]
    return replace(
        fitted,
        description="Turkish kanun, played with two plectra",
        source=SOURCE.format(len(notes)),
        keys=(45, 88),
        room=2.5,
        vibrato=Vibrato(depth_cents=0),
        lever_cents=round(100 / 6, 2),
        release_s=1.5,
        slide_loss_db=0,
        effects=replace(fitted.effects, plectrum_scratch_db=-32, finger_scratch_db=-150),
        scratch=Scratch(hz=1600, octaves=1.8, decay_s=0.05, brightness_db=8),
        strokes=Strokes(up_db=-2, unevenness=0.3, other_hand=1.3),
        pluck=replace(fitted.pluck, by="plectrum", spectrum=spectrum, noise=NOISE, bloom_s=BLOOM_S),
        body=replace(fitted.body, modes=[*fitted.body.modes, *HALO]),
        notes=[*map(_voiced, fitted.notes)],
    )
