"""Asks a running daemon over OSC."""

import json
import socket
from typing import Any

from ...names import printable
from . import codec

TIMEOUT_S = 3.0


def ask(host: str, port: int, *packets: bytes) -> dict[str, Any]:
    """Send the packets and return the status that follows them. A refusal is raised as a ValueError."""
    try:
        family, kind, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
        with socket.socket(family, kind) as udp:
            udp.settimeout(TIMEOUT_S)
            udp.connect(address)
            for packet in *packets, codec.encode("/status"):
                udp.send(packet)
            while True:
                for reply in codec.decode(udp.recv(codec.MAX_DATAGRAM_BYTES)):
                    if reply.address == "/error":
                        raise ValueError(printable(": ".join(map(str, reply.args))))
                    if reply.address == "/status/reply":
                        return json.loads(reply.args[0])
    except OSError:
        raise ValueError(f"no daemon answers on {host}:{port}; start one with `gamakam serve`") from None
