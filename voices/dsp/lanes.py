"""Short float32 vectors with ordinary arithmetic, for kernels.

A vector maps onto whatever the processor has: one AVX-512 register, two of AVX or four of NEON. A plain
number in an expression stands for that number in every lane.
"""

from typing import Protocol, Self, SupportsIndex

from .compiler import inlined, primitive
from .memory import Floats, Shorts

LANES = 16


class Lanes(Protocol):
    def __add__(self, other: Self | float, /) -> Self: ...
    def __radd__(self, other: float, /) -> Self: ...
    def __sub__(self, other: Self | float, /) -> Self: ...
    def __rsub__(self, other: float, /) -> Self: ...
    def __mul__(self, other: Self | float, /) -> Self: ...
    def __rmul__(self, other: float, /) -> Self: ...
    def __truediv__(self, other: Self | float, /) -> Self: ...
    def __rtruediv__(self, other: float, /) -> Self: ...


@primitive
def floor(lanes: Lanes) -> Lanes:
    """The whole number at or under each."""
    ...


@primitive
def magnitude(lanes: Lanes) -> Lanes:
    """Each without its sign."""
    ...


@primitive
def root(lanes: Lanes) -> Lanes:
    """The square root of each."""
    ...


@primitive
def if_less(a: Lanes | float, b: Lanes | float, then: Lanes | float, otherwise: Lanes | float) -> Lanes:
    """`then` in the lanes where a < b, and `otherwise` in the rest."""
    ...


@inlined
def at_least(x: Lanes, least: float) -> Lanes:
    return if_less(least, x, x, least)


@inlined
def at_most(x: Lanes, most: float) -> Lanes:
    return if_less(x, most, x, most)


@primitive
def spread(number: float, width: int = LANES) -> Lanes:
    """A number in every lane."""
    ...


@primitive
def counting(width: int = LANES) -> Lanes:
    """0, 1, 2 and so on."""
    ...


@primitive
def delayed(before: Lanes, now: Lanes, frames: int) -> Lanes:
    """The signal `now` as it was a constant number of frames earlier, up to a vector, which is `before`."""
    ...


@primitive
def load(row: Floats | Shorts, index: SupportsIndex, width: int = LANES) -> Lanes:
    """`row[index : index + width]`. The width is a constant."""
    ...


@primitive
def store(row: Floats, index: int, lanes: Lanes) -> None:
    """Write the lanes to `row`, from `index` on."""


@primitive
def lane(lanes: Lanes, index: int) -> float:
    """One lane, as a number."""
    ...


@primitive
def total(lanes: Lanes) -> float:
    """The sum of the lanes."""
    ...


@primitive
def register_lanes() -> int:
    """How many lanes one register holds: 4, 8 or 16. It is a constant, and so may serve as a width."""
    ...
