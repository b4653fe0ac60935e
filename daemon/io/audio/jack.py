"""The JACK client. This is the one place that uses JACK-Client's private handles."""

import ctypes
import importlib
import threading
import time
from collections.abc import Sequence
from functools import cache
from typing import Any

from ....voices.dsp.memory import address_of
from ...control.settings import Settings
from ...engine.synth import Synth, check_rate
from ..bell import bell
from .callbacks import JackLink, attach, jack_freewheel, jack_process, jack_xrun
from .gate import Gate, gated_process, open_gate, shut_gate
from .output import UnavailableError, muted_stderr
from .pacing import c_address
from .patchbay import Patchbay

CLOSE_S = 5
FULL_LOOK_S = 30  # for what JACK gives no notice of, such as a new alias
_abandoned: list["JackOutput"] = []  # kept, since libjack still has their callbacks


@cache  # a search for a library that is not there runs the linker, and this is asked twice a second
def _library() -> Any:
    try:
        return importlib.import_module("jack")
    except OSError:
        return None


class JackOutput:
    kind = "jack"

    def __init__(self, settings: Settings, patchbay: Patchbay) -> None:
        name = settings.name
        self._jack = _library()
        if self._jack is None:
            raise UnavailableError("libjack is not installed (apt install jackd2)")
        self._is_pipewire = "PipeWire" in self._jack.version_string()
        self._callbacks = gated_process.address, jack_xrun.address, jack_freewheel.address
        self._gate, self._jack_link = Gate.new(), JackLink.new()
        self._gate.process, self._gate.link = jack_process.address, address_of(self._jack_link)
        bell().tie(self._gate.rope)
        try:
            with muted_stderr():
                self._client = self._jack.Client(name, no_start_server=True)
        except self._jack.JackOpenError:
            raise UnavailableError("no JACK server is running") from None
        self._part_outputs, self._patchbay = settings.part_outputs, patchbay
        self._midi_in = f"{name}:midi_in"
        self._unplugged = False
        self._changes = 0  # of ports and connections
        self._glanced: object = None
        self._period = 0.0
        self._shutdown_reason: str | None = None
        self.link = self._jack_link.link
        self.description = f"JACK as {name!r}"
        try:
            if self._client.name != name:
                raise ValueError(f"a JACK client is already called {name!r}; choose another with --name")
            self._activate()
            self.hold()  # PipeWire tells its true rate only to a client that it has run
        except ValueError:
            self.close()
            raise

    def start(self, synth: Synth) -> None:
        """At first, and after each `hold`."""
        attach(self.link, synth)
        synth.engine.own_buses = self._part_outputs
        try:
            if not self._jack_link.midi_in:
                self._register_ports()
                self._patchbay.restore()
            open_gate(self._gate, self.rate_hz)
        except self._jack.JackError as error:  # the server went as it was being joined
            self._shutdown_reason = f"JACK refused the client ({error})"

    def is_out_of_tune(self) -> bool:
        """The server has changed its rate, and hears silence until `hold` and `start`."""
        return self._client.samplerate != self.rate_hz

    def hold(self) -> None:
        """Let go of the engine and take the server's rate. The ports and their connections stay."""
        shut_gate(self._gate)
        check_rate(rate_hz := self._client.samplerate)
        self.rate_hz = rate_hz

    def _address(self, pointer: Any) -> int:
        return int(self._jack._ffi.cast("intptr_t", pointer))

    def _activate(self) -> None:
        client, gate, ffi, lib = self._client, self._gate, self._jack._ffi, self._jack._lib
        gate.client, gate.memset = self._address(client._ptr), c_address("memset")
        gate.get_sample_rate = self._address(lib.jack_get_sample_rate)
        gate.port_get_buffer = self._jack_link.port_get_buffer = self._address(lib.jack_port_get_buffer)
        for name in "midi_get_event_count", "midi_event_get":
            setattr(self._jack_link.midi, name, self._address(getattr(lib, f"jack_{name}")))
        process, xrun, freewheel = self._callbacks
        link = ffi.cast("void*", int(gate.link))
        lib.jack_set_process_callback(
            client._ptr, ffi.cast("JackProcessCallback", process), ffi.cast("void*", address_of(gate))
        )
        lib.jack_set_xrun_callback(client._ptr, ffi.cast("JackXRunCallback", xrun), link)
        lib.jack_set_freewheel_callback(client._ptr, ffi.cast("JackFreewheelCallback", freewheel), link)
        client.set_shutdown_callback(self._on_shutdown)
        # Debian 12's PipeWire calls only this older kind, which JACK-Client leaves out.
        self._plain_shutdown = ctypes.CFUNCTYPE(None)(lambda: self._on_shutdown(None, "it gave no reason"))
        handle = ctypes.c_void_p(int(gate.client))
        ctypes.CDLL(self._jack._libname).jack_on_shutdown(handle, self._plain_shutdown, None)
        client.set_port_connect_callback(self._on_connection, only_available=False)
        client.set_port_registration_callback(self._on_registration)
        try:
            client.activate()
        except self._jack.JackError as error:
            raise UnavailableError(f"JACK refused the client ({error})") from None

    def _register_ports(self) -> None:
        """MIDI comes last, since a DAW may send to it at once."""
        client, link = self._client, self._jack_link
        for bus in range(1 + self._part_outputs):
            prefix = f"part_{bus}_" if bus else ""
            pair = [self._address(client.outports.register(f"{prefix}out_{n}")._ptr) for n in (1, 2)]
            self._gate.outputs[2 * bus : 2 * bus + 2] = pair
            if bus:
                link.part_ports[bus - 1] = pair
            else:
                link.left, link.right = pair
        link.midi_in = self._address(client.midi_inports.register("midi_in")._ptr)

    def failure(self) -> str | None:
        return self._shutdown_reason

    def tend(self, keyboards: Sequence[str]) -> None:
        """A glance costs a small part of a look."""
        patchbay, period = self._patchbay, time.monotonic() // FULL_LOOK_S
        glance = self._changes, self._is_pipewire and self._port_names(), keyboards, patchbay.alsa_is_open
        if glance != self._glanced:
            patchbay.unsettle()
        if not patchbay.is_settled or period != self._period:
            patchbay.tend(self._client, keyboards, self._jack.JackError)
        self._glanced, self._period = glance, period

    def needs_watching(self) -> bool:
        """If not, the bell tells of any change."""
        return self._is_pipewire or not self._patchbay.is_settled

    def _port_names(self) -> list[bytes]:
        """In their order, which alone shows that PipeWire has another default sink."""
        ffi, lib, names = self._jack._ffi, self._jack._lib, list[bytes]()
        if listed := lib.jack_get_ports(self._client._ptr, ffi.NULL, ffi.NULL, 0):
            while name := listed[len(names)]:
                names.append(ffi.string(name))
            lib.jack_free(listed)
        return names

    def lost_a_keyboard(self) -> bool:
        """Since the last call."""
        if lost := self._unplugged:
            self._unplugged = False
        return lost

    def close(self) -> None:
        """libjack can wait for minutes on a server that is dying, so that wait is left to a thread."""
        open_gate(self._gate, 0)  # for no rate, in case it outlasts the wait
        if self._shutdown_reason and self._is_pipewire:
            # PipeWire 1.4 corrupts the heap when it closes a client whose server has gone.
            self._client._ptr = self._jack._ffi.NULL
            _abandoned.append(self)
            return
        closer = threading.Thread(target=lambda: self._client.close(), name="closing JACK", daemon=True)
        with muted_stderr():
            closer.start()
            closer.join(CLOSE_S)

    def _on_registration(self, port: Any, registered: bool) -> None:
        if registered:
            self._patchbay.registered.append(port.name)
        self._changes += 1
        bell().ring()

    def _on_connection(self, _source: Any, sink: Any, connected: bool) -> None:
        self._unplugged |= not connected and sink is not None and sink.name == self._midi_in
        self._changes += 1
        bell().ring()

    def _on_shutdown(self, _status: Any, reason: str) -> None:
        self._shutdown_reason = f"the JACK server has gone ({reason})"
        bell().ring()
