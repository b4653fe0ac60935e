"""How often and how much makam players ornament a note, as tools/measure_manners.py found it."""

from functools import cache

import msgspec

from ..storage import SHIPPED, read_toml

Quartiles = tuple[float, float, float]
SIDES = "rising", "level", "falling"  # how a note is reached; after a rest, it is level


class Approach(msgspec.Struct, forbid_unknown_fields=True):
    carpma_chance: float
    slide_chance: float
    slide_s: Quartiles
    fall_cents: Quartiles  # across a long note


class Manner(msgspec.Struct, forbid_unknown_fields=True):
    carpma_s: Quartiles
    vibrato_cents: Quartiles  # each way
    vibrato_hz: Quartiles
    rising: Approach
    level: Approach
    falling: Approach


@cache
def manners() -> dict[str, Manner]:
    """Those of `blown`, `plucked` and `levered` instruments."""
    return read_toml(SHIPPED / "manners.toml", dict[str, Manner])
