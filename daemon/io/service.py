"""The running daemon: it opens every way in and out, and serves until it is told to stop."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...voices.dsp.workers import compile_entries
from ..control.commands import perform
from ..control.jukebox import Jukebox
from ..control.memory import Memory
from ..control.player import Player, check_names
from ..control.reloading import reload
from ..control.restarting import restart
from ..control.settings import Settings
from ..engine.events import Source
from .audio.clock import Clock
from .audio.keeper import Keeper
from .bell import bell
from .entries import daemon_entries
from .files.audiofile import Recorder
from .files.scores import demo
from .midi.alsa import AlsaMidi
from .notify import notify
from .osc.listener import Listener, bind
from .osc.losses import Losses
from .panel.door import Door
from .signals import Signals

POLL_S = 0.1  # while there is music
WAKING_S = 0.005  # for the packet that has ended a rest
TEND_S = 0.5  # between looks for a better way out, for sinks and for keyboards
CALM = 4  # times as long between them, while there is nothing to look for
FADE_S = 0.05
log = logging.getLogger(__name__)


class Service:
    def __init__(
        self, stack: ExitStack, signals: Signals, read_settings: Callable[[], Settings], record: Path | None
    ) -> None:
        """What it opens is closed with the stack."""
        self._read_settings, self._reloading = read_settings, threading.Lock()
        self._signals = signals
        self._version = version("gamakam")
        check_names(settings := read_settings())
        self._udp = stack.enter_context(bind(settings.osc_host, settings.osc_port))
        self._losses = Losses(self._udp)
        door = None if settings.panel is None else stack.enter_context(closing(Door(settings)))
        compile_entries(daemon_entries())
        signals.watch()
        recording = stack.enter_context(ExitStack())  # closed after the output, to keep the last block
        self.audio = Keeper(settings)
        stack.callback(self.audio.stop)
        self.player = Player(settings, self.audio.output.rate_hz)
        self._memory = stack.enter_context(closing(Memory(self.player)))
        self._recorder = record and recording.enter_context(closing(Recorder(record, self.player.synth)))
        self.audio.start(self.player)
        self._alsa = stack.enter_context(closing(AlsaMidi(settings.name, self.player)))
        self._tend_ports()
        self._clock = Clock(self.audio.output.link, self.audio.output.rate_hz)
        self.listener = Listener(self._udp, self.player, self._clock, self.status)
        self.jukebox = Jukebox(self.player)
        if door:
            from .panel.server import serving

            stack.enter_context(serving(door, self.jukebox, self.status))

    def status(self) -> dict[str, Any]:
        output = self.audio.output
        return {
            "version": self._version,
            "name": self.player.settings.name,
            "audio": self.audio.kind,
            "waiting_for_jack": self.audio.is_waiting_for("jack"),
            "waiting_for_device": self.audio.is_waiting_for("device"),
            "alsa_midi": self._alsa.is_open,
            "block_frames": int(output.link.block_frames),
            "xruns": self.audio.xruns,
            "messages": self.listener.messages,
            "refused": self.listener.refused,
        } | self.player.status()

    def run(self) -> None:
        self._signals.listen()
        self._announce("Ready")
        notify("READY=1")
        tended_s, due_s, cycles = 0.0, 0.0, 0
        while not self._signals.stop_wanted:
            is_busy = self._is_busy()
            if is_woken := is_busy or bell().wait(due_s - time.monotonic(), self._udp.fileno()):
                self.listener.serve(POLL_S if is_busy else WAKING_S)
                self._attend()
                due_s = min(due_s, tended_s + TEND_S)
            if time.monotonic() >= due_s or (is_woken and self.audio.is_interrupted()):
                tended_s = time.monotonic()
                self._tend()
                self._memory.tend()
                due_s = tended_s + TEND_S * (1 if self._needs_watching() else CALM)
                if cycles != (cycles := self.player.synth.meters.cycles):
                    notify("WATCHDOG=1")
        notify("STOPPING=1")
        perform(self.player, "/panic")
        time.sleep(FADE_S + self.audio.output.link.block_frames / self.audio.output.rate_hz)

    def _is_busy(self) -> bool:
        """If not, the loop rests until a packet comes, the bell rings or it is time to tend."""
        synth = self.player.synth
        has_music = self.jukebox.playing or synth.meters.voices or synth.scheduled
        return bool(has_music or self.listener.owes_answers or self._signals.reload_wanted)

    def _needs_watching(self) -> bool:
        """For what rings no bell: a new sink, an ALSA keyboard, or a controller's value to remember."""
        settings = self.player.settings
        awaits_keyboards = self._alsa.is_open and bool(settings.keyboards)
        return self.audio.output.needs_watching() or awaits_keyboards or settings.remember

    def _attend(self) -> None:
        self.jukebox.feed()
        self._clock.follow()
        self.player.follow_midi()
        self._lift_lost_keys()
        if self._signals.reload_wanted and self._reloading.acquire(blocking=False):
            self._signals.reload_wanted = False
            threading.Thread(target=self._reload, name="reload", daemon=True).start()

    def _lift_lost_keys(self) -> None:
        """End the notes whose note-offs went with a keyboard, or may have been in a full socket."""
        if self.audio.output.lost_a_keyboard():
            self.player.lift_keys(Source.MIDI)
        if lost := self._losses.since_last_asked():
            log.warning("%d OSC packets were lost in a flood; ending OSC's held notes", lost)
            self.player.lift_keys(Source.OSC)

    def _announce(self, news: str) -> None:
        output, (host, port) = self.audio.output, self._udp.getsockname()[:2]
        line = f"{news}: {output.description} at {output.rate_hz} Hz, OSC on {host}:{port}"
        log.info("%s", line)
        notify(f"STATUS={line}")
        threading.Thread(target=self.player.banks.prepare_all, name="instruments", daemon=True).start()

    def _tend(self) -> None:
        if self.audio.follow(self.player, self._retune):
            self._clock.attach(self.audio.output.link, self.audio.output.rate_hz)
            self._announce("Now")
        self._tend_ports()

    def _tend_ports(self) -> None:
        self._alsa.tend(self.player.settings.keyboards)
        self.audio.patchbay.alsa_is_open = self._alsa.is_open
        self.audio.output.tend(self.player.settings.keyboards)

    def _retune(self, rate_hz: int) -> None:
        with self._reloading:
            restart(self.player, rate_hz)
        if self._recorder:
            self._recorder.flush()

    def _reload(self) -> None:
        try:
            reload(self.player, self._read_settings)
            log.info("Reloaded")
        except ValueError as error:
            log.error("Not reloaded, so nothing has changed: %s", error)
        finally:
            self._reloading.release()


def serve(read_settings: Callable[[], Settings], record: Path | None = None, play_demo: bool = False) -> None:
    opening = demo() if play_demo else None
    with Signals() as signals, ExitStack() as stack:
        service = Service(stack, signals, read_settings, record)
        if opening:
            service.jukebox.play("demo", opening)
        service.run()
