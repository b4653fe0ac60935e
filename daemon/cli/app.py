"""The subcommands. Each imports what it needs when it is run, so that none waits for another's libraries."""

import gc
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from . import options

SCORES = "INPUT is a page of notation, a MIDI, MusicXML, SymbTr, .cmn or .gmk file, or a score's name."


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            sys.exit(128 + signal.SIGINT)


@click.group("gamakam", cls=_Commands, context_settings={"max_content_width": 110})
@click.version_option(package_name="gamakam", message="gamakam %(version)s", help="Show the version.")
def app() -> None:
    """A synthesizer for raga and makam music, played over JACK, MIDI and OSC."""


def _unwind_on_sigterm() -> None:
    """So that no draft is left on the disk, and no note in the daemon."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))


def _daemon(**flags: Any) -> tuple[str, int]:
    from ..control.settings import read_settings

    settings = read_settings(None).with_flags(**flags)
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.osc_host, settings.osc_host)
    return host, settings.osc_port


@app.command()
@options.config
@click.option("--audio", metavar="auto|jack|device|null", help="The way out.")
@click.option("--name", help="Of the JACK client and the ALSA port.")
@options.osc
@click.option("--panel", type=int, metavar="PORT", help="Serve the browser panel.")
@click.option("--panel-host", metavar="HOST", help="The default is 127.0.0.1. Any other takes a token.")
@options.file("--record", help="Write all that is played.")
@options.flag("--demo", "Begin with a short raga and makam.")
@options.sound()
def serve(config: Path | None, record: Path | None, demo: bool, **flags: Any) -> None:
    """Run the daemon."""
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda *_: sys.exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from ..control.settings import read_settings
    from ..io import service

    gc.freeze()
    gc.set_threshold(2000)  # it runs for months, and is to stay small
    service.serve(lambda: read_settings(config).with_flags(**flags), record, demo)


@app.command(epilog=SCORES)
@click.argument("input")
@options.file("--output", "-o", help="WAV, FLAC, AIFF, Ogg or MP3. Left out, INPUT.wav.")
@click.option("--rate", default=48_000, metavar="HZ", help="The sample rate. The default is 48000.")
@options.file("--plot", metavar="FILE.png", help="Draw the pitch and spectrum.")
@options.reading
@options.sound()
def render(
    input: str,
    output: Path | None,
    rate: int,
    plot: Path | None,
    keep_drums: bool,
    read: Sequence[str],
    **flags: Any,
) -> None:
    """Play a score into an audio file."""
    _unwind_on_sigterm()
    from .rendering import render_score

    render_score(input, output, rate, plot, flags, keep_drums, list(read))


@app.command(epilog="INPUT is the score for a .mid file, or the page for a .gmk.")
@click.argument("input", required=False)
@options.file("--output", "-o", required=True, help="A .mid, .gmk, .midnam, .scl or .kbm file.")
@options.config
@options.reading
@options.sound("instrument", "mode", "tuning", "kbm", "raga", "makam", "tonic", "gamaka", "intonation")
def export(
    input: str | None, output: Path, config: Path | None, keep_drums: bool, read: Sequence[str], **flags: Any
) -> None:
    """Write pitch-bend MIDI, notation, DAW names or a Scala tuning."""
    _unwind_on_sigterm()
    from ..control.settings import Settings, read_settings
    from .exporting import export_file

    export_file(input, output, read_settings(config) if config else Settings(), flags, keep_drums, list(read))


@app.command(epilog=SCORES)
@click.argument("input")
@options.flag("--loop", "Repeat it without a gap, until Ctrl-C.")
@options.reading
@options.sound("instrument", "raga", "makam", "tonic", "gamaka")
@options.osc
def play(input: str, loop: bool, keep_drums: bool, read: Sequence[str], **flags: Any) -> None:
    """Play a score on the running daemon."""
    _unwind_on_sigterm()
    from ..io.osc.feeding import play
    from .reading import given_score, with_sound

    if flags["raga"] and flags["makam"]:
        raise ValueError("give --raga or --makam, not both")
    score = with_sound(given_score(input, flags, keep_drums, list(read)), flags)
    play(*_daemon(**flags), score, loop)


@app.command(epilog="FOLDER is a solo recording, or a folder of them; or takes of singing.")
@click.argument("model", metavar="harmonic|warped|formant|plucked|drone|gamakas")
@click.argument("folder", type=options.PATH)
@options.file("--output", "-o", help="The default is in your config folder.")
@options.file("--report", metavar="FILE.png", help="The default is beside it.")
@options.flag("--force", "Replace a file that exists.")
def fit(model: str, folder: Path, output: Path | None, report: Path | None, force: bool) -> None:
    """Learn an instrument, or a raga's gamakas, from recordings."""
    if model.lower() == "gamakas":
        from .learning import fit_gamakas

        fit_gamakas(folder, output, report, force)
    else:
        from .fitting import fit_instrument

        fit_instrument(model, folder, output, report, force)


def _typed(word: str) -> int | float | str:
    try:
        number = float(word)
    except ValueError:
        return word
    if abs(number) > 3e38:
        raise ValueError(f"{word} is too large a number")
    return int(number) if number.is_integer() and abs(number) < 2**31 else number


@app.command(
    context_settings={"ignore_unknown_options": True},  # so that -50 is a number
    epilog="ADDRESS is an OSC address, such as /note, and ARGS are numbers and names.",
)
@click.argument("address")
@click.argument("args", nargs=-1)
@options.osc
def send(address: str, args: Sequence[str], **flags: Any) -> None:
    """Send the running daemon one message, and say if it is refused."""
    import json

    from ..io.osc import codec, remote

    if not address.startswith("/"):
        raise ValueError(f"an address starts with a slash, as in /{address}")
    reply = remote.ask(*_daemon(**flags), codec.encode(address, *map(_typed, args)))
    if address == "/status":
        print(json.dumps(reply))


@app.command()
@click.option("--json", "as_json", is_flag=True, help="For programs.")
@options.osc
def status(as_json: bool, **flags: Any) -> None:
    """Show what the running daemon is doing."""
    import json

    from ..io.osc import remote
    from .tables import show_status

    reply = remote.ask(*_daemon(**flags))
    if as_json:
        print(json.dumps(reply))
    else:
        show_status(reply)


@app.command("list")
@click.argument("what", metavar="instruments|gamakas|ragas|makams|tunings|scores")
def list_(what: str) -> None:
    """List the names that can be played."""
    from .tables import show_list

    show_list(what)


@app.command()
@options.osc
def doctor(**flags: Any) -> None:
    """Check this machine for live playing, and count its voices."""
    from .doctor import examine

    sys.exit(0 if examine(*_daemon(**flags)) else 1)


@app.group()
def service() -> None:
    """Start the daemon at boot, under systemd."""


@service.command()
@options.service
def install(user: bool, dry_run: bool) -> None:
    """Set the service up, compile and start it. Settings that exist are kept."""
    from . import installing

    installing.install(user, dry_run)


@service.command()
@options.service
def uninstall(user: bool, dry_run: bool) -> None:
    """Stop the service and remove it. The settings are kept."""
    from . import installing

    installing.uninstall(user, dry_run)
