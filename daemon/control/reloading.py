"""Takes up changed settings, tunings and instruments while the music plays."""

import dataclasses
import logging
from collections.abc import Callable

from msgspec.structs import replace

from ..music.gamakas import gamakas
from ..music.repertoire import repertoire
from ..music.tuning import Tuning, makams, ragas, tunings
from .parcels import pack_repertoire, pack_tuning
from .player import PartAt, Player, check_names
from .settings import Settings

NEED_A_RESTART = (
    *("polyphony", "mode", "audio", "name", "connect", "part_outputs", "mpe", "mpe_channels", "mpe_bend"),
    *("osc_host", "osc_port", "panel", "panel_host", "panel_token"),
)
log = logging.getLogger(__name__)


def reload(player: Player, read_settings: Callable[[], Settings]) -> None:
    """A part follows the new settings wherever it still had the old. What was chosen in playing stays."""
    for catalog in tunings, ragas, makams, gamakas, repertoire, pack_repertoire, pack_tuning:
        catalog.cache_clear()
    old, new = player.settings, read_settings()
    configured = check_names(new)
    player.sounds.reread()
    for instrument, _, _ in configured:
        _ = player.sounds[instrument]
    if stale := [key for key in NEED_A_RESTART if getattr(old, key) != getattr(new, key)]:
        log.warning("A change of %s needs a restart", " and ".join(stale))
    player.settings = replace(new, **{key: getattr(old, key) for key in NEED_A_RESTART})
    player.synth.engine.reverb.amount = new.reverb
    player.banks.configure(player.settings)
    previous, player.configured = player.configured, configured
    player.follow_midi()
    for number, played in enumerate(player.parts):
        was, (instrument, tuning, gamaka) = previous[number], configured[number]
        with player.synth.sending():
            part, now = PartAt(player, number, 0), player.now
            part.set_instrument(
                instrument if played.instrument.at(now) == was[0] else played.instrument.at(now)
            )
            current = played.tuning.at(now)
            wanted = tuning if current == was[1] else _reread(current)
            if wanted != current:  # or a retuning by MIDI would be lost
                part.set_tuning(wanted)
            else:
                part.renew_repertoire()
            if (name := gamaka if played.gamaka.at(now) == was[2] else played.gamaka.at(now)) in gamakas():
                part.set_every_gamaka(name)
            for control, value in new.controls_of_part(number + 1).items():
                if value != old.controls_of_part(number + 1)[control]:
                    part.set_control(control, value)
    player.banks.prepare_all()


def _reread(tuning: Tuning) -> Tuning:
    """A raga, makam or scale as its file now has it. One that has gone stays as it was."""
    catalog = ragas() if tuning.raga else makams() if tuning.makam else tunings()
    return dataclasses.replace(tuning, system=catalog.get(tuning.system.name, tuning.system))
