"""One block of audio: events in order, then voices, room and limiter. Every way of playing calls this."""

import numpy as np

from ...voices.dsp.compiler import Entry, inlined, kernel
from ...voices.dsp.machine import FLUSH_DENORMALS, float_mode, set_float_mode, store_release
from ...voices.dsp.memory import Floats, Samples, copy, locate, view
from .bus import SPAN, clear
from .drones import keep_drones
from .effects.sends import choke_sends, retire_sends, run_delays
from .events import ANY, NEVER, Event, Kind, Source, add, drop_before, next_frame, take
from .keys import keys_of_source, one_key, one_note
from .limiter import limit
from .load import shed
from .midi.decoder import decode, sense
from .midi.sysex import Sysex, decode_sysex
from .notes import key_down, lift, put_gamaka, set_pedals, silence
from .ornament import Gamaka
from .part import PARTS
from .pool import ALL_PARTS, catch_up_part, interrupt_part, retire
from .rest import is_stirring
from .reverb import Hall, is_open, reverberate
from .rings import drain, record
from .scale import Scale
from .side_strings import end_side_strings, strike_side_strings
from .state import BODIES, FRAME_AT, PANIC_SERIAL_AT, SETTLED_AT, TRACE_FRAMES, Engine, Status
from .tracer import trace


@kernel
def _panic(engine: Engine, event: Event) -> None:
    for number in range(PARTS):
        silence(engine, number)
        engine.parts[number].pedal = engine.parts[number].sostenuto = False
        engine.parts[number].next_gamaka_until = engine.parts[number].switch = -1
    engine.reverb.choke_at = engine.now % SPAN
    choke_sends(engine)
    store_release(locate(engine.meters) + PANIC_SERIAL_AT, event.serial)
    drop_before(engine.schedule, event.serial, ANY)


@kernel
def _lose_source(engine: Engine, source: int) -> None:
    for number in range(PARTS):
        lift(engine, number, keys_of_source(source))
        if source == Source.MIDI:
            engine.parts[number].switch = -1
            set_pedals(engine, number, False, False)


@kernel
def _return_scale(engine: Engine) -> None:
    if engine.lent_part >= 0:
        copy(engine.parts[engine.lent_part].scale, engine.set_aside)
        engine.lent_part = -1


@kernel
def _apply(engine: Engine, event: Event) -> None:
    kind, number, part = event.kind, event.part, engine.parts[event.part]
    if (kind == Kind.MIDI or kind == Kind.SYSEX) and event.source < Source.FIRST_OWN:
        sense(engine)
    if kind == Kind.MIDI:
        decode(engine, event.index)
    elif kind == Kind.NOTE_ON:
        key_down(engine, number, number, event.key, event.pitch, event.value)
        _return_scale(engine)
        if event.frames:  # counted from now, so a late note keeps its length
            event.kind, event.frame = Kind.NOTE_END, engine.now + event.frames
            add(engine.schedule, event)
    elif kind == Kind.NOTE_OFF:
        lift(engine, number, one_key(number, event.key))
    elif kind == Kind.NOTE_END:
        lift(engine, number, one_note(event.serial))
    elif kind == Kind.SYSEX:
        decode_sysex(engine, view(Sysex, event.parcel).bytes, event.index)
    elif kind == Kind.NEXT_CONTROL:
        part.next_slot, part.next_value = event.index, event.value
    elif kind == Kind.BEND:
        interrupt_part(engine, number)
        part.bend = event.value
    elif kind == Kind.CONTROL:
        interrupt_part(engine, number)
        part.controls[event.index] = event.value
    elif kind == Kind.SOUND:
        part.sound, part.program = event.parcel, -1
    elif kind == Kind.REPERTOIRE and part.scale.system == event.index:
        part.scale.repertoire = event.parcel
    elif kind == Kind.SCALE or kind == Kind.NEXT_SCALE:
        if kind == Kind.NEXT_SCALE:
            copy(engine.set_aside, part.scale)
            engine.lent_part = number
        copy(part.scale, view(Scale, event.parcel))
    elif kind == Kind.GAMAKA or kind == Kind.NEXT_GAMAKA:
        put_gamaka(engine, number, view(Gamaka, event.parcel), kind == Kind.GAMAKA)
    elif kind == Kind.EVERY_GAMAKA:
        copy(part.every_gamaka, view(Gamaka, event.parcel))
    elif kind == Kind.DRONE:
        part.drone_sound = event.parcel
    elif kind == Kind.SIDE_STRINGS:
        strike_side_strings(engine, number, event.value)
        _return_scale(engine)
    elif kind == Kind.LIFT:
        _lose_source(engine, event.index)
        if event.index >= Source.FIRST_OWN:
            drop_before(engine.schedule, event.serial, event.index)
    elif kind == Kind.PANIC:
        _panic(engine, event)


