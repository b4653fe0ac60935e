"""The type of a vector, its arithmetic, and the primitives that `lanes` declares.

A vector is a row of pieces, each one register. Left to itself, LLVM is slow with a width that is no power of
two. With the feature `+prefer-128-bit` an x86 has pieces of four lanes, so that it can stand in for NEON.
"""

import operator
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import signature
from numba.extending import lower_builtin, models, register_model, type_callable

from ..lanes import LANES
from ..processor import processor
from .memory import INT32, WORD

_FULL = types.IntegerLiteral(LANES)
_FLOAT = ir.FloatType()
_FEATURES = processor().features.split(",")
_IS_WIDE = "+avx" in _FEATURES and "+prefer-128-bit" not in _FEATURES
_REGISTER_LANES = 16 if _IS_WIDE and "+avx512f" in _FEATURES else 8 if _IS_WIDE else 4


class _Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        self.step = width if width % _REGISTER_LANES else _REGISTER_LANES
        self.starts, self.piece = range(0, width, self.step), ir.VectorType(_FLOAT, self.step)
        self.llvm = self.piece if self.step == width else ir.ArrayType(self.piece, len(self.starts))
        super().__init__(f"Lanes{width}")

    def split(self, builder: Any, value: Any) -> list[Any]:
        return [value] if self.llvm is self.piece else cgutils.unpack_tuple(builder, value)

    def join(self, builder: Any, pieces: Iterable[Any]) -> Any:
        pieces = list(pieces)
        return pieces[0] if self.llvm is self.piece else cgutils.pack_array(builder, pieces)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


def _vector(width: Any) -> _Vector:
    return _Vector(width.literal_value)


def _pieces(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> list[Any]:
    """Of a vector, or of a number in every lane."""
    if isinstance(kind, _Vector):
        return kind.split(builder, value)
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(vector.piece(ir.Undefined), scalar, INT32(0))
    return [builder.shuffle_vector(first, first, ir.VectorType(INT32, vector.step)(None))] * len(
        vector.starts
    )


def _lanewise(operate: Callable[..., Any]) -> Callable[..., Any]:
    def build(context: Any, builder: Any, call: Any, args: Any) -> Any:
        vector = call.return_type
        rows = [_pieces(context, builder, *pair, vector) for pair in zip(args, call.args, strict=True)]
        return vector.join(builder, (operate(builder, *pieces) for pieces in zip(*rows, strict=True)))

    return build


def _common(*kinds: Any) -> Any:
    """The one vector type among these, if the others are numbers."""
    others = {kind for kind in kinds if not isinstance(kind, types.Number)}
    return others.pop() if len(others) == 1 and all(isinstance(k, _Vector) for k in others) else None


def _define_operator(name: str, instruction: str) -> None:
    build = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))
    for function in getattr(operator, name), getattr(operator, f"i{name}"):
        type_callable(function)(lambda _context: lambda a, b: _common(a, b))
        for pair in (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector):
            lower_builtin(function, *pair)(build)


for _pair in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(*_pair)


def _unary(name: str) -> Callable[..., Any]:
    def operate(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(x.type, [x.type])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{x.type.count}f32")
        return builder.call(function, [x])

    return lambda _typing, x: (signature(x, x), _lanewise(operate))


floor, magnitude, root = _unary("floor"), _unary("fabs"), _unary("sqrt")


def if_less(_typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    build = _lanewise(lambda builder, a, b, x, y: builder.select(builder.fcmp_ordered("<", a, b), x, y))
    return _common(a, b, then, otherwise)(a, b, then, otherwise), build


def spread(_typing: Any, number: Any, width: Any = _FULL) -> Any:
    vector = _vector(width)

    def build(context: Any, builder: Any, _call: Any, args: Any) -> Any:
        return vector.join(builder, _pieces(context, builder, args[0], number, vector))

    return vector(number, width), build


def counting(_typing: Any, width: Any = _FULL) -> Any:
    vector = _vector(width)
    pieces = [vector.piece([float(start + i) for i in range(vector.step)]) for start in vector.starts]
    return signature(vector, width), lambda _context, builder, *_: vector.join(builder, pieces)


def delayed(_typing: Any, before: Any, now: Any, frames: Any) -> Any:
    skipped, first = divmod(max(now.width - frames.literal_value, 0), now.step)
    picks = ir.VectorType(INT32, now.step)(list(range(first, first + now.step)))

    def build(_context: Any, builder: Any, _call: Any, args: Any) -> Any:
        row = [*now.split(builder, args[0]), *now.split(builder, args[1]), now.piece(None)][skipped:]
        return now.join(
            builder, (builder.shuffle_vector(*row[i : i + 2], picks) for i in range(len(now.starts)))
        )

    return now(before, now, frames), build


def _pointers(context: Any, builder: Any, kind: Any, args: Any, vector: _Vector) -> list[Any]:
    if kind.dtype not in (types.float32, types.int16) or (kind.ndim, kind.layout) != (1, "C"):
        raise TypeError(f"lanes come from rows of float32 or int16, not from {kind}")
    row, index = context.make_array(kind)(context, builder, args[0]), args[1]
    if context.enable_boundscheck:
        for edge in index, builder.add(index, WORD(vector.width - 1)):
            cgutils.do_boundscheck(context, builder, edge, row.nitems)
    piece = ir.VectorType(context.get_data_type(kind.dtype), vector.step)
    first = builder.bitcast(builder.gep(row.data, [index]), piece.as_pointer())
    return [first, *(builder.gep(first, [WORD(i)]) for i in range(1, len(vector.starts)))]


def load(_typing: Any, row: Any, index: Any, width: Any = _FULL) -> Any:
    vector = _vector(width)

    def build(context: Any, builder: Any, _call: Any, args: Any) -> Any:
        pointers = _pointers(context, builder, row, args, vector)
        pieces = [builder.load(pointer, align=row.dtype.bitwidth // 8) for pointer in pointers]
        if row.dtype == types.int16:
            pieces = [builder.sitofp(piece, vector.piece) for piece in pieces]
        return vector.join(builder, pieces)

    return vector(row, types.int64, width), build


def store(_typing: Any, row: Any, index: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, _call: Any, args: Any) -> None:
        pointers = _pointers(context, builder, row, args, lanes)
        for piece, pointer in zip(lanes.split(builder, args[2]), pointers, strict=True):
            builder.store(piece, pointer, align=4)

    return types.void(row, types.int64, lanes), build


def lane(_typing: Any, lanes: Any, index: Any) -> Any:
    def build(_context: Any, builder: Any, _call: Any, args: Any) -> Any:
        chosen, *others = lanes.split(builder, args[0])
        for start, piece in zip(lanes.starts[1:], others, strict=True):
            chosen = builder.select(builder.icmp_signed(">=", args[1], WORD(start)), piece, chosen)
        return builder.extract_element(chosen, builder.urem(args[1], WORD(lanes.step)) if others else args[1])

    return types.float32(lanes, types.int64), build


def total(_typing: Any, lanes: Any) -> Any:
    def build(_context: Any, builder: Any, _call: Any, args: Any) -> Any:
        kind = ir.FunctionType(_FLOAT, [_FLOAT, lanes.piece])
        name = f"llvm.vector.reduce.fadd.v{lanes.step}f32"
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        summed = reduce(builder.fadd, lanes.split(builder, args[0]))
        return builder.call(function, [_FLOAT(0), summed], fastmath=("reassoc", "nsz"))

    return types.float32(lanes), build


def register_lanes(_typing: Any) -> Any:
    return signature(types.IntegerLiteral(_REGISTER_LANES)), lambda *_: WORD(_REGISTER_LANES)
