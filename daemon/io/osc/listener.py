"""The OSC socket: commands in, and errors and status out."""

import json
import logging
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

from ...control import arguments
from ...control.commands import COMMANDS, QUESTIONS, perform
from ...control.patterns import is_pattern, matches
from ...control.player import Player
from ...engine.bus import SPAN
from ...names import printable, quoted
from ..audio.clock import Clock
from . import codec
from .allowance import Allowance

MAX_AHEAD_S = 24 * 3600
FAR_AHEAD_S = 10  # twice as far as `play` sends
CLOCK_REPEAT_S = 24 * 3600
SENDER_REPLIES_HZ, HOST_REPLIES_HZ = 200, 2000
REPEAT_S = 60  # a looping pattern repeats its mistake for as long as it plays
MAX_WAITING = 1024
SETTLE_POLL_S = 0.001
PATIENCE_S, SYNC_PATIENCE_S = 1.0, 10.0  # with audio that has stopped
DIRT_BUS = 100  # Tidal asks again until it is given one; as `c100`, this cannot be read as a note
# These are never answered, or two daemons could answer each other for ever.
_REPLIES = {"/error", *(question.reply for question in QUESTIONS.values())}
log = logging.getLogger(__name__)


def bind(host: str, port: int) -> socket.socket:
    try:
        family, kind, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
        udp = socket.socket(family, kind)
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**21)
        udp.bind(address)
    except OSError as error:
        raise ValueError(
            f"cannot listen for OSC on {host}:{port}: {error.strerror}; see --osc-port"
        ) from None
    return udp


class _Asked(NamedTuple):
    """A question that waits until the engine has taken the events before `serial`, and reached `frame`."""

    address: str
    args: list[Any]
    sender: Any
    serial: int
    frame: int
    until_s: float


