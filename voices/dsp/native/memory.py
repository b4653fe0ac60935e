"""The types of Structs, and the primitives that `memory` declares."""

from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model, typeof_impl

from ..memory import Struct

WORD, INT32 = ir.IntType(64), ir.IntType(32)
_TO_READ, _INTO_SECOND_LEVEL, _DATA = INT32(0), INT32(2), INT32(1)


class _Record(types.Record):
    """numba spells out a record's every field, nested ones too, thousands of times as it compiles."""

    def __repr__(self) -> str:
        return f"Record({', '.join(self.fields)})"


register_model(_Record)(models.RecordModel)


@cache
def numba_type(dtype: np.dtype) -> Any:
    if dtype.subdtype:
        return types.NestedArray(numba_type(dtype.base), dtype.shape)
    if not dtype.fields:
        return numba.from_dtype(dtype)
    fields = [
        (name, {"type": numba_type(kind), "offset": at}) for name, (kind, at, *_) in dtype.fields.items()
    ]
    return _Record(fields, dtype.itemsize, False)


@typeof_impl.register(type(Struct))
def _typeof_struct(kind: type[Struct], _context: Any) -> Any:
    return types.TypeRef(numba_type(kind.dtype))


def view(_typing: Any, kind: Any, address: Any) -> Any:
    record = kind.instance_type

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[1], context.get_value_type(record))

    return record(kind, types.int64), build


def locate(_typing: Any, memory: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        is_array = isinstance(memory, types.Array)
        pointer = context.make_array(memory)(context, builder, args[0]).data if is_array else args[0]
        return builder.ptrtoint(pointer, WORD)

    return types.int64(memory), build


def call(_typing: Any, address: Any, *args: Any) -> Any:
    words = types.UniTuple(types.int64, len(args))

    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        function = builder.inttoptr(values[0], ir.FunctionType(WORD, [WORD] * len(args)).as_pointer())
        return builder.call(function, [builder.extract_value(values[1], i) for i in range(len(args))])

    return types.int64(types.int64, words), build


def copy(_typing: Any, into: Any, source: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> None:
        cgutils.raw_memmove(builder, args[0], args[1], WORD(into.size), 1)

    return (types.void(into, source), build) if into == source else None


def prefetch(_typing: Any, row: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, _call: Any, args: Any) -> None:
        place = builder.gep(context.make_array(row)(context, builder, args[0]).data, [args[1]])
        kind = ir.FunctionType(ir.VoidType(), [place.type, INT32, INT32, INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [place, _TO_READ, _INTO_SECOND_LEVEL, _DATA])

    return types.void(row, types.int64), build
