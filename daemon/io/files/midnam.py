"""A MIDNAM document, from which a DAW learns the names of programs, controllers and keys."""

from collections import defaultdict
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ...control.banks import controller_names
from ...control.settings import Settings
from ...controllers import BANK_SELECT, OWN_BANK, OWN_PROGRAMS, PROGRAMS
from ...engine.part import PARTS
from ...engine.scale import LOWEST_NOTE
from ...music.degrees import key_names
from ...music.gamakas import gamakas
from ...music.tuning import Tuning

_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE MIDINameDocument PUBLIC "-//MIDI Manufacturers Association//DTD MIDINameDocument 1.0//EN" \
"http://www.midi.org/dtds/MIDINameDocument10.dtd">
"""


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    return SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})


def _add_bank(name_set: Element, name: str, number: int, programs: dict[int, str]) -> None:
    bank = _add(name_set, "PatchBank", Name=name)
    commands = _add(bank, "MIDICommands")
    _add(commands, "ControlChange", Control=BANK_SELECT, Value=number)
    _add(commands, "ControlChange", Control=BANK_SELECT + 32, Value=0)
    patches = _add(bank, "PatchNameList")
    for program, instrument in sorted(programs.items()):
        _add(patches, "Patch", Number=program, Name=instrument, ProgramChange=program - 1)


def midnam_text(settings: Settings) -> str:
    channels: dict[Tuning, list[int]] = defaultdict(list)
    for channel in range(1, PARTS + 1):
        channels[settings.of_part(channel).make_tuning()].append(channel)
    titles = {each: f"{each.system.name} on {each.describe()['tonic_hz']:.1f} Hz" for each in channels}
    sets = {tuning: f"{title}, from channel {channels[tuning][0]}" for tuning, title in titles.items()}

    document = Element("MIDINameDocument")
    _add(document, "Author").text = "gamakam"
    device = _add(document, "MasterDeviceNames")
    _add(device, "Manufacturer").text = "gamakam"
    _add(device, "Model").text = f"gamakam: {', '.join(titles.values())}"  # a DAW lists files by this
    assignments = _add(_add(device, "CustomDeviceMode", Name="Default"), "ChannelNameSetAssignments")
    for tuning, name in sets.items():
        name_set = _add(device, "ChannelNameSet", Name=name)
        available = _add(name_set, "AvailableForChannels")
        for channel in channels[tuning]:
            _add(assignments, "ChannelNameSetAssign", Channel=channel, NameSet=name)
            _add(available, "AvailableChannel", Channel=channel, Available="true")
        _add(name_set, "UsesNoteNameList", Name=name)
        _add(name_set, "UsesControlNameList", Name="Controllers")
        _add_bank(name_set, "Instruments", 0, PROGRAMS | settings.programs)
        _add_bank(name_set, "More instruments", OWN_BANK, OWN_PROGRAMS)
    for tuning, name in sets.items():
        notes = _add(device, "NoteNameList", Name=name)
        for key, label in sorted(_labels(tuning).items()):
            _add(notes, "Note", Number=key, Name=label)
    controls = _add(device, "ControlNameList", Name="Controllers")
    for number, name in sorted(controller_names(settings).items()):
        _add(controls, "Control", Type="7bit", Number=number, Name=name)
    indent(document)
    return f"{_HEAD}{tostring(document, 'unicode')}\n"


def _labels(tuning: Tuning) -> dict[int, str]:
    switches = {key for key in range(LOWEST_NOTE) if not tuning.keyboard().rising[key] >= LOWEST_NOTE}
    names = {key: name for key, name in key_names(tuning).items() if key not in switches}
    for name, gamaka in gamakas().items():
        if gamaka.number in switches:
            names[gamaka.number] = f"gamaka: {name}"
    return names
