"""What the engine needs from the processor: ordered loads and stores, and no denormals."""

import os

from .compiler import primitive

IS_ARM = os.uname().machine in ("aarch64", "arm64")
FLUSH_DENORMALS = 1 << 24 if IS_ARM else 0x8040  # FPCR's FZ, or MXCSR's FTZ and DAZ


@primitive
def load_acquire(address: int) -> int:
    """Read a counter, and with it all that was written before its `store_release`."""
    ...


@primitive
def store_release(address: int, value: int) -> None:
    """Write a counter, after all that was written before."""


@primitive
def float_mode() -> int:
    """This thread's floating-point control register."""
    ...


@primitive
def set_float_mode(mode: int) -> None:
    """Set that register."""
