"""What MIDI can choose inside the callback: the tables of controllers, gamakas, programs, ragas and makams.

Instruments and tunings take time to prepare, so each is published when it is ready.
"""

import logging
from typing import Any

from ...voices.dsp.memory import address_of
from ..controllers import CONTROLLERS, OWN_PROGRAMS, PROGRAMS, Action
from ..engine.part import Mapping
from ..engine.rings import publish
from ..engine.synth import CONTROL_OF_SLOT, Synth
from ..music.gamakas import Rendition, gamakas
from ..music.numbers import with_system
from ..music.tuning import Tuning
from ..names import Catalog
from .parcels import Sounds, pack_gamaka, pack_keyboard, pack_repertoire
from .settings import Settings

SYSTEM_ACTIONS = Action.RAGA, Action.HIGH_RAGA, Action.MAKAM  # 128 systems each
MAPPABLE = Catalog(
    "controller", dict.fromkeys([*CONTROLLERS, *(each.name for each in CONTROL_OF_SLOT.values())])
)
_PRESSABLE = Catalog("control", {"none": None} | {each.name: each.name for each in CONTROL_OF_SLOT.values()})
_SWEPT_TO = {"singer": 8}  # a stored controller value must go on choosing the singer that it chose
log = logging.getLogger(__name__)


def controller_names(settings: Settings) -> dict[int, str]:
    """What each controller number does. The user's choices displace the usual ones."""
    chosen = {MAPPABLE.name(name): number for name, number in settings.controllers.items()}
    usual = {each.number: name for name, each in CONTROLLERS.items() if name not in chosen}
    return usual | {number: name for name, number in chosen.items() if number >= 0}


def pressure_names(settings: Settings) -> dict[str, str | None]:
    """The control that each kind of pressure sets, by the engine's name for the kind."""
    typed = {
        "channel_pressure": settings.channel_pressure or "vibrato",
        "member_pressure": settings.channel_pressure or "breath",
        "key_pressure": settings.key_pressure,
    }
    return {kind: _PRESSABLE.find(name) for kind, name in typed.items()}


class Banks:
    def __init__(self, settings: Settings, synth: Synth, sounds: Sounds) -> None:
        self._engine: Any = synth.engine
        self._sounds = sounds
        self._scales: dict[int, Any] = {}
        self.configure(settings)

    def configure(self, settings: Settings) -> None:
        """The callback may read a table as it changes, but no mix of old and new entries is unsafe."""
        self._tuning = Tuning().with_intonation(settings.intonation)
        programs = PROGRAMS | {n: self._sounds.files.name(name) for n, name in settings.programs.items()}
        programs |= {128 + n: name for n, name in (programs | OWN_PROGRAMS).items()}
        self._programs = programs if settings.program_change else {}
        self._engine.programs[:] = 0
        for system, scale in [*self._scales.items()]:
            if tuning := with_system(self._tuning, system):
                scale.base[0] = pack_keyboard(tuning)  # in place, where the engine looks for it
        for number, part in enumerate(self._engine.parts, 1):
            home = settings.controls_of_part(number)
            part.home_gain, part.home_pan = home["gain"], home["pan"]
        names = controller_names(settings)
        for number in range(128):
            self._engine.mappings[number] = _mapping(names.get(number))
        for kind, name in pressure_names(settings).items():
            self._engine[kind] = _mapping(name)
        for gamaka in gamakas().values():
            if gamaka.number is not None:
                self._engine.gamakas[gamaka.number] = pack_gamaka(Rendition(gamaka))

    def prepare_all(self) -> None:
        """For JACK's MIDI, which Python never sees coming."""
        for program in range(len(self._engine.programs)):
            self._prepare_program(program)
        for system in range(len(self._engine.systems)):
            self._prepare_system(system)
        self._sounds.prepare_all()

    def prepare_for(self, message: bytes) -> None:
        if message[0] >> 4 == 0xC:
            for bank in 0, 128:  # the part's may yet change before this is played
                self._prepare_program(bank + (message[1] & 0x7F))
        elif (
            message[0] >> 4 == 0xB
            and (action := self._engine.mappings[message[1] & 0x7F].action) in SYSTEM_ACTIONS
        ):
            self.prepare_gamakas(128 * SYSTEM_ACTIONS.index(action) + (message[2] & 0x7F))

    def prepare_gamakas(self, system: int) -> Any:
        """A raga's automatic gamakas are too large to pack for every raga. Returns them, if there are any."""
        tuning = self._prepare_system(system)
        if not (tuning and tuning.raga):
            return None
        repertoire = pack_repertoire(tuning.raga)
        scale = self._scales[system]
        publish(address_of(scale) + scale.dtype.fields["repertoire"][1], address_of(repertoire))
        return repertoire

    def _prepare_program(self, program: int) -> None:
        if name := self._programs.get(program + 1):
            try:
                publish(address_of(self._engine.programs) + 8 * program, address_of(self._sounds[name]))
            except ValueError as error:
                self._programs = {n: each for n, each in self._programs.items() if each != name}
                log.warning("Skipping %s", error)

    def _prepare_system(self, system: int) -> Tuning | None:
        if (tuning := with_system(self._tuning, system)) and system not in self._scales:
            scale = self._scales.setdefault(system, pack_keyboard(tuning))
            publish(address_of(self._engine.systems) + 8 * system, address_of(scale))
        return tuning


def _mapping(name: str | None) -> Mapping:
    mapping = Mapping.new()
    if name is None:
        return mapping
    mapping.action = CONTROLLERS[name].action if name in CONTROLLERS else Action.CONTROL
    for slot, control in CONTROL_OF_SLOT.items():
        if control.name == name:
            mapping.slots[mapping.count] = slot
            mapping.count += 1
            mapping.low, mapping.high = control.low, _SWEPT_TO.get(name, control.high)
            within = control.low < control.default < control.high and not control.positions
            mapping.middle = (
                control.default if within else mapping.low + (mapping.high - mapping.low) * 64 / 127
            )
    return mapping
