"""The options that several commands share. None means not given, so the settings decide."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path, readable=False)  # whoever opens it says what is wrong with it

_SOUND: dict[str, tuple[type, str, str]] = {
    "instrument": (str, "NAME", "For all parts. The default is a score's own, or venu."),
    "mode": (str, "poly|mono", "The default is the instrument's own."),
    "polyphony": (int, "N", "Voices, up to 1024. The default is 64."),
    "reverb": (float, "0..1", "0 is dry. The default is 0.2."),
    "tuning": (str, "NAME|FILE.scl", "A tuning's name, or a Scala file."),
    "kbm": (str, "FILE", "A Scala keyboard map."),
    "raga": (str, "NAME", "Tune the keys to a raga."),
    "makam": (str, "NAME", "Tune the keys to a makam."),
    "tonic": (str, "NOTE|HZ|AHENK", "Where Sa, or the makam's final, lies."),
    "gamaka": (str, "auto|none|NAME", "The ornament for every note."),
    "intonation": (str, "performed|theory", "The default is performed."),
    "mpe": (str, "lower|upper", "An MPE zone, with its master on channel 1 or 16."),
    "mpe-bend": (float, "SEMITONES", "Its notes' bend range. The default is 48."),
}


def _together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def sound(*names: str) -> Decorator:
    """These sound flags, or else all."""
    rows = ((name, *_SOUND[name]) for name in names or _SOUND)
    return _together(*(click.option(f"--{n}", type=t, metavar=m, help=h) for n, t, m, h in rows))


def flag(name: str, help: str) -> Decorator:
    return click.option(name, is_flag=True, help=help)


def file(*names: str, help: str, metavar: str = "FILE", required: bool = False) -> Decorator:
    return click.option(*names, type=PATH, metavar=metavar, help=help, required=required)


config = file("--config", help="A settings file.")
reading = _together(
    flag("--keep-drums", "Play a MIDI file's drums as pitches."),
    click.option(
        "--read", multiple=True, metavar="WORD,...", help="A page's conventions, as dash-holds or case-high."
    ),
)
osc = _together(
    click.option("--osc-host", metavar="HOST", help="The default is 127.0.0.1."),
    click.option("--osc-port", type=int, metavar="N", help="The default is 57130."),
)
service = _together(
    flag("--user", "Your own service on PipeWire, not the system's on JACK."),
    flag("--dry-run", "Print the steps, and take none."),
)
