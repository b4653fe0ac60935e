"""The two halves of arm.sh: `render FILE.npz` on each processor, and then `compare FOLDER`."""

import platform
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

from gamakam.daemon.control.commands import perform
from gamakam.daemon.control.parcels import instrument_files, read_instrument
from gamakam.daemon.control.player import Player
from gamakam.daemon.control.settings import Settings

RATE = 48_000
ROUNDING_DB = -80
NEON = re.compile(r"\bf(?:mla|mls|mul|add|sub)\s+v\d+\.(?:4s|2d)")


def phrase(name, path):
    """The lowest, middle and highest keys, the last with a gamaka, and their release into the reverb."""
    player, audio = Player(Settings(instrument=name), RATE), []
    low, high = read_instrument(path).keys
    for key, gamaka in (low, "none"), ((low + high) // 2, "none"), (high, "kampita"):
        perform(player, "/gamaka", [gamaka])
        perform(player, "/note", [key, 0.8, 0.7])
        audio.append(player.synth.render(RATE // 2))
    return np.concatenate([*audio, player.synth.render(RATE)])


def render(file):
    print(f"Rendering on {platform.machine()}", flush=True)
    np.savez(file, **{name: phrase(name, path) for name, path in instrument_files().items()})


def neon_instructions(entry):
    """In an entry's newest object file."""
    cached = max(entry.glob("*.code"), key=lambda path: path.stat().st_mtime).read_bytes()
    code = cached[cached.index(b"\x7fELF") :]
    listing = subprocess.run(["llvm-objdump", "-d", "-"], input=code, capture_output=True, check=True)
    return len(NEON.findall(listing.stdout.decode()))


def compare(folder):
    arm, here = (np.load(folder / name) for name in ("arm.npz", "here.npz"))
    differences = {
        name: 20 * np.log10(np.linalg.norm(arm[name] - here[name]) / np.linalg.norm(here[name]) + 1e-15)
        for name in instrument_files()
    }
    for name, difference in differences.items():
        print(f"{name:12}differs by {difference:.0f} dB")
    counts = {
        entry.name: neon_instructions(entry) for entry in sorted(folder.glob("cache/*/*.voices.*.render*"))
    }
    for name, count in counts.items():
        print(f"{name:36}{count:5} NEON arithmetic instructions")
    assert all(difference < ROUNDING_DB for difference in differences.values())
    assert counts
    assert all(counts.values())


if __name__ == "__main__":
    {"render": render, "compare": compare}[sys.argv[1]](Path(sys.argv[2]))
