"""Compiles what the cache lacks in other processes: they use more cores, and numba's memory goes too."""

import gc
import logging
import os
import select
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pkgutil import resolve_name

from .cache import announce_compiling, can_write, code_of, is_ours, read
from .compiler import Entry

log = logging.getLogger(__name__)

MOST_WORKERS = 3  # more would only wait for the slowest entry
WORKER_BYTES = 400e6  # one takes 230 MB


def compile_entries(entries: Iterable[Entry]) -> None:
    """Have them all loaded. Give the slowest to compile first."""
    wanted = [entry for entry in entries if not entry.is_loaded]
    if missing := [entry for entry in wanted if is_ours(entry) and not read(entry) and can_write(entry)]:
        announce_compiling()
        _fill_cache(missing)
    for entry in wanted:  # whatever a worker failed at is tried again here, where errors show
        _ = entry.address


def _worker_count() -> int:
    memory_bytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return max(min(os.cpu_count() or 1, int(memory_bytes / WORKER_BYTES), MOST_WORKERS), 1)


def _fill_cache(entries: Sequence[Entry]) -> None:
    """The workers draw the entries' numbers from one pipe, and write each to another when it is done."""
    command = [sys.executable, "-P", "-m", __name__, *(entry.name for entry in entries)]
    with ExitStack() as stack:
        (tickets, to_draw), (receipts, to_report) = (
            (stack.enter_context(open(out, "rb", 0)), stack.enter_context(open(into, "wb", 0)))
            for out, into in (os.pipe(), os.pipe())
        )
        to_draw.write(bytes(range(len(entries))))
        to_draw.close()
        for _ in range(min(_worker_count(), len(entries))):
            worker = subprocess.Popen(command, stdin=tickets, stdout=to_report, stderr=subprocess.DEVNULL)
            stack.callback(worker.wait)
            stack.callback(worker.kill)
        to_report.close()
        for done in range(1, len(entries) + 1):
            if not (number := receipts.read(1)):
                break
            log.info("Compiled %d of %d: %s", done, len(entries), entries[number[0]].name.split(".", 2)[2])


def _end_with_reader(pipe: int) -> None:
    """A parent may be killed, or be stopped before it has noted its new worker."""
    watch = select.poll()
    watch.register(pipe, select.POLLERR)
    watch.poll()
    os._exit(0)


def _work(names: Sequence[str]) -> None:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    gc.disable()
    reports = os.dup(1)
    threading.Thread(target=_end_with_reader, args=[reports], daemon=True).start()
    os.dup2(2, 1)  # a model of one's own may print
    while number := os.read(0, 1):
        code_of(resolve_name(names[number[0]]))
        os.write(reports, number)


if __name__ == "__main__":
    _work(sys.argv[1:])
