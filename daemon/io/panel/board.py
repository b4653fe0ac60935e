"""The views that browsers share. Each is built and serialised once a round, however many are shown it."""

import json
import math
import time
from collections.abc import Callable
from typing import Any

from ...control.jukebox import Jukebox
from . import views

NAMES_S = 5  # between looks for the files that a reload has brought
Texts = dict[str, str]  # messages, by their addresses


def texts(news: dict[str, Any]) -> Texts:
    return {address: json.dumps([address, view]) for address, view in news.items()}


class Board:
    def __init__(self, jukebox: Jukebox, status: Callable[[], dict[str, Any]]) -> None:
        self.jukebox, self._player, self._read_status = jukebox, jukebox.player, status
        self._trace = views.TraceReader(self._player.synth)
        self._round: int | None = None
        self._status: dict[str, Any] = {}
        self._level = 0.0
        self._parts: dict[int, Texts] = {}
        self._names: Texts = {}
        self._named_s = -math.inf

    def forget_names(self) -> None:
        self._named_s = -math.inf

    def show(self, part: int, round_: int) -> Texts:
        player = self._player
        if time.monotonic() > self._named_s + NAMES_S:
            self._named_s, self._names = time.monotonic(), texts({"/panel/names": views.names(player)})
        if round_ != self._round:
            with player.synth.sending():  # so that no setting changes under the reading
                self._status = self._read_status()
            self._round, self._level, self._parts = round_, self._trace.read(part)[0], {}
        if part not in self._parts:
            with player.synth.sending():
                own = views.part(player, self._status, part)
            meters = views.meters(player, self._status, part, self._level, self.jukebox.playing)
            self._parts[part] = texts({"/panel/part": own, "/panel/meters": meters})
        return self._names | self._parts[part]
