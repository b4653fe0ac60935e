"""Log lines that suit a terminal and the journal, and that no flood can fill a disk with."""

import logging
import os
import sys
import time
from collections import Counter
from typing import TextIO

from ..names import printable

BURST, PERIOD_S = 20, 30  # lines of one kind
_PRIORITIES = {logging.ERROR: 3, logging.WARNING: 4}


def own_stderr() -> TextIO | None:
    """While one thread mutes a library's complaints, another's warning must still get out."""
    try:
        return open(os.dup(2), "w", encoding=sys.stderr.encoding, errors="backslashreplace")
    except (OSError, AttributeError):  # it was started without one
        return None


class Lines(logging.StreamHandler):
    def __init__(self, stream: TextIO | None = None) -> None:
        super().__init__(stream)
        self._to_journal = "JOURNAL_STREAM" in os.environ and not os.isatty(2)
        self._counts: Counter[tuple[str, int]] = Counter()
        self._since_s = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        if time.monotonic() - self._since_s > PERIOD_S:
            self._counts.clear()
            self._since_s = time.monotonic()
        self._counts[kind := (record.pathname, record.lineno)] += 1
        can_flood = record.name.startswith("gamakam.daemon.io")  # the rest, such as skipped files, all matter
        if can_flood and self._counts[kind] == BURST:
            record.msg += " (more like this are left out for now)"
        if not can_flood or self._counts[kind] <= BURST:
            super().emit(record)

    def format(self, record: logging.LogRecord) -> str:
        text = printable(super().format(record))
        return f"<{_PRIORITIES.get(record.levelno, 6)}>{text}" if self._to_journal else text
