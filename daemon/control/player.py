"""The control side of the synthesizer: it knows each part's settings, and sends the engine its events."""

import logging
import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from ..engine.effects.shaping import Effects
from ..engine.events import Kind, Mode, Source
from ..engine.midi.message import SYSTEM_RESET, message_length
from ..engine.midi.sysex import MAX_SYSEX_BYTES
from ..engine.part import PARTS
from ..engine.synth import CONTROL_OF_SLOT, Synth
from ..music.gamakas import Rendition, gamakas
from ..music.keyboard import Note
from ..music.numbers import system_of, with_system
from ..music.phrases import Phrase
from ..music.tuning import Tuning
from ..names import Catalog
from .banks import Banks, controller_names, pressure_names
from .parcels import Sounds, instrument_files, pack_gamaka, pack_repertoire, pack_tuning
from .pieces import SYSEX, Joiner
from .settings import Settings, naming_part
from .timeline import Timeline

CONTROLS = Catalog("control", {control.name: control for control in CONTROL_OF_SLOT.values()})
MOST_WARNINGS = 500  # that are remembered, and so given
NEXT_NOTE_S = 4  # a note that is scheduled later than this after another is not its next
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PartSettings:
    instrument: Timeline[str]
    tuning: Timeline[Tuning]
    gamaka: Timeline[str]
    phrase: Phrase = field(default_factory=Phrase)

    def cancel_after(self, frame: int) -> None:
        for each in self.instrument, self.tuning, self.gamaka, self.phrase:
            each.cancel_after(frame)


def check_names(settings: Settings) -> list[tuple[str, Tuning, str]]:
    """The instrument, tuning and gamaka of each part. It is quick, so it goes before compiling."""
    controller_names(settings)
    pressure_names(settings)
    for name in settings.programs.values():
        instrument_files().name(name)
    sounds = [_sound(settings)] * PARTS
    for number in settings.part:
        with naming_part(number):
            sounds[number - 1] = _sound(settings.of_part(number))
    return sounds


def _sound(settings: Settings) -> tuple[str, Tuning, str]:
    return (
        instrument_files().name(settings.instrument),
        settings.make_tuning(),
        gamakas().name(settings.gamaka),
    )


