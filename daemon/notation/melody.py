"""A melody as it is read, whatever the notation: its notes on a clock, in a tala, and joined in phrases."""

import math
from copy import copy
from dataclasses import dataclass
from itertools import accumulate, zip_longest
from typing import Any

from ..music.score import MAX_SECONDS, Message
from ..music.talas import Tala

MIN_NOTE_S, MAX_NOTE_S = 0.001, 600
OVERLAP_S = 0.01  # makes one breath of two notes on a mono instrument
BREATH_S = 0.05  # taken from the end of a phrase
TONGUING_S = 0.02  # parts a repeated note, which a poly wind would blur into one
CYCLE_STRESS, SECTION_STRESS = 1.14, 1.07
SLACK_BEATS = 1e-6
MEZZO_FORTE = 0.7

Pitch = str | int  # a name, which follows the tuning, or a key


@dataclass(slots=True)
class Stroke:
    """A note or a chord; with no pitches, a rest."""

    pitches: tuple[Pitch, ...]
    velocity: float
    start_s: float
    end_s: float
    gamaka: tuple[Any, ...] = ()
    ends_phrase: bool = False

    @property
    def seconds(self) -> float:
        return self.end_s - self.start_s

    def sounding_s(self, following: "Stroke | None") -> float:
        if not following or not following.pitches:
            return self.seconds
        if self.ends_phrase or self.pitches == following.pitches:
            return self.seconds - min(BREATH_S if self.ends_phrase else TONGUING_S, self.seconds / 4)
        return self.seconds + min(OVERLAP_S, following.seconds / 2)


class Melody:
    def __init__(self, tempo_bpm: float) -> None:
        self.strokes: list[Stroke] = []
        self.seconds = 0.0
        self.velocity = MEZZO_FORTE
        self.tala: Tala = ()
        self.cycle_beats = 0.0  # since a cycle was last known to begin
        self.side_strings = False  # whether they mark the tala
        self.claps: list[Message] = []  # their strokes
        self._bpm = self._goal_bpm = tempo_bpm
        self._curve_beats = 0.0  # until the tempo reaches its goal

    @property
    def last_note(self) -> Stroke:
        if not self.strokes or not self.strokes[-1].pitches:
            raise ValueError("this must follow a note")
        return self.strokes[-1]

    def set_tempo(self, bpm: float, over_beats: float = 0) -> None:
        self._goal_bpm, self._curve_beats = bpm, over_beats
        if not over_beats:
            self._bpm = bpm

    def set_tala(self, tala: Tala) -> None:
        self.tala, self.cycle_beats = tala, 0.0

    def add(self, pitches: tuple[Pitch, ...], beats: float) -> None:
        self.strokes.append(Stroke(pitches, self._velocity_at(self.cycle_beats), self.seconds, self.seconds))
        self.hold(beats)

    def hold(self, beats: float) -> None:
        """Lengthen the last note or rest. Before the first, it is silence."""
        if self.side_strings and self.tala:
            self._clap(beats)
        self.seconds += self._advance_s(beats)
        self.cycle_beats += beats
        if self.seconds > MAX_SECONDS:
            raise ValueError(f"the piece passes the limit of {MAX_SECONDS // 3600} hours here")
        if self.strokes:
            last = self.strokes[-1]
            last.end_s = self.seconds
            if beats and last.pitches and not MIN_NOTE_S <= last.seconds <= MAX_NOTE_S:
                raise ValueError(f"a note lasts from {MIN_NOTE_S} to {MAX_NOTE_S} s, not {last.seconds:.4g}")

    def end_phrase(self) -> None:
        if self.strokes:
            self.strokes[-1].ends_phrase = True

    def messages(self) -> list[Message]:
        return [
            Message(
                stroke.start_s,
                "/note",
                (pitch, stroke.velocity, stroke.sounding_s(following), *stroke.gamaka),
            )
            for stroke, following in zip_longest(self.strokes, self.strokes[1:])
            for pitch in stroke.pitches
        ]

    def _clap(self, beats: float) -> None:
        """Strike the side strings on each section that begins within the coming beats."""
        starts, now = set(accumulate(self.tala[:-1], initial=0)), self.cycle_beats
        for beat in range(math.ceil(now - SLACK_BEATS), math.ceil(now + beats - SLACK_BEATS)):
            if beat % sum(self.tala) in starts:
                time_s = self.seconds + copy(self)._advance_s(max(beat - now, 0))
                self.claps.append(Message(time_s, "/side_strings", (self._velocity_at(beat), "optional")))

    def _velocity_at(self, beats: float) -> float:
        return min(round(self.velocity * self._stress(beats), 3), 1.0)

    def _stress(self, beats: float) -> float:
        if not self.tala:
            return 1
        beat, past = divmod((beats + SLACK_BEATS) % sum(self.tala), 1)
        if past > 2 * SLACK_BEATS:
            return 1
        return CYCLE_STRESS if beat == 0 else SECTION_STRESS if int(beat) in accumulate(self.tala) else 1

    def _advance_s(self, beats: float) -> float:
        """On a curve the tempo moves by the same amount in each beat, so time is a logarithm."""
        curved, start_bpm = min(beats, self._curve_beats), self._bpm
        minutes = 0.0
        if curved:
            self._bpm += (self._goal_bpm - start_bpm) * curved / self._curve_beats
            self._curve_beats -= curved
            change = self._bpm / start_bpm - 1
            minutes = curved / start_bpm * (math.log1p(change) / change if change else 1)
        return 60 * (minutes + (beats - curved) / self._bpm)
