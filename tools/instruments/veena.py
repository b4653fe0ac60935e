"""The Saraswati veena, fitted from the strokes in the first 14 s of one recording."""

from dataclasses import replace as with_fields
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from gamakam.voices.fit.phrases import RATE_HZ, read_phrase
from gamakam.voices.instrument import SideStrings, Transition, Vibrato
from gamakam.voices.plucked.bridge import Bridge
from gamakam.voices.plucked.file import Course, Noise, Note, PluckedFile, Point, Scratch, Strokes
from gamakam.voices.plucked.fit import fit, notes_in
from gamakam.voices.plucked.partials import follow_partials, loop_terms

HELD_OUT_FROM_S = 14
HIGHEST_HZ = 400  # what is read as higher is the side strings' common partial
STRETCH_CENTS = 0.26  # five strokes give 0.22 to 0.35; at the most, a note is heard a cent sharp
NOISE = Noise(level_db=11, decay_s=0.012)  # chosen: it makes the attack bright and the partials ragged
SMOOTH_UNDER_HZ = 850  # there the side strings ring in every stroke, and leave peaks and holes
LOWEST_MODE_DB, LOWEST_MODE_WIDTH_HZ = 12, 70  # chosen, to stand for the peak that the smoothing takes away
PLUCK_MODES_DB = -12  # as fitted, they lift a second partial so far that the bridge pushes its note flat
TRIM_HZ, TRIM_DB = (196, 812, 2500, 4000), (-2, 0, 0, -3)  # chosen; the noise and the buzz add to the top
FASTER, TREBLE_FASTER = 1.1, 2  # than the longest stroke, whose treble the bridge keeps up
# Chosen, as the melody stays off the wound strings, which are duller.
WOUND = Note(hz=98, decay_per_s=1.5, treble_per_s=0.6, detune_cents=0, pluck_position=0.04)
WOUND_DB = 1  # its fundamental in the pluck, against the lowest stroke's
TOP_HZ, TOP_POSITION = 784, 0.36  # chosen: the hand stays while the string shortens
TOP_PER_S = 0.64  # with the treble's loss, it rings as long as the others, and so outlives a jaru
SOURCE = (
    "Fitted from {} strokes, between G3 and D4, in the first 14 s of one lossy recording of 20 s, which "
    "names no player or licence (ajaymystic/AntonyRaj_AjayChakaravarthy_Music_Mixer): the pluck, its "
    "positions and the body, and from the longest stroke the decay rates. Measured there: the stretch. "
    "Chosen: the roll, a duller ring, the pluck's noise, a trim of its ends, six modes' levels, the "
    "outermost notes, side strings, strokes, slides, release, vibrato, effects, room and keys."
)


def make(data: Path) -> PluckedFile:
    piece = read_phrase(data / "phrases" / "veena-musicmixer" / "veena.flac")
    strokes = notes_in(with_fields(piece, audio=piece.audio[: HELD_OUT_FROM_S * RATE_HZ]))
    strokes = sorted((each for each in strokes if each.hz < HIGHEST_HZ), key=lambda each: each.hz)
    fitted = fit(strokes, Course(strings=1))
    # The others are pulled away from their pitch or stopped, which passes for a quick decay.
    decay, treble = loop_terms(follow_partials(max(strokes, key=lambda each: each.seconds))).tolist()
    notes = [
        replace(note, decay_per_s=round(FASTER * decay, 2), treble_per_s=round(TREBLE_FASTER * treble, 3))
        for note in fitted.notes
    ]
    # In the pluck it would outweigh a fundamental an octave down, which the bridge would then push flat.
    lowest, *modes = fitted.pluck.modes
    lowest = replace(lowest, level_db=LOWEST_MODE_DB, bandwidth_hz=LOWEST_MODE_WIDTH_HZ)
    modes = [replace(mode, level_db=PLUCK_MODES_DB) for mode in modes]
    spectrum = [*map(_trimmed, _smoothed(fitted.pluck.spectrum))]
    pull = Transition(seconds=0.08)
    return replace(
        fitted,
        description="Saraswati veena, whose gamakas are pulled on one pluck",
        source=SOURCE.format(len(strokes)),
        keys=(43, 79),
        mode="mono",
        room=7,
        rise=pull,
        fall=pull,
        vibrato=Vibrato(rate_hz=5, depth_cents=25),
        side_strings=SideStrings(semitones=[0, 7.02, 12]),
        slide_loss_db=0,
        effects=replace(fitted.effects, plectrum_scratch_db=-24, finger_scratch_db=-50),
        scratch=Scratch(hz=1500, octaves=1.5, decay_s=0.01),
        strokes=Strokes(up_db=-2, unevenness=0.6),
        bridge=Bridge(roll_cents=0.55, stretch_cents=STRETCH_CENTS),
        pluck=replace(fitted.pluck, by="plectrum", spectrum=spectrum, modes=modes, noise=NOISE),
        body=replace(fitted.body, modes=[*fitted.body.modes, lowest]),
        notes=[
            WOUND,
            *notes,
            replace(notes[-1], hz=TOP_HZ, pluck_position=TOP_POSITION, decay_per_s=TOP_PER_S),
        ],
    )


def _trimmed(point: Point) -> Point:
    trim_db = float(np.interp(np.log(point.hz), np.log(TRIM_HZ), TRIM_DB))
    return replace(point, level_db=round(point.level_db + trim_db, 1))


def _smoothed(spectrum: list[Point]) -> list[Point]:
    """Its bass becomes one straight line, with one more point for the lowest note."""
    bass = [point for point in spectrum if point.hz < SMOOTH_UNDER_HZ]
    line = np.polyfit(np.log([point.hz for point in bass]), [point.level_db for point in bass], 1)
    ends = [replace(p, level_db=round(float(np.polyval(line, np.log(p.hz))), 1)) for p in (bass[0], bass[-1])]
    return [Point(hz=WOUND.hz, level_db=round(ends[0].level_db + WOUND_DB, 1)), *ends, *spectrum[len(bass) :]]