class Player:
    def __init__(self, settings: Settings, rate_hz: float) -> None:
        self.configured = check_names(settings)
        self.settings = settings
        self.sounds = Sounds(rate_hz)
        self.synth = Synth(rate_hz, settings.polyphony, settings.reverb)
        self.parts = [
            PartSettings(Timeline(instrument), Timeline(tuning), Timeline(gamaka))
            for instrument, tuning, gamaka in self.configured
        ]
        self.banks = Banks(settings, self.synth, self.sounds)
        engine = self.synth.engine
        engine.mode = Mode[settings.mode.upper()] if settings.mode else Mode.OWN
        engine.zone_master = PARTS - 1 if settings.mpe == "upper" else 0
        engine.member_semitones = settings.mpe_bend
        engine.zone_members = settings.mpe_channels if settings.mpe else 0
        self._followed = self.panics = 0
        self._warned: set[Hashable] = set()
        self.joiner = Joiner(MAX_SYSEX_BYTES)
        self.midi(bytes([SYSTEM_RESET]))
        with self.synth.sending():
            for number, (instrument, tuning, gamaka) in enumerate(self.configured):
                part = PartAt(self, number, 0)
                part.set_instrument(instrument)
                part.set_tuning(tuning)
                part.set_every_gamaka(gamaka)

    @property
    def now(self) -> int:
        return int(self.synth.meters.frame)

    def warn_once(self, subject: Hashable, warning: str) -> None:
        """For what a pattern sends again in every cycle."""
        if subject not in self._warned and len(self._warned) < MOST_WARNINGS:
            self._warned.add(subject)
            log.warning("%s", warning)

    def midi(self, piece: bytes, frame: int = 0, sender: Hashable = Source.MIDI) -> None:
        """Pass a message to the engine's decoder. A SysEx in pieces acts on the frame of its last."""
        for message in self.joiner.messages(piece, sender):
            self._send_midi(message, frame)

    def _send_midi(self, message: bytes, frame: int) -> None:
        if message[0] == SYSEX:
            with self.synth.sending():
                self.synth.send(
                    Kind.SYSEX, frame=frame, parcel=np.frombuffer(message, np.uint8), index=len(message)
                )
        elif len(message) == cast(Any, message_length).py_func(message[0]):
            self.banks.prepare_for(message)
            with self.synth.sending():
                self.synth.send(Kind.MIDI, frame=frame, index=int.from_bytes(message, "little"))

    def follow_midi(self) -> None:
        """Copy what program changes and controllers have chosen, since JACK's MIDI never comes this way."""
        if self.synth.meters.chosen_at == self._followed:
            return
        with self.synth.sending():
            chosen_at = int(self.synth.meters.chosen_at)
            for number, part in enumerate(self.synth.engine.parts):
                if part.chosen_at > self._followed:
                    self._follow(number, part)
            self._followed = chosen_at

    def _follow(self, number: int, part: Any) -> None:
        settings, now, system, tonic = (
            self.parts[number],
            self.now,
            int(part.scale.system),
            part.scale.given_tonic,
        )
        if name := self.sounds.name_at(part.sound):
            settings.instrument.change(now, name, now)
        if not part.every_gamaka.count:
            settings.gamaka.change(now, "auto" if part.every_gamaka.automatic else "none", now)
        if tuning := with_system(settings.tuning.at(now), system):
            given = (
                tuning if math.isnan(tonic) else replace(tuning, tonic_pitch=float(tonic), ahenk_commas=None)
            )
            settings.tuning.change(now, given, now)
            if not part.scale.repertoire and (repertoire := self.banks.prepare_gamakas(system)) is not None:
                self.synth.send(Kind.REPERTOIRE, number, index=system, parcel=repertoire)

    def lift_keys(self, source: int) -> None:
        """End the notes of a source whose note-offs may never come."""
        with self.synth.sending():
            self.synth.send(Kind.LIFT, index=source)

    def panic(self, frame: int) -> None:
        self.synth.send(Kind.PANIC, frame=frame)
        self.panics += 1
        for part in self.parts:
            part.cancel_after(max(frame, self.now))

    def status(self) -> dict[str, Any]:
        self.follow_midi()
        meters, now = self.synth.meters, self.now
        counts = {
            name: int(getattr(meters, name))
            for name in ("voices", "notes", "stolen", "shed", "faults", "cycles")
        }
        parts = [
            {"part": number, "instrument": part.instrument.at(now), "gamaka": part.gamaka.at(now)}
            | part.tuning.at(now).describe()
            for number, part in enumerate(self.parts, 1)
        ]
        return {
            "rate_hz": self.synth.rate_hz,
            "seconds": round(now / self.synth.rate_hz, 3),
            "polyphony": self.settings.polyphony,
            **counts,
            "scheduled": self.synth.scheduled,
            "load": round(float(meters.load), 3),
            "peak": round(float(meters.peak), 4),
            "parts": parts,
        }


