"""The type of a vector, its arithmetic, and the primitives that `lanes` declares."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import signature
from numba.extending import lower_builtin, models, register_model, type_callable

from ..lanes import LANES
from .memory import INT32, WORD

_FULL = types.IntegerLiteral(LANES)
_FLOAT = ir.FloatType()


class _Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Lanes{width}")

    @property
    def llvm(self) -> ir.VectorType:
        return ir.VectorType(_FLOAT, self.width)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


def _vector(width: Any) -> _Vector:
    return _Vector(width.literal_value)


def _spread(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    if isinstance(kind, _Vector):
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(vector.llvm(ir.Undefined), scalar, INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(INT32, vector.width)(None))


def _lanewise(operate: Callable[..., Any]) -> Callable[..., Any]:
    def build(context: Any, builder: Any, call: Any, args: Any) -> Any:
        pairs = zip(args, call.args, strict=True)
        return operate(builder, *(_spread(context, builder, *pair, call.return_type) for pair in pairs))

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
    return vector(number, width), lambda c, builder, _, args: _spread(c, builder, args[0], number, vector)


def counting(_typing: Any, width: Any = _FULL) -> Any:
    vector = _vector(width)
    return signature(vector, width), lambda *_: vector.llvm([float(i) for i in range(vector.width)])


def delayed(_typing: Any, before: Any, now: Any, frames: Any) -> Any:
    first = now.width - frames.literal_value
    picks = ir.VectorType(INT32, now.width)(list(range(first, first + now.width)))
    return now(before, now, frames), lambda _c, builder, _s, args: builder.shuffle_vector(*args[:2], picks)


def _pointer(context: Any, builder: Any, kind: Any, args: Any, vector: _Vector) -> Any:
    if (kind.dtype, kind.ndim, kind.layout) != (types.float32, 1, "C"):
        raise TypeError(f"lanes live in rows of float32, not in {kind}")
    row, index = context.make_array(kind)(context, builder, args[0]), args[1]
    if context.enable_boundscheck:
        for edge in index, builder.add(index, WORD(vector.width - 1)):
            cgutils.do_boundscheck(context, builder, edge, row.nitems)
    return builder.bitcast(builder.gep(row.data, [index]), vector.llvm.as_pointer())


def load(_typing: Any, row: Any, index: Any, width: Any = _FULL) -> Any:
    vector = _vector(width)

    def build(context: Any, builder: Any, _call: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, row, args, vector), align=4)

    return vector(row, types.int64, width), build


def store(_typing: Any, row: Any, index: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, _call: Any, args: Any) -> None:
        builder.store(args[2], _pointer(context, builder, row, args, lanes), align=4)

    return types.void(row, types.int64, lanes), build


def lane(_typing: Any, lanes: Any, index: Any) -> Any:
    return types.float32(lanes, types.int64), lambda _c, builder, _s, args: builder.extract_element(*args)


def total(_typing: Any, lanes: Any) -> Any:
    def build(_context: Any, builder: Any, _call: Any, args: Any) -> Any:
        kind = ir.FunctionType(_FLOAT, [_FLOAT, lanes.llvm])
        name = f"llvm.vector.reduce.fadd.v{lanes.width}f32"
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(function, [_FLOAT(0), args[0]], fastmath=("reassoc", "nsz"))

    return types.float32(lanes), build