class Listener:
    def __init__(self, udp: socket.socket, player: Player, clock: Clock, status: Callable[[], Any]) -> None:
        self._udp, self._player, self._clock, self._status = udp, player, clock, status
        self._waiting: list[_Asked] = []
        self._metered_at = 0  # by this frame the meters, which are set once a span, show the last command
        self._per_sender = Allowance(SENDER_REPLIES_HZ, SENDER_REPLIES_HZ)
        self._per_host = Allowance(HOST_REPLIES_HZ, HOST_REPLIES_HZ)
        self._log_lines, self._log_repeats = Allowance(1, 5), Allowance(1 / REPEAT_S, 1)
        self._dirt_repeats = Allowance(1 / REPEAT_S, 3)  # Tidal prints every reply in the editor
        self._clock_warnings = Allowance(1 / CLOCK_REPEAT_S, 1)
        self.messages = self.refused = 0

    @property
    def owes_answers(self) -> bool:
        return bool(self._waiting)

    def serve(self, seconds: float) -> None:
        """Answer what comes within about this time."""
        end_s = time.monotonic() + seconds
        while (left_s := end_s - time.monotonic()) > 0:
            self._udp.settimeout(min(left_s, SETTLE_POLL_S) if self._waiting else left_s)
            with suppress(TimeoutError):
                self._receive(*self._udp.recvfrom(codec.MAX_DATAGRAM_BYTES))
            if self._waiting:
                self._answer_settled()

    def _receive(self, packet: bytes, sender: Any) -> None:
        try:
            messages = codec.decode(packet)
        except ValueError as error:
            self._refuse(sender, "", error)
            return
        with self._player.synth.sending(), ExitStack() as piece:
            for message in messages:
                try:
                    if message.address == "/piece":
                        piece.enter_context(self._player.synth.sending(_source(message.args)))
                    else:
                        self.messages += 1
                        self._handle(message, sender)
                except ValueError as error:
                    self._refuse(sender, message.address, error)

    def _handle(self, message: codec.Message, sender: Any) -> None:
        address = message.address
        if is_pattern(address):
            asked = [each for each in QUESTIONS if matches(address, each)]
            is_command = not asked or any(matches(address, each) for each in COMMANDS)
        else:
            asked = [address] if address in QUESTIONS else []
            is_command = not asked and address not in _REPLIES
        for question in asked:
            self._ask(question, message.args, sender)
        if is_command:
            perform(self._player, address, message.args, self._frame(message.unix_time_s, sender), sender)
            self._metered_at = self._player.now + 2 * SPAN

    def _frame(self, unix_time_s: float | None, sender: Any) -> int:
        if unix_time_s is None:
            return 0
        if (ahead_s := unix_time_s - time.time()) > MAX_AHEAD_S:
            raise ValueError("the timetag is more than a day ahead; check the sender's clock")
        if ahead_s > FAR_AHEAD_S and self._clock_warnings.take(sender[0]):
            text = (
                "A bundle from %s is stamped %.0f s ahead of this clock, and waits; do the two clocks differ?"
            )
            log.warning(text, sender[0], ahead_s)
        return self._clock.frame_at(unix_time_s)

    def _ask(self, address: str, args: list[Any], sender: Any) -> None:
        if address == "/sync" and args:
            _check_id(*args)
        if len(self._waiting) == MAX_WAITING:
            raise ValueError("too many questions are waiting")
        if self._may_reply(sender, address):
            serial = int(self._player.synth.engine.inbox.written[0])
            until_s = time.monotonic() + (SYNC_PATIENCE_S if address == "/sync" else PATIENCE_S)
            self._waiting.append(_Asked(address, args, sender, serial, self._metered_at, until_s))

    def _answer_settled(self) -> None:
        settled, frame, now_s = int(self._player.synth.meters.settled), self._player.now, time.monotonic()
        waiting, self._waiting = self._waiting, []
        for asked in waiting:
            early = asked.serial > settled or asked.frame > frame
            if early and now_s < asked.until_s:
                self._waiting.append(asked)
            elif early and asked.address == "/sync":
                self._refuse(asked.sender, asked.address, ValueError("the audio is not running"))
            else:
                self._reply(asked.sender, QUESTIONS[asked.address].reply, *self._answer(asked))

    def _answer(self, asked: _Asked) -> list[Any]:
        if asked.address == "/status":
            return [json.dumps(self._status())]
        if asked.address == "/dirt/handshake":
            host, port = self._udp.getsockname()[:2]
            return ["&serverHostname", host, "&serverPort", port, "&controlBusIndices", DIRT_BUS]
        return asked.args if asked.address == "/sync" else []

    def _refuse(self, sender: Any, address: str, error: ValueError) -> None:
        self.refused += 1
        address, cause = address[:200], printable(str(error))
        is_news = address not in ("/dirt/play", "/play2") or self._dirt_repeats.take((sender, cause))
        if is_news and self._may_reply(sender, "/error"):
            self._reply(sender, "/error", address, cause)
        if self._log_repeats.take((address, cause)) and self._log_lines.take():
            log.warning("Refused %s: %s", quoted(address) if address else "a packet", cause)

    def _may_reply(self, sender: Any, kind: str) -> bool:
        """Each kind has its own allowance, so that a client's mistakes do not cost it its answers."""
        return self._per_sender.take((sender, kind)) and self._per_host.take(sender[0])

    def _reply(self, sender: Any, address: str, *args: Any) -> None:
        with suppress(OSError):  # the sender may have gone
            self._udp.sendto(codec.encode(address, *args), sender)


def _source(args: list[Any]) -> int:
    if len(args) != 1:
        raise ValueError(f"expected id, but got {len(args)} arguments")
    return arguments.piece(args[0])


def _check_id(value: Any, *rest: Any) -> None:
    if rest:
        raise ValueError(f"expected [id], but got {1 + len(rest)} arguments")
    if isinstance(value, str):
        arguments.text(value, "the id")
    else:
        arguments.number(value, "the id", 1 - 2**63, 2**63 - 1)
