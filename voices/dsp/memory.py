"""Fixed-size records that Python and compiled code share, and the raw access that joins them."""

from enum import EnumType
from inspect import get_annotations
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from .compiler import address_of as address_of
from .compiler import primitive

T = TypeVar("T")
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Ints = NDArray[np.int64]
Shorts = NDArray[np.int16]

CACHE_LINE = 64


class _StructType(type):
    dtype: np.dtype


class Struct(metaclass=_StructType):
    """A C-like record, declared as a class. Compiled code passes it by reference.

    Fields are `float`, `int`, `bool`, an IntEnum, another Struct, or `name: Floats = array(np.float32, 8)`.
    """

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        hints = get_annotations(cls, eval_str=True)
        names = list(hints)
        if taken := [name for name in names if hasattr(np.record, name)]:
            raise TypeError(f"{cls.__name__}: numpy records already have {taken}")
        formats = [dtype_of(vars(cls).get(name, hints[name])) for name in names]
        # Laid out here, since numpy's own alignment loses track of nested records.
        offsets, size, alignments = [], 0, [_alignment(each) for each in formats]
        for each, alignment in zip(formats, alignments, strict=True):
            offsets.append(size + -size % alignment)
            size = offsets[-1] + each.itemsize
        size += -size % max(alignments)
        layout = np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size})
        cls.dtype = np.dtype((np.record, layout))

    @classmethod
    def new(cls) -> Self:
        """A zeroed record. It lives while Python holds it, so hold it while compiled code may use it."""
        memory = np.zeros(cls.dtype.itemsize + CACHE_LINE, np.uint8)
        return memory[-address_of(memory) % CACHE_LINE :][: cls.dtype.itemsize].view(cls.dtype)[0]


def _alignment(dtype: np.dtype) -> int:
    """Rows of samples start on a cache line, so that a vector does not straddle two. The rest, on a word."""
    if dtype.base.fields:
        return max(_alignment(field[0]) for field in dtype.base.fields.values())
    return CACHE_LINE if dtype.base == np.float32 and dtype.itemsize >= CACHE_LINE else 8


def dtype_of(kind: Any) -> np.dtype:
    if isinstance(kind, EnumType):
        return np.dtype(int)
    return kind.dtype if isinstance(kind, _StructType) else np.dtype(kind)


def array(kind: Any, *shape: int) -> Any:
    """Declare a fixed-size array field."""
    return np.dtype((dtype_of(kind), shape))


class Samples(Struct):
    """A buffer that someone else owns, of a length that they state."""

    samples: Floats = array(np.float32, 2**24)


@primitive
def view(kind: type[T], address: int) -> T:
    """The Struct of this class at an address."""
    ...


@primitive
def locate(memory: Any) -> int:
    """Where a Struct or an array lies, from compiled code."""
    ...


@primitive
def call(address: int, *args: int) -> int:
    """Call the C function at an address. Arguments and result are integers or addresses."""
    ...


@primitive
def copy(into: T, source: T) -> None:
    """Copy one Struct over another of its class."""


@primitive
def prefetch(row: Floats | Shorts, index: int) -> None:
    """Hint that samples will be wanted soon: a pool's noise loops and delay lines outgrow the cache.

    It reads nothing and cannot fault, so the index may lie past the row's end.
    """
