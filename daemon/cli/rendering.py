"""`gamakam render`: from a score to an audio file, and its plot."""

import importlib
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from ...voices.dsp.memory import Floats
from ..control.player import Player
from ..control.settings import Settings
from ..io.audio.offline import blocks
from ..io.files.audiofile import named_after, whole_file
from ..io.files.microtones import warn_of_microtones
from ..music.score import Score
from ..music.tuning import EQUAL
from ..storage import drafted
from .reading import given_score


def player_for(score: Score, settings: Settings, flags: dict[str, Any], rate_hz: int) -> Player:
    """Flags win over the score, and so an instrument among them wins over its program changes."""
    fixed = {"program_change": False} if flags["instrument"] else {}
    player = Player(settings.with_flags(**score.sound).with_flags(**flags, **fixed), rate_hz)
    if any(tuning.system != EQUAL for _, tuning, _ in player.configured):
        warn_of_microtones(score)
    return player


def performed(player: Player, score: Score, render: Callable[[int], Floats]) -> Iterator[Floats]:
    """The audio, with a progress bar. A log gets only its end."""
    frames, shown = round((score.seconds or 1) * player.synth.rate_hz), sys.stderr.isatty()
    with click.progressbar(length=frames, label="Rendering", file=sys.stderr, hidden=not shown) as bar:
        for audio in blocks(player, score.messages, render, score.seconds):
            yield audio
            bar.update(len(audio))
    if not shown:
        print("Rendering 100%", file=sys.stderr)


def render_score(
    source: str,
    output: Path | None,
    rate_hz: int,
    picture: Path | None,
    flags: dict[str, Any],
    keep_drums: bool = False,
    read: list[str] | None = None,
) -> None:
    if picture and picture.suffix.lower() != ".png":
        raise ValueError(f"{picture}: the name must end in .png")
    # It needs an extra.
    plotting = importlib.import_module("..io.files.plot", __package__) if picture else None
    score = given_score(source, flags, keep_drums, read)
    output = output or named_after(source)
    player = player_for(score, Settings(), flags, rate_hz)
    plot = plotting.Plot(player, score) if plotting else None
    with ExitStack() as stack:
        if draft := picture and stack.enter_context(drafted(picture)):
            draft.touch()  # to fail before the work
        file = stack.enter_context(whole_file(output, rate_hz))
        for audio in performed(player, score, (plot or player.synth).render):
            file.write(audio)
        if plot:
            plot.save(draft, Path(source).stem)
    print(f"{output}: {player.now / rate_hz:.1f} s")
