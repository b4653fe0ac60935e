"""The commands: what each OSC address does. A refused one raises ValueError and changes nothing."""

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

from ...voices.model import Control
from ..engine import synth
from ..engine.part import PARTS
from ..music.gamakas import MODES
from ..music.keyboard import Note
from ..names import quoted, suggestion
from . import arguments
from .arguments import DEFAULT_VELOCITY
from .cleaning import clean
from .dirt import play_dirt
from .patterns import is_pattern, matches
from .player import CONTROLS, PartAt, Player

RESERVE = synth.RESERVE + 64  # so that a command of several events is sent whole or not at all
_SWITCH = Control("tanpura", 0, 1, 0, "", ("off", "on"))
_PART = re.compile(r"/part/([0-9]{1,9})(/.*)")


@dataclass(frozen=True)
class Command:
    usage: str  # its arguments, with the optional ones in brackets
    run: Callable[..., None]
    meaning: str
    ends_notes: bool = False

    def takes(self, count: int) -> bool:
        required = len(self.usage.partition("[")[0].split())
        return required <= count and (count <= len(self.usage.split()) or "..." in self.usage)


def _play(
    part: PartAt, note: Note, velocity: Any = DEFAULT_VELOCITY, seconds: Any = None, *gamaka: Any
) -> None:
    rendition = arguments.rendition(gamaka, part.tuning) if gamaka else None
    part.note_on(note, arguments.velocity(velocity), arguments.seconds(seconds), rendition)


def _note(part: PartAt, pitch: Any, *rest: Any) -> None:
    if not isinstance(pitch, str):
        _play(part, arguments.note(pitch, part.tuning), *rest)
    elif rest and rest[0] == 0:
        _note_off(part, pitch)
    else:
        _play(part, part.in_phrase(arguments.text(pitch, "pitch"), part.tuning), *rest)


def _freq(part: PartAt, hertz: Any, *rest: Any) -> None:
    _play(part, arguments.frequency(hertz), *rest)


def _note_off(part: PartAt, pitch: Any) -> None:
    for note in arguments.notes(pitch, part.tuning):
        part.note_off(note)


def _bend(part: PartAt, cents: Any) -> None:
    part.bend(arguments.number(cents, "cents", -9600, 9600))


def _gamaka(part: PartAt, *args: Any) -> None:
    rendition = arguments.rendition(args, part.tuning)
    for name, mode in MODES.items():
        if rendition.gamaka == mode:
            part.set_every_gamaka(name)
    part.ornament(rendition)


def _raga(part: PartAt, name: Any, tonic: Any = None) -> None:
    part.set_tuning(arguments.on_tonic(part.tuning.with_raga(arguments.text(name, "raga")), tonic))


def _makam(part: PartAt, name: Any, tonic: Any = None) -> None:
    part.set_tuning(arguments.on_tonic(part.tuning.with_makam(arguments.text(name, "makam")), tonic))


def _tuning(part: PartAt, name: Any) -> None:
    part.set_tuning(part.tuning.with_scale(arguments.text(name, "tuning")))


def _instrument(part: PartAt, name: Any) -> None:
    part.set_instrument(part.player.sounds.files.name(arguments.text(name, "instrument")))


def _tanpura(part: PartAt, switch: Any) -> None:
    part.set_drone("tanpura" if arguments.position(switch, _SWITCH) else None)


def _side_strings(part: PartAt, velocity: Any = DEFAULT_VELOCITY, need: Any = None) -> None:
    if need is None:
        part.check_side_strings(part.instrument)
    elif need != "optional":
        raise ValueError(f"only the word optional may follow the velocity, not {quoted(need)}")
    part.strike_side_strings(arguments.velocity(velocity))


def _midi(part: PartAt, *args: Any) -> None:
    player, piece = part.player, arguments.midi(args)
    sender = player.synth.source, part.sender
    if piece[0] < 0x80 and not player.joiner.awaits(sender):
        raise arguments.not_midi(piece)
    player.midi(piece, part.frame, sender)


def _panic(part: PartAt, *_: Any) -> None:
    part.player.panic(part.frame)


def _stop_piece(part: PartAt, piece: Any) -> None:
    player = part.player
    player.lift_keys(arguments.piece(piece))
    player.parts[part.number].cancel_after(player.now)


def _lifts_key(message: bytes) -> bool:
    return message[0] >> 4 == 0x8 or (message[0] >> 4 == 0x9 and message[2] == 0)


def _set(control: Control, part: PartAt, value: Any) -> None:
    part.set_control(control.name, arguments.position(value, control))


