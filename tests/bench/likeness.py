"""How like recordings that its fit has not seen each instrument sounds: likeness.py [INSTRUMENT...]

The distances are those of the shared likeness.py, which needs ai-edge-litert.
"""

import runpy
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from live import GAMAKAM
from support import DATA

SCORER = runpy.run_path(str(DATA.parent / "tools" / "likeness.py"))
# The recordings, the second from which they were held out or the spans that were, and a drone's Sa.
HELD_OUT = {
    "venu": (["bansuri-musicmixer/bansuri"], 17, None),
    "ney": (["ney-makambox/test"], [(4.4, 6.7), (11.1, 13.2), (17.8, 20.2), (24.9, 27.4)], None),
    "tanpura": (["tanpura-osf/Tanpura_VK_Multani"], 0, 49),
    "voice": (["voice-smstools/vignesh", *(f"voice-saraga-todi/{n}_0" for n in range(0, 30, 4))], 0, None),
    "ud": (["ud-dozan/hegazExample_0", "ud-dozan/rastExample_0"], 0, None),
    "kanun": ([f"kanun-bozkurt/qanun-{note}" for note in ("G3", "Cs4", "G4", "Cs5", "G5", "Cs6")], 0, None),
    "veena": (["veena-musicmixer/veena"], 14, None),
    "lute": (["lute-musee3d/Luth"], 30, None),
}


def distances(instrument, recording, held_out_s, sa_key):
    """In the room that suits it best, and as shipped."""
    audio, rate = soundfile.read(DATA / "phrases" / f"{recording}.flac")
    spans_s = held_out_s if isinstance(held_out_s, list) else [(held_out_s, len(audio) / rate)]
    audio = np.concatenate([audio[round(start * rate) : round(end * rate)] for start, end in spans_s])
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(path := Path(folder, "held-out.wav"), audio, rate, "FLOAT")
        real = SCORER["read"](path)
    midi, heard = SCORER["imitate"](instrument, real, sa_key), SCORER["hear"](real)[0]
    dry, shipped = (
        SCORER["play"](midi, instrument, len(real), [GAMAKAM, "render"], "", dry) for dry in (True, False)
    )
    played = SCORER["in_best_room"](heard, dry), shipped
    return [SCORER["distance"](heard, SCORER["hear"](each)[0]) for each in played]


if __name__ == "__main__":
    for name in sys.argv[1:] or HELD_OUT:
        recordings, *rest = HELD_OUT[name]
        best, shipped = np.mean([distances(name, each, *rest) for each in recordings], axis=0)
        print(f"{name:10} instrument {best:.3f}, as shipped {shipped:.3f}", flush=True)
