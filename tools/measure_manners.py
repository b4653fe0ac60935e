"""Measure how makam players ornament a note: python tools/measure_manners.py TAKES > config/manners.toml

TAKES holds takes.tsv and, for each performance, a pitch track (.npz) and its aligned score (.tsv).
"""

import csv
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal

from gamakam.daemon.music.manners import SIDES

FRAME_S, NO_PITCH = 0.01, -32768
FAMILIES = {"blown": ("ney",), "plucked": ("ud", "tanbur"), "levered": ("kanun",)}
STEADY = "levered"  # no finger is on its strings, so what shows as drift or vibrato is the tracker's noise
SHORTEST_S, LONG_S = 0.25, 0.8
OWN_CENTS = 100  # further from a note's centre, the pitch belongs to another note or to a çarpma
EASED_MIDDLE = 0.426  # the share of an eased glide's time in which it goes from 20 to 80% of its way
SLIDE_FRAMES = 4  # the tracker smears even a clean step over two or three
CREDIT = """\
# How makam players ornament a note. Made by tools/measure_manners.py; docs/makams.md gives the method.
# Measured on pitch tracks and alignments of CompMusic (MTG, Universitat Pompeu Fabra): Şentürk, Gulati and
# Serra 2014; Karakurt, Şentürk and Serra 2016; scores from SymbTr, Karaosmanoğlu 2012. All CC BY-NC-SA 4.0.
# A list holds the three quartiles."""

Figures = dict[str, list[float]]


class Note(NamedTuple):
    start: int  # in frames
    end: int
    written: float  # cents above the final
    centre: float  # as played, or NaN where the track does not show the written note

    @property
    def inside(self) -> slice:
        edge = round(0.15 * (self.end - self.start))
        return slice(self.start + edge, self.end - edge)


class Take(NamedTuple):
    makam: str
    performer: str
    instrument: str
    cents: np.ndarray
    notes: list[Note]


def find_note(cents: np.ndarray, start_s: float, end_s: float, written: float) -> Note:
    note = Note(round(start_s / FRAME_S), round(end_s / FRAME_S), written, np.nan)
    inside = cents[note.inside]
    if end_s - start_s < SHORTEST_S or not np.isfinite(inside).any():
        return note
    centre = float(np.nanmedian(inside))
    is_heard = (
        abs((centre - written + 600) % 1200 - 600) < 70 and np.mean(abs(inside - centre) < OWN_CENTS) > 0.7
    )
    return note._replace(centre=centre) if is_heard else note


def read_takes(folder: Path) -> Iterator[Take]:
    def rows(path: Path) -> Iterator[dict[str, str]]:
        return csv.DictReader(path.read_text("utf-8").splitlines(), delimiter="\t")

    for row in rows(folder / "takes.tsv"):
        if row["path"].startswith("makam/"):
            track = np.load(folder / row["path"])["cents"]
            cents = np.where(track == NO_PITCH, np.nan, track)
            notes = [
                find_note(cents, *(float(label[key]) for key in ("start_s", "end_s", "written_cents")))
                for label in rows((folder / row["path"]).with_suffix(".tsv"))
                if label["written_cents"]
            ]
            yield Take(row["raga"], row["performer"], row["instrument"], cents, notes)


def side_of(before: Note, note: Note) -> str:
    step = before.written - note.written
    rested = (note.start - before.end) * FRAME_S > 0.25
    return SIDES[1 if rested or abs(step) < 50 else 2 if step > 0 else 0]


def _inside(cents: np.ndarray, note: Note) -> dict[str, float]:
    """A long note as a straight line and a vibrato about it."""
    away = cents[note.inside] - note.centre
    frames, own = np.arange(len(away)), abs(away) < OWN_CENTS
    line = np.polyfit(frames[own], away[own], 1)
    rest = np.where(own, away - np.polyval(line, frames), 0.0)
    hz, power = signal.periodogram(rest, 1 / FRAME_S, "hann", 1024)
    band = (hz >= 3) & (hz <= 9)
    return {
        "deviation_cents": away[own].std(),
        "fall_cents": -line[0] * len(away),
        "vibrato_cents": np.sqrt(2) * rest[own].std(),
        "vibrato_hz": hz[band][power[band].argmax()],
    }


