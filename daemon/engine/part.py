"""A part: one MIDI channel's instrument, tuning and controls."""

from collections.abc import Sequence

import numpy as np

from ...voices.dsp.compiler import inlined
from ...voices.dsp.curves import Spline
from ...voices.dsp.memory import Doubles, Floats, Ints, Struct, array
from ...voices.instrument import MAX_SIDE_STRINGS
from ...voices.model import MAX_CONTROLS, Control
from ..controllers import Action
from .effects.shaping import Effects
from .events import Mode, Source
from .ornament import Gamaka
from .scale import Scale

PARTS = 16
CONTROL_SLOTS = 128  # these first, then MAX_CONTROLS for each model
HELD_KEYS = 16

CONTROLS = (
    Control("gain", 0, 4, 1, "level, as a factor"),
    Control("pan", -1, 1, 0, "from left to right"),
    Control("breath", 0, 1, 1, "how hard a wind instrument is blown"),
    Control("expression", 0, 1, 1, "a second level, by a square law"),
    Control("vibrato", 0, 1, 0, "depth, as a share of the instrument's widest"),
    Control("gamaka", 0, 1, 1, "automatic gamakas, from plain to as sung"),
)
GAIN, PAN, BREATH, EXPRESSION, VIBRATO, GAMAKA_AMOUNT = range(len(CONTROLS))


class Glide(Struct):
    pitch: Spline
    level: Spline


class SideStrings(Struct):
    count: int
    gain: float
    apart_s: float
    semitones: Doubles = array(np.float64, MAX_SIDE_STRINGS)


class Sound(Struct):
    """An instrument, ready to play at the engine's rate."""

    render: int  # the addresses of its model's kernels, and of their patch
    render_body: int
    patch: int
    first_control: int
    brightness: int  # the place of that control among its model's, or -1
    first_effect: int  # keys that strike a sound of their own, and so are never joined
    last_effect: int
    mono: bool
    follows_breath: bool
    plucked: bool
    room: float
    vibrato_hz: float
    vibrato_semitones: float
    vibrato_delay_s: float
    lever_semitones: float  # or 0, if its pitch slides
    side: SideStrings
    rise: Glide
    fall: Glide


class Mapping(Struct):
    """What a MIDI controller does. A control is at `middle` for the value 64."""

    action: Action
    low: float
    middle: float
    high: float
    count: int
    slots: Ints = array(np.int64, CONTROL_SLOTS // MAX_CONTROLS)


class Echo(Struct):
    """The last message of a kind that a wind controller may send as a copy of its breath."""

    frame: int
    value: float
    before: float  # the level that it found
    doubtful: bool  # it was obeyed, and is taken back if the same breath follows
    echoing: bool  # the last breath had such a copy


class Note(Struct):
    side: bool  # it is a side string's
    serial: int
    channel: int  # not its part, if it came from a member of an MPE zone
    source: int
    keyed: bool  # its pitch is its key's, so it follows a retuning
    cut: int
    slide_from: float  # portamento: a pitch, or NaN
    slide_s: float  # 0 leaves the time to the instrument
    bend: float  # these four are its own expression
    breath: float  # or NaN, to follow the part's
    timbre: float
    pressure: float
    own_slot: int  # a control for which it has its own value, or -1
    own_value: float
    timed: bool  # it came with a length
    end: int  # and so ends on this frame
    key: float
    pitch: float
    velocity: float
    gain: float  # its own, on top of the part's
    pan: float
    previous_key: float
    previous_pitch: float
    since_previous_s: float
    opens_phrase: bool
    seed: int  # of its automatic ornaments
    improvised: bool  # it has those of a makam
    effects: Effects


@inlined
def is_melody(note: Note) -> bool:
    return note.source != Source.DRONE and not note.side


class Part(Struct):
    sound: int
    mode: Mode
    program: int  # a program change that waits for its instrument to be ready, or -1
    in_own_bank: bool
    chosen_at: int  # see Meters
    master: int  # of its MPE zone; outside a zone, itself
    pedal: bool
    sostenuto: bool
    soft: bool
    legato: bool
    portamento: bool
    portamento_s: float
    portamento_key: int  # or -1
    pressure: float
    blown: bool  # MIDI has sent breath, which from then on sets the loudness in velocity's place
    breath_frame: int
    volume_echo: Echo
    pressure_echo: Echo
    member_pressure: float  # a zone member's MIDI value, or NaN until it sends one; and its timbre
    timbre: float
    vibrato_semitones: float  # NaN leaves it to the instrument
    fine: float  # these four tune it, in semitones
    coarse: float
    master_fine: float
    master_coarse: float
    master_gain: float
    home_gain: float  # what a reset returns to
    home_pan: float
    tuning_bank: int
    tuning_program: int  # with its bank, or -1
    next_slot: int
    next_value: float
    coarse_values: Ints = array(np.int64, 128)  # each controller's last value, or -1
    bend: float  # semitones from OSC, which add to the wheel's
    wheel: float  # -1 to 1
    wheel_semitones: float
    rpn: int
    notes_played: int
    last_key: float
    last_pitch: float  # NaN before the first note
    last_frame: int
    last_lifted: int  # the frame on which that note was let go, or NEVER
    falling: bool
    drone_sound: int  # or 0
    drone: int  # the address of the voice that last played it
    side_plucks: int
    side_until: int  # the frame on which its side strings are let go, or 0
    controls: Floats = array(np.float32, CONTROL_SLOTS)
    held_count: int
    held: Sequence[Note] = array(Note, HELD_KEYS)  # in mono mode, the keys to fall back to, oldest first
    scale: Scale
    every_gamaka: Gamaka
    next_gamaka: Gamaka
    switch: int  # the keyswitch that is down, or -1
    next_gamaka_until: int  # the last frame on which a new note takes it
