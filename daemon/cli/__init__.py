"""The `gamakam` command."""

import atexit
import gc
import logging
import os
import sys

from .logs import Lines, own_stderr


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and nothing here needs them
    # Imports make many objects and little garbage, and none is worth seeking as the process ends.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    logging.basicConfig(format="%(message)s", handlers=[Lines(own_stderr())])
    logging.getLogger("gamakam").setLevel(logging.INFO)
    from .app import app

    try:
        app()
    except ValueError as error:
        print(f"gamakam: {error}", file=sys.stderr)
        sys.exit(1)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in ("scipy", "matplotlib", "parselmouth"):
            raise
        sys.exit(f"gamakam: this needs {error.name}; run pip install '.[fit]' in gamakam's source folder")
