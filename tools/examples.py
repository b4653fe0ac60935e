"""Renders docs/sounds, the examples that the README links: the opening of a shipped score for each."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

SOUNDS = Path(__file__).parents[1] / "docs" / "sounds"
SECONDS, FADE_S, PEAK = 12, 1.5, 0.7
ON_THE_VENU = "kalyani", "--instrument", "venu", "--tonic", "D5"
EXAMPLES = {
    "venu": ("mohanam",),
    "ud": ("ussak",),
    "ney": ("segah",),
    "kanun": ("hicaz",),
    "veena": ("hamsadhwani",),
    "voice": ("kalyani",),
    "tanpura": ("sruti",),
    "lute": ("greensleeves",),
    "flute": ("au-clair-de-la-lune",),
    "khlui": ("thai",),
    "fof-piano": ("greensleeves", "--instrument", "fof-piano"),
    "plain": (*ON_THE_VENU, "--gamaka", "none"),
    "gamakas": ON_THE_VENU,
}


def write(name: str, arguments: tuple[str, ...]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        whole = Path(folder, "whole.wav")
        command = [Path(sys.executable).with_name("gamakam"), "render", *arguments, "-o", whole]
        subprocess.run(command, check=True, capture_output=True)
        audio, rate_hz = soundfile.read(whole)
    audio = audio[: SECONDS * rate_hz]
    fade = np.minimum(np.arange(len(audio))[::-1] / (FADE_S * rate_hz), 1) ** 2
    audio *= PEAK / abs(audio).max() * fade[:, None]
    with soundfile.SoundFile(SOUNDS / f"{name}.ogg", "w", rate_hz, 2, compression_level=0.7) as file:
        for second in range(SECONDS):  # the Vorbis encoder keeps what it is given on the stack
            file.write(audio[second * rate_hz : (second + 1) * rate_hz])


if __name__ == "__main__":
    SOUNDS.mkdir(exist_ok=True)
    for name in sys.argv[1:] or EXAMPLES:
        write(name, EXAMPLES[name])
