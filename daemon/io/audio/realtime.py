"""What the system can do to keep the audio thread on time. Whatever a system lacks is done without."""

import ctypes
import logging
import mmap
import re
import resource
import sys
import threading
import time
import weakref
from contextlib import suppress
from functools import cache
from pathlib import Path

from . import priority
from .output import Output

FIRST_LOOK_S, LOOK_S, RETRY_S = 0.05, 2.0, 60.0
_LOCK_WHAT_IS_TOUCHED = 1 | 2 | 4  # Linux's MCL_CURRENT, MCL_FUTURE and MCL_ONFAULT
_SPENT = rb"/lib(?:llvmlite|crypto|\w*openblas)"  # the libraries that only a start uses much of
log = logging.getLogger(__name__)


def make_real_time(output: Output) -> None:
    """For an output that has just started. It does not wait."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            _let_go_of_libraries()
        with suppress(AttributeError):
            if resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY:
                ctypes.CDLL(None).mlockall(_LOCK_WHAT_IS_TOUCHED)
    if output.kind != "null" and priority.is_ours_to_ask():
        threading.Thread(
            target=_keep_priority, args=[weakref.ref(output)], name="priority", daemon=True
        ).start()


def _keep_priority(reference: weakref.ref[Output]) -> None:
    """It is taken away at times: by JACK for freewheeling, and by RTKit when the machine has slept."""
    with suppress(ProcessLookupError):  # the audio thread has ended
        while wait_s := _look(reference()):
            time.sleep(wait_s)


def _look(output: Output | None) -> float | None:
    """Returns how long to wait before the next look, if the output is still there."""
    if output is None:
        return None
    if not (thread_id := int(output.link.pacing.thread_id)):
        return FIRST_LOOK_S
    if not output.link.freewheeling and not priority.priority_of(thread_id):
        try:
            priority.promote(thread_id)
        except priority.RefusedError as error:
            if not priority.priority_of(thread_id):  # PipeWire asks too, and may have fared better
                _warn_once(str(error))
                return RETRY_S
    return LOOK_S


@cache
def _warn_once(reasons: str) -> None:
    log.warning(
        "The audio thread has no real-time priority, so the sound may break up: %s."
        " `gamakam doctor` says what to do.",
        reasons,
    )


def _let_go_of_libraries() -> None:
    """Their 65 MB of code and tables have done their work, and would otherwise be locked in with the rest.

    A mapping that has been written to stays, since its file could not bring that back.
    """
    rows = rb"\n(?:[A-Z].*\n)*?"
    unwritten = rb"(?m)^(\w+)-(\w+) r-.p .*%b.*%bAnonymous: +0 kB%bSwap: +0 kB" % (_SPENT, rows, rows)
    for span in re.findall(unwritten, Path("/proc/self/smaps").read_bytes()):
        start, end = (int(each, 16) for each in span)
        ctypes.CDLL(None).madvise(ctypes.c_void_p(start), ctypes.c_size_t(end - start), mmap.MADV_DONTNEED)
