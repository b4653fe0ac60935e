"""All the compiled code that a daemon may come to want. `service install` runs this to fill the cache."""

import logging

from ...voices.dsp.compiler import Entry
from ...voices.dsp.workers import compile_entries
from ..engine.synth import engine_entries
from .audio.callbacks import device_process, jack_freewheel, jack_process, jack_xrun
from .audio.gate import gated_process
from .files.tape import close_for_good, swap, write_out
from .signals import keep_watch


def daemon_entries() -> list[Entry]:
    """They are loaded together: one that came later would compile while the watchdog runs, and after an
    upgrade it would not fit the rest.
    """
    audio = jack_process, device_process, jack_xrun, jack_freewheel, gated_process
    return [*engine_entries(), *audio, write_out, swap, close_for_good, keep_watch]


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s", level=logging.INFO)
    compile_entries(daemon_entries())