class PartAt:
    """One part at one frame, where 0 means at once. Use it within `synth.sending()`."""

    def __init__(self, player: Player, number: int, frame: int, sender: Hashable = None) -> None:
        self.player, self.number, self.frame, self.sender = player, number, frame, sender
        self._settings = player.parts[number]

    @property
    def tuning(self) -> Tuning:
        return self._settings.tuning.at(max(self.frame, self.player.now))

    @property
    def instrument(self) -> str:
        return self._settings.instrument.at(max(self.frame, self.player.now))

    def in_phrase(self, name: str, tuning: Tuning) -> Note:
        """A named note, after the part's last notes and before any that are scheduled."""
        frame = max(self.frame, self.player.now)
        horizon = frame + NEXT_NOTE_S * self.player.synth.rate_hz
        # Half a frame on, so that notes which came earlier in this same block are its past.
        return tuning.note(self._settings.phrase.named(name, tuning, frame + 0.5, horizon))

    def note_on(
        self,
        note: Note,
        velocity: float,
        seconds: float | None,
        gamaka: Rendition | None = None,
        gain: float = 1,
        pan: float = 0,
        cut: int = 0,
        mode: Mode = Mode.OWN,
        effects: Effects | None = None,
    ) -> None:
        if velocity == 0:
            self.note_off(note)
            return
        frames = 0 if seconds is None else max(round(seconds * self.player.synth.rate_hz), 1)
        if frames and self.player.synth.room(lasting=True) <= 0:
            raise ValueError("the schedule is full; /panic empties it")
        if gamaka:
            self._send(Kind.NEXT_GAMAKA, parcel=pack_gamaka(gamaka))
        pitch = math.nan if note.pitch is None else note.pitch
        own = {"gain": gain, "pan": pan, "cut": cut, "mode": mode, "parcel": effects}
        self._send(Kind.NOTE_ON, key=note.key, pitch=pitch, value=velocity, frames=frames, **own)
        self._settings.phrase.forget_old(self.player.now)
        self._settings.phrase.add(max(self.frame, self.player.now), note.key)

    def note_off(self, note: Note) -> None:
        self._send(Kind.NOTE_OFF, key=note.key)

    def bend(self, cents: float) -> None:
        self._send(Kind.BEND, value=cents / 100)

    def set_control(self, name: str, value: float) -> None:
        """Models that share a control's name are all set, so it holds across a change of instrument."""
        for slot, control in CONTROL_OF_SLOT.items():
            if control.name == name:
                self._send(Kind.CONTROL, index=slot, value=min(max(value, control.low), control.high))

    def set_next_control(self, name: str, value: float) -> None:
        """A control that only one model has, for the next note alone."""
        slot = next(slot for slot, control in CONTROL_OF_SLOT.items() if control.name == name)
        self._send(Kind.NEXT_CONTROL, index=slot, value=value)

    def set_instrument(self, name: str) -> None:
        self._send(Kind.SOUND, parcel=self.player.sounds[name])
        self._note_change(self._settings.instrument, name)

    def set_drone(self, instrument: str | None) -> None:
        self._send(Kind.DRONE, parcel=self.player.sounds[instrument] if instrument else None)

    def check_side_strings(self, instrument: str) -> None:
        if not self.player.sounds[instrument].side.count:
            raise ValueError(f"the instrument {instrument} has no side strings, as the veena has")

    def strike_side_strings(self, velocity: float, gain: float = 1, pan: float = 0) -> None:
        self._send(Kind.SIDE_STRINGS, value=velocity, gain=gain, pan=pan)

    def set_tuning(self, tuning: Tuning) -> None:
        self._send(Kind.SCALE, parcel=pack_tuning(tuning))
        self._note_change(self._settings.tuning, tuning)

    def renew_repertoire(self) -> None:
        """Take the raga's automatic gamakas as its files now have them, and leave the pitches alone."""
        if raga := self.tuning.raga:
            self._send(Kind.REPERTOIRE, index=system_of(self.tuning), parcel=pack_repertoire(raga))

    def set_next_tuning(self, tuning: Tuning) -> None:
        """For one note, which must follow at once."""
        self._send(Kind.NEXT_SCALE, parcel=pack_tuning(tuning))

    def set_every_gamaka(self, name: str) -> None:
        self._send(Kind.EVERY_GAMAKA, parcel=pack_gamaka(Rendition(gamakas()[name])))
        self._note_change(self._settings.gamaka, name)

    def ornament(self, rendition: Rendition) -> None:
        """The sounding notes, or else the next."""
        self._send(Kind.GAMAKA, parcel=pack_gamaka(rendition))

    def _send(self, kind: Kind, **fields: Any) -> None:
        self.player.synth.send(kind, self.number, self.frame, **fields)

    def _note_change(self, timeline: Timeline[Any], value: Any) -> None:
        now = self.player.now
        timeline.change(max(self.frame, now), value, now)
