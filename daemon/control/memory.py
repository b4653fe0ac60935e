"""Each part's choices, kept from one start to the next while the setting `remember` is on."""

import logging
import os
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import msgspec
import numpy as np

from ..engine.part import BREATH, EXPRESSION, GAIN, PAN, PARTS, VIBRATO
from ..engine.synth import CONTROL_OF_SLOT
from ..music.gamakas import gamakas
from ..music.makams import AHENKS
from ..music.pitches import hz_of_pitch
from ..music.tuning import Tuning
from ..names import quoted
from ..storage import drafted, read_bytes
from . import arguments
from .commands import perform
from .player import PartAt, Player

MAX_BYTES = 2**20
SETTLE_S = 1.0  # a choice is saved once it has stood for this long, or else after PERIOD_S
BURST, PERIOD_S = 20, 60.0  # for an SD card's sake: so many writes at once, and then one in each period
CLOSE_S = 1.0
# Levels are left out, so that a piece that ended faded cannot make the next start silent.
_SLOTS = {
    control.name: slot
    for slot, control in CONTROL_OF_SLOT.items()
    if slot not in (GAIN, PAN, BREATH, EXPRESSION, VIBRATO)
}
log = logging.getLogger(__name__)

Value = str | float


class Choice(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    chosen: Value
    instead_of: Value  # what the settings gave then. Once they give anything else, they win


Choices = dict[tuple[int, str], Choice]  # by part, counted from 0, and by what was chosen


class _File(msgspec.Struct, forbid_unknown_fields=True):
    version: Literal[1]
    parts: dict[Annotated[int, msgspec.Meta(ge=1, le=PARTS)], dict[str, Choice]]


def state_folder() -> Path:
    if named := os.environ.get("STATE_DIRECTORY"):  # by systemd
        return Path(named.partition(":")[0])
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "gamakam"


class Memory:
    """Making one brings back what was saved."""

    def __init__(self, player: Player) -> None:
        self._player = player
        self._saved: Choices = {}
        if player.settings.remember:
            self._saved = _read(self._path)
            _restore(player, self._saved)
        self._seen: Choices = {}
        self._glanced: object = None
        self._restored_at = int(player.synth.engine.inbox.written[0])
        self._changed_s = self._clean_s = self._spent_until_s = time.monotonic()
        self._writer: threading.Thread | None = None
        self._failure = ""

    @property
    def _path(self) -> Path:
        return state_folder() / f"{self._player.settings.name}.json"

    def tend(self) -> None:
        """Call this a few times a second. A thread does the writing, so a slow card delays no message."""
        now_s = time.monotonic()
        if self._seen == self._saved:
            self._clean_s = now_s
        choices, glance = self._seen, self._glance()
        if (glance is None or glance != self._glanced) and (choices := self._choices()) != self._seen:
            self._seen, self._changed_s = choices, now_s
        self._glanced = glance
        is_due = now_s - self._changed_s >= SETTLE_S or now_s - self._clean_s >= PERIOD_S
        is_allowed = self._spent_until_s - now_s < BURST * PERIOD_S
        if choices != self._saved and is_due and is_allowed and self._is_idle(0):
            self._spent_until_s, self._clean_s = max(self._spent_until_s, now_s) + PERIOD_S, now_s
            self._save(choices)

    def close(self) -> None:
        if self._is_idle(CLOSE_S) and (choices := self._choices()) != self._saved:
            self._save(choices)
            self._is_idle(CLOSE_S)

    def _is_idle(self, wait_s: float) -> bool:
        if self._writer:
            self._writer.join(wait_s)
        return not (self._writer and self._writer.is_alive())

    def _is_watching(self) -> bool:
        return self._player.settings.remember and self._player.synth.meters.settled >= self._restored_at

    def _glance(self) -> object:
        """All that the choices are worked out from, which is much quicker to compare than they are."""
        if not self._is_watching():
            return None
        player, now = self._player, self._player.now
        with player.synth.sending():
            player.follow_midi()
            named = [
                (each.instrument.at(now), each.tuning.at(now), each.gamaka.at(now)) for each in player.parts
            ]
        return player.configured, named, np.asarray(player.synth.engine.parts)["controls"].tobytes()

    def _choices(self) -> Choices:
        """One that still stands keeps what it replaced, so that an edit wins even after a reload."""
        if not self._is_watching():
            return self._saved
        player = self._player
        choices: Choices = {}
        with player.synth.sending():
            player.follow_midi()
            for number in range(PARTS):
                configured = _configured(player, number)
                for key, value in _playing(player, number).items():
                    if value != configured[key]:
                        earlier = self._seen.get((number, key))
                        replaced = (
                            earlier.instead_of if earlier and earlier.chosen == value else configured[key]
                        )
                        choices[number, key] = Choice(value, replaced)
        return choices

    def _save(self, choices: Choices) -> None:
        def write() -> None:
            try:
                _write(self._path, choices)
                self._saved, self._failure = choices, ""
            except ValueError as error:
                if self._failure != str(error):
                    log.warning("The parts' choices are not saved: %s", error)
                self._failure = str(error)

        self._writer = threading.Thread(target=write, name="remembering", daemon=True)
        self._writer.start()


def _values(instrument: str, tuning: Tuning, gamaka: str) -> dict[str, Value]:
    kind = "raga" if tuning.raga else "makam" if tuning.makam else "tuning"
    tonic: Value = next((name for name, commas in AHENKS.items() if commas == tuning.ahenk_commas), "none")
    if tuning.tonic_pitch is not None:
        tonic = round(hz_of_pitch(tuning.tonic_pitch), 9)
    return {
        "instrument": instrument,
        "system": f"{kind} {tuning.system.name}",
        "tonic": tonic,
        "gamaka": gamaka,
    }


def _configured(player: Player, number: int) -> dict[str, Value]:
    controls = {f"set/{name}": round(CONTROL_OF_SLOT[slot].default, 4) for name, slot in _SLOTS.items()}
    return _values(*player.configured[number]) | controls


def _playing(player: Player, number: int) -> dict[str, Value]:
    part, now, levels = player.parts[number], player.now, player.synth.engine.parts[number].controls
    controls = {f"set/{name}": round(float(levels[slot]), 4) for name, slot in _SLOTS.items()}
    return _values(part.instrument.at(now), part.tuning.at(now), part.gamaka.at(now)) | controls


def _restore(player: Player, choices: Choices) -> None:
    for (number, key), choice in choices.items():
        if _configured(player, number).get(key) == choice.instead_of:
            try:
                with player.synth.sending():
                    _choose(PartAt(player, number, 0), key, choice.chosen)
            except ValueError as error:
                log.warning("Part %d does not get back its %s: %s", number + 1, key, error)


def _choose(part: PartAt, key: str, value: Value) -> None:
    if key == "tonic":
        part.set_tuning(arguments.on_tonic(part.tuning, value))
    elif key == "gamaka":
        part.set_every_gamaka(gamakas().name(arguments.text(value, key)))
    else:
        if key == "system":
            key, _, value = arguments.text(value, key).partition(" ")
            if key not in ("raga", "makam", "tuning"):
                raise ValueError(f"{quoted(key)} is no raga, makam or tuning")
        perform(part.player, f"/part/{part.number + 1}/{key}", [value])


def _read(path: Path) -> Choices:
    if not os.path.exists(path):
        return {}
    try:
        parts = msgspec.json.decode(read_bytes(path, MAX_BYTES), type=_File).parts
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        aside = path.with_suffix(".damaged")
        with suppress(OSError):
            path.replace(aside)
        log.warning("%s is damaged (%s), so it is set aside as %s", path, error, aside.name)
        return {}
    return {(number - 1, key): choice for number, part in parts.items() for key, choice in part.items()}


def _write(path: Path, choices: Choices) -> None:
    """After a power cut at any moment, the file is the old one or the new."""
    parts: dict[int, dict[str, Choice]] = {}
    for (number, key), choice in choices.items():
        parts.setdefault(number + 1, {})[key] = choice
    with drafted(path) as draft:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(msgspec.json.format(msgspec.json.encode(_File(1, parts))))
            file.flush()
            os.fsync(file.fileno())
    with suppress(OSError):  # the new name, too, has to reach the card
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
