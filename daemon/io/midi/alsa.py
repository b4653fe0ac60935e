"""The ALSA sequencer, or CoreMIDI on a Mac: a virtual MIDI port, and the keyboards that the settings name.

RtMidi is never given a callback. Closing a port holds the GIL while it joins RtMidi's thread, so that thread
must never want the GIL. It fills a queue, which a thread of ours empties.
"""

import importlib
import logging
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from queue import SimpleQueue
from typing import Any

from ...control.player import Player
from ...engine.events import Source
from ..audio.bridges import matches
from ..audio.output import muted_stderr
from .arrivals import Arrivals

APIS = {"linux": "API_LINUX_ALSA", "darwin": "API_MACOSX_CORE"}
QUEUE_MESSAGES = 16_384  # for each port: ten seconds of a full MIDI cable
# A message reaches the queue a moment after it is told of, so the waits begin short and double.
FIRST_WAIT_S, LONGEST_WAIT_S = 0.00025, 1.0
UNTOLD_S = 0.1  # a message that is found after so long a wait may never have been told of
POLL_S = 0.001  # where arrivals are not told of
IDLE_POLL_S = 0.004  # less than a block of 256 frames
IDLE_AFTER_S = 30
log = logging.getLogger(__name__)


class AlsaMidi:
    """It does nothing where there is no sequencer."""

    def __init__(self, name: str, player: Player) -> None:
        self._name, self._player = name, player
        self._port: Any = None
        self._keyboards: dict[str, Any] = {}
        self._unplugged: SimpleQueue[Any] = SimpleQueue()  # the reader closes them, after their last messages
        self._closing = False
        self._reader = threading.Thread(target=self._read, name="midi", daemon=True)
        try:
            self._rtmidi: Any = importlib.import_module("rtmidi")
        except ImportError as error:
            log.info("No MIDI port but JACK's: it needs python-rtmidi, and on Linux libasound2 (%s)", error)
            return
        self._api = getattr(self._rtmidi, APIS.get(sys.platform, ""), None)
        if self._api not in self._rtmidi.get_compiled_api():  # RtMidi would take another, such as JACK
            log.info("No MIDI port but JACK's: python-rtmidi has neither ALSA nor CoreMIDI here")
            return
        try:
            with muted_stderr():
                port = self._input(name)
                port.open_virtual_port(name)
        except self._rtmidi.RtMidiError:
            advice = " (modprobe snd-seq)" * (sys.platform == "linux")
            log.info("No MIDI port but JACK's: the sequencer is not available%s", advice)
            return
        self._port, self._arrivals = port, Arrivals()
        self._reader.start()

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def tend(self, patterns: Sequence[str]) -> None:
        """Connect the keyboards that have appeared, and lift the keys of any that has gone."""
        if not (self._port and (patterns or self._keyboards)):
            return
        with suppress(self._rtmidi.RtMidiError):  # a port may go at any moment
            sources = {name: number for number, name in enumerate(self._port.get_ports()) if name}
            wanted = {name for name in sources if matches([name], patterns)}
            for name in self._keyboards.keys() - wanted:
                log.info("%r has gone", name)
                self._unplugged.put(self._keyboards.pop(name))
                self._arrivals.interrupt()
            for name in wanted - self._keyboards.keys():
                log.info("Connecting %r", name)
                port = self._keyboards[name] = self._input(f"keys for {self._name}")
                port.open_port(sources[name])

    def close(self) -> None:
        if not self._port:
            return
        self._closing = True
        self._arrivals.interrupt()
        self._reader.join()
        self._arrivals.close()
        while not self._unplugged.empty():
            _close(self._unplugged.get())
        for port in self._port, *self._keyboards.values():
            _close(port)
        self._port = None

    def _input(self, client_name: str) -> Any:
        places = QUEUE_MESSAGES + 1  # one is a gap
        port = self._rtmidi.MidiIn(self._api, client_name, queue_size_limit=places)
        port.ignore_types(sysex=False, active_sense=False)
        return port

    def _read(self) -> None:
        heard_s, wait_s = time.monotonic(), FIRST_WAIT_S
        while not self._closing:
            if sum(map(self._pass_on, [self._port, *self._keyboards.copy().values()])):
                heard_s = time.monotonic()
                if wait_s > UNTOLD_S:
                    self._arrivals.check()
            while not self._unplugged.empty():
                self._pass_on(port := self._unplugged.get())
                _close(port)
                self._player.lift_keys(Source.MIDI)
            if not self._arrivals.are_told:
                time.sleep(POLL_S if time.monotonic() - heard_s < IDLE_AFTER_S else IDLE_POLL_S)
            else:
                wait_s = FIRST_WAIT_S if self._arrivals.wait(wait_s) else min(2 * wait_s, LONGEST_WAIT_S)

    def _pass_on(self, port: Any) -> bool:
        """Play what is waiting at the port. Returns whether anything was."""
        waiting = list(islice(iter(port.get_message, None), QUEUE_MESSAGES))
        refusal = None
        for message, _ in waiting:
            if self._closing:
                break
            try:
                self._player.midi(bytes(message), sender=port)
            except ValueError as error:
                refusal = error
        if refusal:
            log.warning("MIDI: %s", refusal)
        if len(waiting) == QUEUE_MESSAGES:
            log.warning("MIDI messages were lost in a flood; ending MIDI's held notes")
            self._player.lift_keys(Source.MIDI)
        return bool(waiting)


def _close(port: Any) -> None:
    port.close_port()
    port.delete()
