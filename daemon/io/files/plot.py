"""`render --plot`: the engine's pitch paths over the lines of the scale, above a spectrogram of its audio."""

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ....voices.dsp.memory import Floats
from ...control.player import Player
from ...controllers import CONTROLLERS
from ...engine.midi.message import CONTROL_CHANGE, NOTE_ON
from ...music.degrees import degrees
from ...music.gamakas import MODES, gamakas
from ...music.score import Score
from ...music.tuning import Tuning
from .scores import addressed
from .stepping import held_voices, in_steps

ROW_S = 16  # a longer piece wraps, like staves on a page
MAX_ROWS = 20  # and then the rows get denser, so that memory has a limit
ROW_STEPS = 2400
MAX_VOICES = 12
TAIL_S = 0.5
WINDOW_S = 0.04
TOP_HZ = 5000
RANGE_DB = 70
DRONES = {"tanpura"}
WIDTH_IN, ROW_IN, TITLE_IN, DPI = 14, 4.3, 0.7, 120
LEFT, RIGHT = 0.09, 0.98  # as shares of the width
PAPER, INK, RULE, FAINT, PATH, NAME = "#fdfaf3", "#2b2622", "#ddd4c3", "#85796a", "#b5341c", "#1c5d77"


class _Name(NamedTuple):
    time_s: float
    seconds: float  # of its note, where that is known
    gamaka: str