@kernel
def _apply_before(engine: Engine, end: int) -> None:
    while next_frame(engine.schedule) < end:
        take(engine.schedule, engine.event)
        engine.now = engine.stirred_at = engine.event.frame
        _apply(engine, engine.event)


@inlined
def _put_out(out: Floats, stride: int, samples: Floats) -> None:
    for i in range(len(samples)):
        out[np.uint64(i * stride)] = samples[i]  # unsigned, so that the loop is vectorised


@kernel
def _mix_down(engine: Engine, start: int, stop: int, done: int, stride: int) -> None:
    """Finish these frames of the span, and write them out after the `done` frames of the block."""
    main = engine.buses[0]
    run_delays(engine)
    if engine.hall:
        hall = view(Hall, engine.hall)
        reverberate(hall.reverb, hall.send, main, start, stop)
    for number in range(engine.own_buses, -1, -1):  # the main mix last
        bus = engine.buses[number]
        if number:
            for i in range(start, stop):
                main.left[i] += bus.left[i]
                main.right[i] += bus.right[i]
        elif is_open(engine.reverb):
            reverberate(engine.reverb, engine.room, main, start, stop)
        peak = limit(bus.limiter, bus.left, bus.right, start, stop)
        engine.meters.peak, engine.tracer.peak = max(engine.meters.peak, peak), max(engine.tracer.peak, peak)
        left, right = view(Samples, bus.left_out).samples, view(Samples, bus.right_out).samples
        _put_out(left[done * stride :], stride, bus.left[start:stop])
        _put_out(right[done * stride :], stride, bus.right[start:stop])
    if engine.tap.on:
        record(engine.tap, main.left, main.right, start, stop)


@kernel
def _end_span(engine: Engine) -> None:
    for number in range(1 + engine.own_buses):
        clear(engine.buses[number])
    clear(engine.room)
    retire_sends(engine)
    for number in range(BODIES):
        if engine.bodies[number].voice.status != Status.FREE:
            for i in range(SPAN):
                engine.bodies[number].send[i] = 0
    if engine.now >= engine.sensed_until:
        engine.sensed_until = NEVER
        _lose_source(engine, Source.MIDI.value)
    retire(engine)
    keep_drones(engine)
    end_side_strings(engine)
    if is_stirring(engine):
        engine.stirred_at = engine.now
    if engine.tracer.on and engine.now % TRACE_FRAMES == 0:
        trace(engine)


@Entry
def process(engine: Engine, left: int, right: int, stride: int, frames: int) -> int:
    """Write `frames` frames, a sample every `stride` floats."""
    engine.buses[0].left_out, engine.buses[0].right_out = left, right
    callers_mode = float_mode()
    set_float_mode(callers_mode | FLUSH_DENORMALS)
    shed(engine)
    drain(engine.inbox, engine.schedule, engine.now)
    _apply_before(engine, engine.now + 1)  # so that a call for no frames makes room for more events
    done = 0
    while done < frames:
        start = engine.now % SPAN
        count = min(frames - done, SPAN - start)
        end = engine.now + count
        _apply_before(engine, end)
        engine.now = end
        catch_up_part(engine, ALL_PARTS)
        _mix_down(engine, start, start + count, done, stride)
        if end % SPAN == 0:
            _end_span(engine)
        done += count
    engine.meters.cycles += 1
    store_release(locate(engine.meters) + FRAME_AT, engine.now)
    store_release(locate(engine.meters) + SETTLED_AT, engine.inbox.read[0])
    set_float_mode(callers_mode)
    return 0
