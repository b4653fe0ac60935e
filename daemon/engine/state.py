"""All that the callback knows, as one block of memory."""

from collections.abc import Sequence
from enum import IntEnum, auto

import numpy as np

from ...voices.dsp.curves import Ramp
from ...voices.dsp.lanes import LANES
from ...voices.dsp.memory import Doubles, Floats, Ints, Struct, array
from ...voices.model import Cue, Wires
from ..sizes import KEYS
from .bus import SPAN, Bus
from .context import Context
from .effects.shaping import Shaper
from .events import Event, Mode, Schedule
from .ornament import Gamaka
from .part import PARTS, Mapping, Note, Part
from .path import Path
from .reverb import Reverb
from .rings import Inbox, Tap
from .scale import LOWEST_NOTE, Scale

MAX_POLYPHONY = 1024
SPARE_SLOTS = 16
MAX_SLOTS = 2 * MAX_POLYPHONY + SPARE_SLOTS  # a stolen voice fades out in a slot of its own
STORED_TUNINGS = 32
BODIES = 2 * PARTS
TRACE_FRAMES, TRACE_ROWS = 2 * SPAN, 512


class Status(IntEnum):
    """A voice's life, from last to first. A lower one is less missed."""

    FREE = 0
    FADING = auto()  # stolen or cut off, and on its way out
    RELEASED = auto()
    PEDALLED = auto()
    HELD = auto()


class Voice(Struct):
    status: Status  # what a search of the pool reads comes first, on one cache line
    part: int
    mono: bool
    presence: float  # how loud and how new it was at the end of the last whole span
    born: int
    sound: int
    render: int
    state: int
    body: int  # the address of the Body that it feeds, or 0; a body's is its own
    owns_body: bool  # it renders that Body itself, and no other voice feeds it
    latched: bool  # by the sostenuto pedal
    note: Note

    frame: int  # rendered up to here
    released: int
    cue: Cue
    left: Ramp
    right: Ramp
    pan: float
    left_share: float  # as that pan gives them
    right_share: float
    left_gain: float
    right_gain: float
    fade: Ramp
    fade_frames: float
    silent_at: int

    blown: bool  # breath alone sets its loudness
    driven: bool
    energy: float  # of the tick so far
    power: float
    quiet_frames: int
    finished: bool
    path: Path
    shaper: Shaper


class Body(Struct):
    """What the voices of one instrument on one part share. It plays as a voice whose input is their sends."""

    voice: Voice
    users: int
    send: Floats = array(np.float32, SPAN + LANES)


class Meters(Struct):
    """What Python reads. Each is one word, so a read is never torn."""

    settled: int  # parcels are freed by the first three, so they are stored and loaded in order
    frame: int  # every event before this frame, with a serial below `settled`, has taken effect
    panic_serial: int
    chosen_at: int  # counts the changes that MIDI has made to what Python keeps a copy of
    cycles: int
    voices: int
    notes: int
    stolen: int
    shed: int
    load: float  # the callback's share of each period, smoothed; 0 where time does not press
    faults: int
    peak: float


SETTLED_AT, FRAME_AT, PANIC_SERIAL_AT = 0, 8, 16  # in bytes, from the start of the meters


class Tracer(Struct):
    """Levels and pitches for the panel. The ring waits for no reader: one that falls behind misses rows."""

    written: int  # first, so that its address is the record's
    on: bool
    peak: float  # since the last row
    births: Ints = array(np.int64, PARTS)  # of the voices in the last row
    peaks: Floats = array(np.float32, TRACE_ROWS)
    pitches: Floats = array(np.float32, TRACE_ROWS, PARTS)


class Engine(Struct):
    rate_hz: float
    smoothing: float  # the share of its way that a control covers in a tick
    catch_up: int  # the address of voice.catch_up
    now: int
    stirred_at: int  # the last frame on which anything happened or rang
    own_buses: int  # the first parts may have outputs of their own
    mode: Mode  # what a reset gives every part
    zone_master: int  # and the MPE zone that a reset sets up, if it has members
    zone_members: int
    member_semitones: float  # their bend range
    sensed_until: int  # a source that sends active sensing counts as gone on this frame; or NEVER
    meters: Meters
    event: Event  # the one being applied

    polyphony: int
    allowed: int  # fewer, while the processor cannot keep up
    shed_until: int
    worths: Doubles = array(np.float64, MAX_SLOTS)
    slots: int
    active: int
    order: Ints = array(np.int64, MAX_SLOTS)  # the active voices, oldest first, and then the free ones
    voices: Sequence[Voice] = array(Voice, MAX_SLOTS)
    bodies: Sequence[Body] = array(Body, BODIES)
    parts: Sequence[Part] = array(Part, PARTS)
    pressed: Note  # the one being started
    lent_part: int  # a part whose own scale is set aside for one note, or -1
    set_aside: Scale
    context: Context  # and its place in the melody
    chosen: Gamaka  # and its automatic gamaka
    gamakas: Sequence[Gamaka] = array(Gamaka, LOWEST_NOTE)  # by the number of their keyswitch

    mappings: Sequence[Mapping] = array(Mapping, 128)  # by controller
    channel_pressure: Mapping
    key_pressure: Mapping
    member_pressure: Mapping  # a channel's, in an MPE zone
    programs: Ints = array(np.int64, 256)  # two banks of the addresses of Sounds, each 0 until it is ready
    systems: Ints = array(np.int64, 3 * 128)  # and of Scales: melakartas, janyas and makams
    pitches: Doubles = array(np.float64, KEYS)  # a retuning on its way to the parts
    stored_count: int
    stored_programs: Ints = array(np.int64, STORED_TUNINGS)
    stored_pitches: Doubles = array(np.float64, STORED_TUNINGS, KEYS)

    wires: Wires
    buses: Sequence[Bus] = array(Bus, 1 + PARTS)  # the main mix is the first
    room: Bus  # what is sent to the reverb
    reverb: Reverb
    hall: int  # the addresses of the Hall and of each part's Delay while they ring, or 0
    delays: Ints = array(np.int64, PARTS)
    ringing_delays: int

    schedule: Schedule
    inbox: Inbox
    tap: Tap
    tracer: Tracer
