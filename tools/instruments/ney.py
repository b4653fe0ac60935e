"""The Turkish ney, from one scale by one player: its trends over pitch, and not its single notes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from scipy import ndimage

from gamakam.voices.dsp.breath import BANDS_HZ, Wind, WindNote
from gamakam.voices.dsp.waves import pitches_of
from gamakam.voices.fit.analysis import Tone, analyse, settled
from gamakam.voices.fit.recordings import read_folder
from gamakam.voices.harmonic.file import HARMONICS, Note
from gamakam.voices.harmonic.fit import fit
from gamakam.voices.instrument import Envelope, Instrument, Transition, Vibrato

SOURCE = (
    "It rests on one short recording: an unlabelled scale of 33 s, which is only inferred to be a ney's "
    "(miracatici/MakamBox). Ten of its notes were measured, and smoothed over pitch. The hiss was lowered, "
    "as for a microphone further off. The register below 380 Hz was not recorded, and is chosen, as are the "
    "slurs. The change with pressure is a concert flute's (Ixox Flute, by Xavier Hosxe, CC BY 4.0). The "
    "vibrato is from pitch tracks of five ney players (CompMusic, MTG-UPF, CC BY-NC-SA 4.0)."
)
HELD_OUT_S = (4.4, 6.7), (11.1, 13.2), (17.8, 20.2), (24.9, 27.4)  # every third note, kept to test on
RECORDED_KEYS, SMOOTHING_SEMITONES = range(67, 89, 3), 2.5
# The lowest and highest key of each register. The pipe's own lowest note is G3.
REGISTERS = {1: (55, 66), 2: (67, 74), 3: (75, 81), 4: (82, 89)}
LOWEST = Note(hz=220, harmonics_db=[0, -6, -12, -17, -24, -30, -34, -38, -41, -44])
VELOCITIES = 40, 102, 127  # the recording is taken for the middle one
WAVERING_HZ = 900  # the player's higher notes have vibrato, which is measured as noise and wander too
BAND_HZ = 200  # the fitter hears this much of the breath with each harmonic
CUTOFF_HZ = 1800  # read from the spectra of the fitted notes, whose breath shows no resonance above 2 kHz
CLOSE_DB = 4  # the hiss at the lips, which a listener hears less of than this microphone did


def make(data: Path) -> Instrument:
    scale = read_folder(data / "phrases" / "ney-makambox")
    kept = [note for note in scale if not any(start < (note.start_s or 0) < end for start, end in HELD_OUT_S)]
    steady = fit([note for note in kept if note.hz < WAVERING_HZ])
    tones = settled([analyse(note, HARMONICS) for note in kept])
    level_db, peak_db, *hiss_db = np.median(
        [[note.level_db, note.peak_db, *note.hiss_db] for note in steady.wind.notes], axis=0
    )
    # Every note has one narrow hump at 4 kHz, in breath and harmonics alike. Half is laid to the microphone.
    hump_db = np.maximum(hiss_db - ndimage.median_filter(hiss_db, 3, mode="nearest"), 0) / 2
    hiss_db = np.array(hiss_db) - hump_db
    hiss_db[:3] = hiss_db[3]  # the room's rumble
    # The pipe's resonances are wider than the model's, so those about the note keep all of their hiss.
    hiss_db[BANDS_HZ < 1200] += CLOSE_DB
    winds = [
        WindNote(
            hz=_hz(key),
            level_db=round(level_db - CLOSE_DB),
            peak_db=round(peak_db + CLOSE_DB),
            register=register,
            hiss_db=(hiss_db - hiss_db.max()).round().tolist(),
        )
        for register, keys in REGISTERS.items()
        for key in keys
    ]
    notes = [LOWEST, *(_smoothed(tones, key, hump_db) for key in RECORDED_KEYS)]
    pressure_db = _pressure_db(data)
    return replace(
        steady,
        description="Turkish reed flute",
        source=SOURCE,
        keys=(55, 89),  # from the pipe's own note to the highest that was recorded
        mode="mono",
        rise=Transition(seconds=0.06, pitch=[0, 0.04, 0.5, 0.93, 1], level=[1, 0.98, 0.95, 0.99, 1]),
        fall=Transition(seconds=0.06, pitch=[0, 0.05, 0.5, 0.92, 1], level=[1, 0.9, 0.75, 0.9, 1]),
        vibrato=Vibrato(rate_hz=4.2, depth_cents=50, delay_s=0.2),
        # The recorded notes end in their room's ring, so only the time is theirs.
        release=Envelope(seconds=steady.release.seconds, level=[1, 0.62, 0.22, 0.05, 0]),
        notes=[_blown(note, velocity, pressure_db) for velocity in VELOCITIES for note in notes],
        wind=Wind(attack_db=steady.wind.attack_db, notes=winds, cutoff_hz=CUTOFF_HZ),
    )


def _hz(key: int) -> float:
    return round(440 * 2 ** ((key - 69) / 12), 1)


def _own_db(tone: Tone, hump_db: np.ndarray) -> np.ndarray:
    """The harmonics without the hump, or the breath that they lie in and that would be played twice."""
    (hz, power), whole = tone.noise, 10 ** (tone.levels_db / 10)
    harmonics_hz = tone.recording.hz * np.arange(1, HARMONICS + 1)
    breath = [BAND_HZ * np.median(power[abs(hz - each) < tone.recording.hz / 2]) for each in harmonics_hz]
    return 10 * np.log10(np.maximum(whole - breath, whole / 20)) - np.interp(harmonics_hz, BANDS_HZ, hump_db)


def _smoothed(tones: Sequence[Tone], key: int, hump_db: np.ndarray) -> Note:
    semitones = pitches_of([tone.recording.hz for tone in tones]) - key
    near = np.exp(-0.5 * (semitones / SMOOTHING_SEMITONES) ** 2)
    mean_db = np.average([_own_db(tone, hump_db) for tone in tones], axis=0, weights=near)
    return Note(hz=_hz(key), harmonics_db=(mean_db - mean_db[0]).tolist())


def _pressure_db(data: Path) -> np.ndarray:
    """How far each harmonic rises against the first, for a step of velocity. The scale has one dynamic."""
    flute = [analyse(note, HARMONICS) for note in read_folder(data / "recordings" / "flute-ixox")]
    velocities = [127 * tone.recording.velocity for tone in flute]
    return np.polyfit(velocities, [tone.levels_db - tone.levels_db[0] for tone in flute], 1)[0]


def _blown(note: Note, velocity: int, pressure_db: np.ndarray) -> Note:
    levels_db = note.harmonics_db + (velocity - note.velocity) * pressure_db
    return replace(note, velocity=velocity, harmonics_db=levels_db.round().tolist())