def _way_in(cents: np.ndarray, before: Note, note: Note) -> dict[str, float]:
    """What lies between the middles of two notes: a çarpma, or else a slide, or neither."""
    way = cents[(before.start + before.end) // 2 : (note.start + note.end) // 2]
    higher = max(before.centre, note.centre)
    above = np.maximum(np.nan_to_num(way - higher), 0)
    _, flicks = signal.find_peaks(above, height=(80, 450), prominence=80, width=(2, 15))
    if len(flicks["widths"]):
        return {"carpma_chance": 1, "slide_chance": 0, "carpma_s": flicks["widths"][-1] * FRAME_S}
    if abs(note.written - before.written) >= 50 and note.centre != before.centre:
        progress = (way - before.centre) / (note.centre - before.centre)
        off_both = np.flatnonzero(~((progress > 0.2) & (progress < 0.8)))
        for left, reached in pairwise(off_both):
            if reached - left > SLIDE_FRAMES and progress[left] <= 0.2 and progress[reached] >= 0.8:
                slide_s = (reached - left - 1) * FRAME_S / EASED_MIDDLE
                return {"carpma_chance": 0, "slide_chance": 1, "slide_s": slide_s}
    return {"carpma_chance": 0, "slide_chance": 0}


def measure(takes: list[Take]) -> Figures:
    """Each figure of each note, under its name and under `side.name`."""
    figures = defaultdict(list)
    for take in takes:
        for before, note in pairwise(take.notes):
            found = {}
            if np.isfinite(note.centre) and (note.end - note.start) * FRAME_S >= LONG_S:
                found |= _inside(take.cents, note)
            if abs(note.centre - before.centre) < 550 and (note.start - before.end) * FRAME_S <= 0.25:
                found |= _way_in(take.cents, before, note)
            for name, value in found.items():
                figures[name].append(value)
                figures[f"{side_of(before, note)}.{name}"].append(value)
    return figures


def summary(takes: list[Take], names: list[str]) -> dict[str, float | list[float]]:
    """Chances and quartiles. A player weighs as the root of their notes, since one plays most of the ney."""
    performers = sorted({take.performer for take in takes})
    measured = [measure([take for take in takes if take.performer == each]) for each in performers]
    result = {}
    for name in names:
        values = [value for figures in measured for value in figures[name]] or [0.0]
        weights = [len(figures[name]) ** -0.5 for figures in measured for _ in figures[name]] or [1.0]
        if name.endswith("chance"):
            result[name] = round(float(np.average(values, weights=weights)), 3)
        else:
            quartiles = np.quantile(values, (0.25, 0.5, 0.75), weights=weights, method="inverted_cdf")
            result[name] = quartiles.round(3 if name.endswith("_s") else 1).tolist()
    return result


def manners_toml(takes: list[Take]) -> str:
    by_side = "carpma_chance", "slide_chance", "slide_s", "fall_cents"
    names = ["carpma_s", "vibrato_cents", "vibrato_hz", *(f"{s}.{name}" for s in SIDES for name in by_side)]
    lines = [CREDIT]
    for family, instruments in FAMILIES.items():
        own = [take for take in takes if take.instrument in instruments]
        performers = len({take.performer for take in own})
        lines.append(f"\n[{family}]  # {' and '.join(instruments)}: {len(own)} takes by {performers} players")
        for name, value in summary(own, names).items():
            is_noise = family == STEADY and name.endswith(("_cents", "_hz"))
            lines.append(f"{name} = {[0.0] * 3 if is_noise else value}")
    return "\n".join(lines)


if __name__ == "__main__":
    print(manners_toml(list(read_takes(Path(sys.argv[1])))))