class Plot:
    """Render through it, and then `save`."""

    def __init__(self, player: Player, score: Score) -> None:
        self._player, self._score = player, score
        rate_hz, seconds = player.synth.rate_hz, score.seconds + TAIL_S
        self._rows = min(math.ceil(seconds / ROW_S), MAX_ROWS)
        self._row_s = seconds / self._rows
        self._step_frames = math.ceil(self._row_s * rate_hz / ROW_STEPS)
        self._window = np.blackman(round(WINDOW_S * rate_hz))
        self._recent = np.zeros(len(self._window))
        self._power = np.zeros((self._rows * ROW_STEPS + 1, round(TOP_HZ * WINDOW_S)), np.float32)
        self._paths: dict[tuple[int, int, int], list[tuple[float, float]]] = defaultdict(list)
        self._sounds: dict[int, tuple[str, Tuning]] = {}  # of each part, at its first note

    def render(self, frames: int) -> Floats:
        blocks = []
        for audio, on_step in in_steps(self._player, frames, self._step_frames):
            blocks.append(audio)
            self._recent = np.concatenate([self._recent, audio.sum(axis=1)])[-len(self._window) :]
            if on_step and (step := self._player.now // self._step_frames) < len(self._power):
                self._power[step] = abs(np.fft.rfft(self._window * self._recent)[: self._power.shape[1]]) ** 2
                self._trace(self._player.now)
        return np.concatenate(blocks)

    def _trace(self, now: int) -> None:
        for which, voice in held_voices(self._player, MAX_VOICES):
            if voice.note.side:
                continue
            if (part := int(voice.part)) not in self._sounds:
                settings = self._player.parts[part]
                self._sounds[part] = settings.instrument.at(now), settings.tuning.at(now)
            self._paths[part, *which].append((now / self._player.synth.rate_hz, float(voice.cue.pitch)))

    def save(self, path: Path, title: str) -> None:
        parts = [part for part, (name, _) in self._sounds.items() if name not in DRONES] or list(self._sounds)
        tuning = self._sounds[parts[0]][1] if parts else Tuning()
        paths = [np.array(points) for (part, *_), points in self._paths.items() if part in parts]
        gap = np.full((1, 2), np.nan)
        points = np.concatenate([gap, *(each for path in paths for each in (path, gap))])
        lines = {degree.name: degree.pitch for degree in degrees(tuning)}
        names = list(_gamaka_names(self._score))

        height_in = TITLE_IN + ROW_IN * self._rows
        figure = Figure((WIDTH_IN, height_in), DPI, facecolor=PAPER)
        instruments = ", ".join(dict.fromkeys(name for name, _ in self._sounds.values()))
        caption = f"{instruments}  ·  {tuning.system.name} on {tuning.describe()['tonic_hz']:.1f} Hz"
        heading: dict[str, Any] = {"y": 1 - 0.45 / height_in, "parse_math": False}
        figure.text(LEFT, s=title[:80], size=15, weight="bold", color=INK, **heading)
        figure.text(RIGHT, s=caption, size=11, color=FAINT, ha="right", **heading)
        for row in range(self._rows):
            bottom_in = ROW_IN * (self._rows - 1 - row)
            upper, lower = (
                figure.add_axes((LEFT, (bottom_in + y_in) / height_in, RIGHT - LEFT, tall_in / height_in))
                for y_in, tall_in in ((1.6, 2.7), (0.45, 1.1))
            )
            span_s = row * self._row_s, (row + 1) * self._row_s
            _draw_pitch(upper, span_s, points, lines, tuning.keyboard().tonic_pitch)
            _draw_names(upper, span_s, points, names)
            self._draw_spectrogram(lower, span_s)
            for axes in upper, lower:
                axes.set(xlim=span_s, frame_on=False)
                axes.tick_params(length=0, labelsize=8, colors=FAINT)
        figure.savefig(path, format="png")

    def _draw_spectrogram(self, axes: Any, span_s: tuple[float, float]) -> None:
        step_s = self._step_frames / self._player.synth.rate_hz
        first, last = (round(time_s / step_s) for time_s in span_s)
        levels_db = 10 * np.log10(self._power[first:last].T / (self._power.max() or 1) + 1e-12)
        extent = (*(time_s - WINDOW_S / 2 for time_s in span_s), 0, TOP_HZ)
        axes.imshow(levels_db, "magma", vmin=-RANGE_DB, vmax=0, origin="lower", aspect="auto", extent=extent)
        axes.set_yticks([1000, 2000, 3000, 4000], ["1", "2", "3", "4 kHz"])
        axes.xaxis.set_major_locator(MaxNLocator(16, steps=[1, 2, 5, 10], integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda s, _: f"{s // 60:.0f}:{s % 60:02.0f}"))


def _pitches_in(points: Any, start_s: float, end_s: float) -> Any:
    return points[(points[:, 0] >= start_s) & (points[:, 0] <= end_s), 1]


def _draw_pitch(
    axes: Any, span_s: tuple[float, float], points: Any, lines: dict[str, float], tonic: float
) -> None:
    pitches = _pitches_in(points, *span_s)
    low, high = (pitches.min(), pitches.max()) if len(pitches) else (tonic, tonic)
    margin = max(12 - (high - low), 0) / 2 + 1
    low, high = low - margin, high + margin + 1
    labels, last = {}, -math.inf
    for name, pitch in sorted(lines.items(), key=lambda line: line[1]):
        if low < pitch < high:
            on_tonic = abs((pitch - tonic + 6) % 12 - 6) < 0.05
            axes.axhline(pitch, color=FAINT if on_tonic else RULE, linewidth=0.8, zorder=1)
            if pitch - last > (high - low) / 26:  # or the two would overprint
                labels[name], last = pitch, pitch
    axes.plot(*points.T, color=PATH, linewidth=1.7, solid_capstyle="round")
    axes.set_yticks(list(labels.values()), list(labels))
    axes.set(xticks=[], ylim=(low, high))


def _draw_names(axes: Any, span_s: tuple[float, float], points: Any, names: list[_Name]) -> None:
    """Each above its note, or a line higher, or left out where there is no room."""
    letter_s, line = (span_s[1] - span_s[0]) / 190, np.ptp(axes.get_ylim()) / 20
    drawn: list[tuple[float, float]] = []  # where each ends, and its height
    for time_s, seconds, name in (each for each in names if span_s[0] <= each.time_s < span_s[1]):
        width_s = letter_s * (len(name) + 1)
        start_s = min(time_s, span_s[1] - width_s)
        pitches = _pitches_in(
            points, time_s + 0.1 * min(seconds, width_s), time_s + min(0.9 * seconds, width_s)
        )
        drawn = [(end_s, height) for end_s, height in drawn if end_s > start_s]
        for y in pitches.max() + line * np.array([0.5, 1.5]) if len(pitches) else ():
            if all(abs(y - height) >= 0.9 * line for _, height in drawn):
                axes.text(start_s, y, name, color=NAME, size=8.5, style="italic")
                drawn.append((start_s + width_s, y))
                break


def _gamaka_names(score: Score) -> Iterator[_Name]:
    """The gamakas that the score asks for."""
    numbered = {gamaka.number: name for name, gamaka in gamakas().items()}
    for message in score.messages:
        time_s, what, args = message
        name, seconds = None, math.inf
        if isinstance(what, bytes):
            kind, first, second = what[0] & 0xF0, *what.ljust(3, b"\0")[1:3]
            switched = first if kind == NOTE_ON and second else -1
            chosen = (kind, first) == (CONTROL_CHANGE, CONTROLLERS["gamaka_number"].number)
            name = numbered.get(second if chosen else switched)
        elif addressed(message)[1] in ("/note", "/freq") and len(args) > 3:
            seconds, name = args[2:4]
        if isinstance(name, str) and name not in MODES:
            yield _Name(time_s, seconds, name)
