"""The score that a command is given, read as its flags say."""

import logging
from dataclasses import replace
from typing import Any

from ..io.files.scores import read_score
from ..music.gamakas import gamakas
from ..music.score import Score
from ..music.tuning import Tuning
from ..notation.hints import Hints

log = logging.getLogger(__name__)


def given_score(source: str, flags: dict[str, Any], keep_drums: bool, read: list[str] | None) -> Score:
    """Tells the user what its reader assumed."""
    words = tuple(word for each in read or () for word in each.replace(",", " ").split())
    hints = Hints(flags.get("raga"), flags.get("makam"), words)
    score = read_score(source, flags["tonic"], keep_drums, hints)
    for remark in score.remarks:
        log.info("%s", remark)
    return score


def with_sound(score: Score, flags: dict[str, Any]) -> Score:
    """The flags of `play` win over the score's own sound."""
    raga, makam, gamaka = flags["raga"], flags["makam"], flags["gamaka"] and gamakas().name(flags["gamaka"])
    given = {"instrument": flags["instrument"], "tonic": flags["tonic"], "gamaka": gamaka}
    sound = score.sound | {key: value for key, value in given.items() if value}
    if raga or makam:
        tuning = Tuning().with_raga(raga) if raga else Tuning().with_makam(makam)
        sound = {key: value for key, value in sound.items() if key not in ("raga", "makam", "tuning")}
        system = "raga" if raga else "makam"
        sound[system] = tuning.describe()[system] or "none"
    return replace(score, sound=sound)
