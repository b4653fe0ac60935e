"""Keeps the JACK servers of tests that run at once apart.

jack2 names a client's socket in /dev/shm after the client alone, so two clients of one name can fail to
open even on different servers. A process therefore takes a /dev/shm of its own where it may, as root may.
Where it may not, the tests take turns.
"""

import ctypes
import fcntl
import os
from functools import cache

CLONE_NEWNS, MS_REC, MS_SLAVE = 0x20000, 0x4000, 0x80000


@cache
def has_own_room():
    libc = ctypes.CDLL(None)
    return not (
        libc.unshare(CLONE_NEWNS)
        or libc.mount(None, b"/", None, ctypes.c_ulong(MS_REC | MS_SLAVE), None)  # so that no mount gets out
        or libc.mount(b"tmpfs", b"/dev/shm", b"tmpfs", ctypes.c_ulong(0), None)
    )


@cache
def _door():
    return os.open("/dev/shm", os.O_RDONLY)


def enter():
    """Until `leave`, which must wait for the test's daemons: they would join the next test's server."""
    if not has_own_room():
        fcntl.flock(_door(), fcntl.LOCK_EX)


def leave():
    fcntl.flock(_door(), fcntl.LOCK_UN)