COMMANDS = {
    "/note": Command(
        "pitch [velocity [seconds [gamaka ...]]]",
        _note,
        "plays a key, with fractions, or a [name](tunings.md). Velocity is 0 to 1, or MIDI's above 1;"
        f" 0 ends the note, and the default is {DEFAULT_VELOCITY}",
    ),
    "/freq": Command("hertz [velocity [seconds [gamaka ...]]]", _freq, "plays a pitch, whatever the tuning"),
    "/note/off": Command("pitch", _note_off, "ends a note", ends_notes=True),
    "/bend": Command("cents", _bend, "bends the part"),
    "/gamaka": Command(
        "name [option value ...]",
        _gamaka,
        "puts a [gamaka](gamakas.md) on the held notes, or else the next. `auto` and `none` set the mode",
    ),
    "/raga": Command("name [tonic]", _raga, "tunes the part to a raga"),
    "/makam": Command("name [tonic]", _makam, "tunes the part to a makam"),
    "/tuning": Command("name", _tuning, "tunes the part to a scale, by name and never by path"),
    "/instrument": Command("name", _instrument, "picks the instrument, by name and never by path"),
    "/tanpura": Command(
        "state",
        _tanpura,
        "`on` or `off`, or 1 or 0: a [drone](models/drone.md) that follows the part's tonic",
    ),
    "/side_strings": Command(
        "[velocity [optional]]",
        _side_strings,
        "strikes the [side strings](instruments.md#side-strings), or at 0 damps them."
        " An instrument that has none refuses, unless the word `optional` follows",
    ),
    **{
        f"/set/{name}": Command("value", partial(_set, control), control.meaning)
        for name, control in CONTROLS.items()
    },
    "/midi": Command(
        "status [data ...]",
        _midi,
        "one [MIDI message](midi.md), as numbers, a blob or an `m` argument. Its channel picks the part",
    ),
    "/panic": Command("[...]", _panic, "silences all parts and empties the schedule", ends_notes=True),
    "/reset": Command("", clean, "resets the part's controllers, bends, RPN tuning, volume and pan"),
    "/piece/stop": Command(
        "id",
        _stop_piece,
        "at once ends a [piece](#pieces)'s notes, and drops what it has scheduled",
        ends_notes=True,
    ),
    "/dirt/play": Command("[key value ...]", play_dirt, "plays a [SuperDirt event](live-coding.md)"),
    "/play2": Command("[key value ...]", play_dirt, "SuperDirt's older name for `/dirt/play`"),
}


class Question(NamedTuple):
    """An address that the listener answers. It belongs to no part."""

    usage: str
    reply: str
    meaning: str


QUESTIONS = {
    "/status": Question("", "/status/reply", "with one JSON string, which reflects earlier messages"),
    "/sync": Question(
        "[id]", "/synced", "with the same id, once earlier immediate messages have taken effect"
    ),
    "/dirt/handshake": Question("", "/dirt/handshake/reply", "as SuperDirt does"),
    "/dirt/hello": Question("", "/dirt/hello/reply", "as SuperDirt does"),
}


def perform(
    player: Player, address: str, args: Sequence[Any] = (), frame: int = 0, sender: Hashable = None
) -> None:
    """Carry out a command on a frame of the sample clock, or at once.

    A pattern is a message to each address that it matches, so one that refuses does not stop the others.
    The `sender` keeps apart the pieces of SysEx that come by one door.
    """
    refusals = []
    for name, numbers in _matching(address) if is_pattern(address) else [_named(address)]:
        try:
            for number in numbers:
                _run(name, PartAt(player, number - 1, frame, sender), args)
        except ValueError as error:
            refusals.append(error)
    if refusals:
        raise refusals[0]


@lru_cache(maxsize=256)
def _matching(pattern: str) -> list[tuple[str, list[int]]]:
    """Each command that the pattern matches, with the numbers of its parts."""
    prefixes = {"": 1} | {f"/part/{number}": number for number in range(1, PARTS + 1)}
    found = [
        (name, numbers)
        for name in COMMANDS
        if (numbers := [number for prefix, number in prefixes.items() if matches(pattern, prefix + name)])
    ]
    if not found:
        raise ValueError(f"no address matches {quoted(pattern)}")
    return found


def _named(address: str) -> tuple[str, list[int]]:
    number = 1
    if match := _PART.fullmatch(address):
        number, address = int(arguments.number(int(match[1]), "the part", 1, PARTS)), match[2]
    if address not in COMMANDS:
        raise ValueError(f"unknown address {quoted(address)}{suggestion(address, [*COMMANDS, *QUESTIONS])}")
    return address, [number]


def _run(address: str, part: PartAt, args: Sequence[Any]) -> None:
    command, player = COMMANDS[address], part.player
    if not command.takes(len(args)):
        raise ValueError(f"expected {command.usage or 'nothing'}, but got {len(args)} arguments")
    ends_notes = command.ends_notes or (address == "/midi" and _lifts_key(arguments.midi(args)))
    with player.synth.sending():
        if part.frame > player.now and player.synth.room(lasting=True) < (1 if ends_notes else RESERVE):
            raise ValueError("the schedule is full; /panic empties it")
        if not ends_notes and player.synth.room() < RESERVE:
            raise ValueError("too many messages at once")
        player.follow_midi()
        command.run(part, *args)
