"""What the daemon needs of a way out for its audio."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

from ...engine.synth import Synth
from .callbacks import Link


class UnavailableError(ValueError):
    """This way out cannot be used on this machine now."""


class Output(Protocol):
    kind: str
    description: str
    rate_hz: int
    link: Link

    def start(self, synth: Synth) -> None: ...
    def failure(self) -> str | None: ...
    def tend(self, keyboards: Sequence[str]) -> None: ...
    def needs_watching(self) -> bool: ...
    def lost_a_keyboard(self) -> bool: ...
    def close(self) -> None: ...


@contextmanager
def muted_stderr() -> Iterator[None]:
    """libjack and ALSA print a screenful when there is nothing to connect to. We say it in one line."""
    sys.stderr.flush()
    kept = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
