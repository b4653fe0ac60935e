"""Events, and the schedule that puts them in order on the sample clock."""

from collections.abc import Sequence
from enum import IntEnum, auto

from ...voices.dsp.compiler import inlined, kernel
from ...voices.dsp.memory import Struct, array, copy

SCHEDULE_SIZE = 16_384
NEVER = 2**62
ANY = -2  # matches every source, channel or serial
FIRST_LIVE_SERIAL = 2**60  # JACK's MIDI counts from here, so on one frame it follows what came by the ring


class Source(IntEnum):
    """Where a note came from."""

    DRONE = -1
    OSC = 0
    MIDI = 1
    FIRST_OWN = 2  # from here on, each browser and each piece that the daemon plays itself has a number


class Mode(IntEnum):
    """Whether a part's overlapping notes sound together, or are joined."""

    OWN = 0  # as its instrument prefers
    POLY = auto()
    MONO = auto()


class Kind(IntEnum):
    """What an event does, and the fields that it uses."""

    NOTE_ON = auto()  # key, pitch (NaN for its own), value (velocity), frames (0 if untimed), gain and on,
    # and as its parcel any Effects, which are copied
    NOTE_OFF = auto()  # key
    NOTE_END = auto()  # serial: the engine's own end of a note that came with a length
    MIDI = auto()  # index: up to three bytes, the status lowest
    SYSEX = auto()  # parcel: its bytes; index: their number
    NEXT_CONTROL = auto()  # index, value: a model's control, for the next note alone
    BEND = auto()  # value, in semitones
    CONTROL = auto()  # index, value
    SOUND = auto()  # parcel: a Sound, which outlives the engine
    SCALE = auto()  # parcel: a Scale, which is copied
    NEXT_SCALE = auto()  # parcel: a Scale that holds until the end of the next NOTE_ON or SIDE_STRINGS
    REPERTOIRE = auto()  # parcel: the automatic gamakas for a part that MIDI has put in the system `index`
    GAMAKA = auto()  # parcel: a Gamaka for the sounding note, or else the next; it is copied
    NEXT_GAMAKA = auto()  # parcel: a Gamaka for the next note; it is copied
    EVERY_GAMAKA = auto()  # parcel: a Gamaka for every note; it is copied
    DRONE = auto()  # parcel: the Sound that drones on the part's tonic, or none
    SIDE_STRINGS = auto()  # value (velocity; 0 only damps them), gain and pan
    LIFT = auto()  # index: a source whose note-offs will never come
    PANIC = auto()


class Event(Struct):
    frame: int
    serial: int  # orders the events of one frame
    kind: Kind
    part: int
    index: int
    parcel: int
    frames: int
    key: float
    pitch: float
    value: float
    gain: float
    pan: float
    cut: int  # a note cuts off the earlier ones of its group; below 0, only those of its instrument
    mode: Mode  # of this note alone, where its part has been given none
    source: int


class Schedule(Struct):
    """A binary heap of events, the earliest first."""

    count: int
    moving: Event  # on its way to another place in the heap
    heap: Sequence[Event] = array(Event, SCHEDULE_SIZE)


@inlined
def source_of(event: Event) -> int:
    unnamed_midi = event.kind == Kind.MIDI and event.source == Source.OSC  # OSC is every event's default
    return Source.MIDI.value if unnamed_midi else event.source


@inlined
def _before(a: Event, b: Event) -> bool:
    return a.frame < b.frame or (a.frame == b.frame and a.serial < b.serial)


@inlined
def next_frame(schedule: Schedule) -> int:
    return schedule.heap[0].frame if schedule.count else NEVER


@kernel
def add(schedule: Schedule, event: Event) -> None:
    """Copy an event in. The caller has seen that there is room."""
    i = schedule.count
    schedule.count += 1
    while i > 0 and _before(event, schedule.heap[(i - 1) // 2]):
        copy(schedule.heap[i], schedule.heap[(i - 1) // 2])
        i = (i - 1) // 2
    copy(schedule.heap[i], event)


@kernel
def take(schedule: Schedule, into: Event) -> None:
    """Move the earliest event out."""
    heap = schedule.heap
    copy(into, heap[0])
    schedule.count -= 1
    last, i = heap[schedule.count], 0
    while 2 * i + 1 < schedule.count:
        child = 2 * i + 1
        if child + 1 < schedule.count and _before(heap[child + 1], heap[child]):
            child += 1
        if not _before(heap[child], last):
            break
        copy(heap[i], heap[child])
        i = child
    copy(heap[i], last)


@kernel
def drop_before(schedule: Schedule, serial: int, source: int) -> None:
    """Forget the events of a source, or of ANY, that were sent before the one with this serial."""
    count, schedule.count = schedule.count, 0
    for i in range(count):
        if schedule.heap[i].serial > serial or source not in (ANY, schedule.heap[i].source):
            copy(schedule.moving, schedule.heap[i])
            add(schedule, schedule.moving)
