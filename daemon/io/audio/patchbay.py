"""JACK connections that come back, after the server, a sink or a keyboard has, unless a user undid them."""

import logging
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ...control.settings import Settings
from .bridges import keyboards_among
from .output import muted_stderr

Pair = tuple[str, str]  # a source and a destination
LOOKS_KEPT = 4
log = logging.getLogger(__name__)


def _is_speaker(port: Any) -> bool:
    """A virtual sink, such as an equalizer, may be PipeWire's default, and only its ports' names tell it."""
    return port.is_audio and port.is_input and (port.is_physical or port.shortname.startswith("playback_"))


class Patchbay:
    """It outlives each client."""

    def __init__(self, settings: Settings) -> None:
        self._name, self._midi_in = settings.name, f"{settings.name}:midi_in"
        self._outputs = [f"{settings.name}:out_{n}" for n in (1, 2)]
        # Connections go before their port does, or their server, so the last look alone would miss them.
        self._recent: deque[set[Pair]] = deque(maxlen=LOOKS_KEPT)
        # The connections that are there because their sink is the default. At first they have none.
        self._to_default: set[Pair] = {(output, "") for output in self._outputs if settings.connect}
        self._awaited = set(self._to_default)
        self._unwanted: set[Pair] = set()
        self._speakers: set[str] = set()
        self._keyboards: set[str] = set()
        self._calm_looks = 0
        self.alsa_is_open = False
        self.registered: deque[str] = deque()  # JACK's thread adds each new port, however brief its absence

    @property
    def is_settled(self) -> bool:
        """Until something changes, another look would find and do the same as the last."""
        return self._calm_looks >= LOOKS_KEPT

    def unsettle(self) -> None:
        self._calm_looks = 0

    def restore(self) -> None:
        """For a new client."""
        self._awaited = self._awaited.union(*self._recent)
        self._recent.clear()
        self._keyboards.clear()

    def tend(self, client: Any, patterns: Sequence[str], jack_error: type[Exception]) -> None:
        """Connect what has appeared, once, so that a user can still disconnect it."""
        calm_looks, self._calm_looks = self._calm_looks, 0
        with suppress(jack_error):  # a port may go at any moment
            ports = client.get_ports()
            names = {port.name for port in ports}
            sources = {port.name: port.aliases for port in ports if port.is_midi and port.is_output}
            speakers = [port.name for port in ports if _is_speaker(port)]
            fresh = {self.registered.popleft() for _ in range(len(self.registered))}
            self._follow_speakers(speakers, fresh)
            self._follow_keyboards(keyboards_among(sources, patterns, self._name, self.alsa_is_open), fresh)
            present = {(port.name, self._midi_in) for port in client.get_all_connections(self._midi_in)}
            for port in client.outports:
                present |= {(port.name, other.name) for other in client.get_all_connections(port)}
            # A change is listed only a cycle later, so it is noted here.
            for pair in present & self._unwanted:
                with suppress(jack_error), muted_stderr():
                    client.disconnect(*pair)
                    present.remove(pair)
            self._unwanted.clear()
            for pair in filter(names.issuperset, self._awaited - present):
                with suppress(jack_error), muted_stderr():  # its client may not be active yet
                    client.connect(*pair)
                    present.add(pair)
            self._awaited -= present
            is_same = bool(self._recent) and present == self._recent[-1]
            self._recent.append(present)
            if is_same and not any(map(names.issuperset, self._awaited)):
                self._calm_looks = calm_looks + 1

    def _follow_speakers(self, speakers: list[str], fresh: set[str]) -> None:
        """PipeWire lists the default sink first. Other programs see to their own connections."""
        lately: set[Pair] = set().union(*list(self._recent)[-2:])
        gone = self._speakers - (set(speakers) - fresh)
        self._awaited |= {pair for pair in lately if pair[1] in gone}
        self._speakers = set(speakers)
        if not speakers:
            return
        default = [name for name in speakers if name.partition(":")[0] == speakers[0].partition(":")[0]][:2]
        wanted = dict(zip(self._outputs, (default[0], default[-1]), strict=True))  # a mono sink takes both
        for old in [pair for pair in self._to_default if pair[1] != wanted[pair[0]]]:
            self._to_default.remove(old)
            if old in lately | self._awaited:
                self._drop(old)
                self._to_default.add(new := (old[0], wanted[old[0]]))
                self._awaited.add(new)

    def _follow_keyboards(self, keyboards: set[str], fresh: set[str]) -> None:
        for name in self._keyboards - keyboards:
            self._drop((name, self._midi_in))
        for name in keyboards - (self._keyboards - fresh):
            log.info("Connecting %r", name)
            self._awaited.add((name, self._midi_in))
        self._keyboards = keyboards

    def _drop(self, pair: Pair) -> None:
        self._unwanted.add(pair)
        for pairs in self._awaited, *self._recent:
            pairs.discard(pair)
