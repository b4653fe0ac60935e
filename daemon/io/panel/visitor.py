"""One browser's conversation. Each way, a message is a JSON list: an address and then its arguments."""

import json
from collections.abc import Iterator
from typing import Any

from ...control import arguments
from ...control.commands import perform
from ...engine.part import PARTS
from ...names import printable
from ..files.scores import named_scores, on_parts, read_score
from . import views
from .board import Board, Texts, texts
from .orders import Reading, free_parts, without_folders


class Visitor:
    def __init__(self, board: Board) -> None:
        self._board, self._jukebox, self._player = board, board.jukebox, board.jukebox.player
        board.forget_names()  # so that reloading the page shows a new file at once
        self.source = self._player.synth.new_source()
        self._piece: int | None = None
        self._brought: int | None = None  # the piece, if it is the browser's own page
        self._part = 1  # the one that it watches
        self._trace = views.TraceReader(self._player.synth)
        self._shown: Texts = {}
        self._refusal: list[str] = []  # only the latest, however many come before the next update

    def receive(self, text: str | bytes) -> None:
        address = ""
        try:
            address, *args = _decoded(text)
            if address == "/panel/watch" and len(args) == 1:
                self._part = int(arguments.number(args[0], "the part", 1, PARTS))
            elif address == "/panel/play" and len(args) == 1:
                self._play(arguments.text(args[0], "score"))
            elif address == "/panel/stop":
                self._jukebox.stop()
            else:
                with self._player.synth.sending(self.source):
                    perform(self._player, address, args)
        except ValueError as error:
            self._refusal = [address[:200], printable(without_folders(str(error)))]

    def updates(self, round_: int) -> Iterator[str]:
        """What has changed since the last call."""
        news = texts({"/panel/visitor": self.source}) | self._board.show(self._part, round_)
        news |= texts({"/panel/place": self._jukebox.place_s(self._brought)})
        _, pitches = self._trace.read(self._part)  # its own, so that a slow browser misses none
        for address, text in news.items():
            if text != self._shown.get(address):
                self._shown[address] = text
                yield text
        if pitches:
            yield json.dumps(["/panel/trace", self._trace.step_s, pitches])
        if self._refusal:
            refusal, self._refusal = self._refusal, []
            yield json.dumps(["/error", *refusal])

    def leave(self) -> None:
        self._player.lift_keys(self.source)
        if self._piece:
            self._jukebox.stop(self._piece)

    def play_own(self, title: str, reading: Reading, loop: bool) -> None:
        self._piece = self._brought = self._jukebox.play(title, reading.piece, reading.opening, loop)

    def _play(self, typed: str) -> None:
        path = named_scores().find(typed)
        self._piece = self._jukebox.play(path.stem, on_parts(read_score(path), free_parts(self._part)))


def _decoded(text: str | bytes) -> list[Any]:
    try:
        message = json.loads(text, parse_int=float)  # an integer may be too long for any check to print
    except (ValueError, RecursionError):
        message = None
    if not (isinstance(message, list) and message and isinstance(message[0], str)):
        raise ValueError('expected a JSON list, such as ["/note", 60]')
    return message
