"""A voice's one continuous path of pitch and level: note + glide + gamaka + bend + vibrato."""

import numpy as np

from ...voices.dsp.compiler import inlined, kernel
from ...voices.dsp.curves import ease, spline_at
from ...voices.dsp.memory import Struct
from .context import Context
from .levers import Levers, set_levers, step_bend, step_melody, throw
from .ornament import Gamaka, Ornament, begin, ornament_at
from .part import VIBRATO, Note, Part, Sound

VIBRATO_SWELL_S = 0.35


class Path(Struct):
    note: float
    began_s: float
    glide: float  # semitones from the note at which its glide began
    glide_s: float  # 0 leaves the time to the instrument
    bend_goal: float
    bend_lead: float
    bend: float
    vibrato_depth: float
    vibrato: float  # its present share of the pitch
    level: float
    levers: Levers
    ornament: Ornament


@inlined
def bend_of(part: Part, note: Note) -> float:
    tuned = part.fine + part.coarse + part.master_fine + part.master_coarse
    if note.side:  # no hand bends an open string
        return tuned
    return tuned + part.bend + part.wheel * part.wheel_semitones + note.bend


@kernel
def _melody_at(path: Path, sound: Sound, time_s: float) -> float:
    """The pitch without bend and vibrato. Sets the level that goes with it."""
    offset, path.level = ornament_at(path.ornament, sound.rise.pitch, sound.fall.pitch, time_s)
    if path.glide != 0:
        glide = sound.rise if path.glide < 0 else sound.fall
        glided_s = (time_s - path.began_s) * (glide.pitch.seconds / path.glide_s if path.glide_s else 1.0)
        offset += path.glide * (1 - spline_at(glide.pitch, glided_s))
        path.level *= 1 + min(abs(path.glide), 1.0) * (spline_at(glide.level, glided_s) - 1)
    return path.note + offset


@kernel
def start_path(path: Path, part: Part, note: Note, sound: Sound, context: Context, gamaka: Gamaka) -> float:
    """Returns the pitch on which the voice begins."""
    path.note, path.glide, path.vibrato_depth = context.pitch, 0.0, 0.0
    path.ornament.strokes, path.began_s, path.glide_s = 0, 0.0, note.slide_s
    path.bend_goal = path.bend_lead = path.bend = bend_of(part, note)
    if not np.isnan(note.slide_from):
        path.glide = note.slide_from - context.pitch
    begin(path.ornament, gamaka, part.scale, context, 0.0)
    set_levers(path.levers, _melody_at(path, sound, 0.0), path.bend)
    return path.levers.pitch


@kernel
def redirect(
    path: Path, part: Part, note: Note, sound: Sound, context: Context, gamaka: Gamaka, time_s: float
) -> None:
    """Glide from wherever the path is now to a note and its gamaka."""
    here = _melody_at(path, sound, time_s)
    begin(path.ornament, gamaka, part.scale, context, time_s)
    if gamaka.automatic and gamaka.count:  # a sung shape has its own way in
        path.ornament.stops[0].semitones = here - context.pitch
    path.note, path.began_s, path.glide, path.glide_s = context.pitch, time_s, 0.0, note.slide_s
    path.glide = here - _melody_at(path, sound, time_s)


@kernel
def _by_levers(path: Path, sound: Sound, time_s: float, smoothing: float) -> float:
    ornament, step = path.ornament, sound.lever_semitones
    asked = _melody_at(path, sound, time_s) + path.vibrato
    goal = path.note + (ornament.stops[ornament.next].semitones if ornament.count else 0.0)
    step_melody(path.levers, step, asked, goal)
    step_bend(path.levers, step, path.bend_goal, time_s, time_s - path.began_s)
    return throw(path.levers, step, smoothing)


@inlined
def follow(path: Path, part: Part, note: Note, sound: Sound, time_s: float, smoothing: float) -> float:
    """Move on one tick, and return the pitch at its end."""
    widest = sound.vibrato_semitones if np.isnan(part.vibrato_semitones) else part.vibrato_semitones
    depth = (
        0.0 if note.side else widest * min(part.controls[VIBRATO] + max(part.pressure, note.pressure), 1.0)
    )
    path.vibrato_depth += smoothing / 4 * (depth - path.vibrato_depth)
    # Two poles, so that a coarse wheel leaves neither steps nor corners.
    path.bend_lead += smoothing * (path.bend_goal - path.bend_lead)
    path.bend += smoothing * (path.bend_lead - path.bend)
    path.vibrato = 0.0
    if path.vibrato_depth > 1e-5:
        depth = path.vibrato_depth * ease((time_s - sound.vibrato_delay_s) / VIBRATO_SWELL_S)
        path.vibrato = depth * np.sin(2 * np.pi * sound.vibrato_hz * time_s)
    if sound.lever_semitones:
        return _by_levers(path, sound, time_s, smoothing)
    return _melody_at(path, sound, time_s) + path.bend + path.vibrato
