"""The primitives that `machine` declares."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import signature

from ..machine import IS_ARM
from .memory import WORD


def load_acquire(_typing: Any, address: Any) -> Any:
    def build(_context: Any, builder: Any, _call: Any, args: Any) -> Any:
        return builder.load_atomic(builder.inttoptr(args[0], WORD.as_pointer()), "acquire", 8)

    return signature(types.int64, types.int64), build


def store_release(_typing: Any, address: Any, value: Any) -> Any:
    def build(_context: Any, builder: Any, _call: Any, args: Any) -> None:
        builder.store_atomic(args[1], builder.inttoptr(args[0], WORD.as_pointer()), "release", 8)

    return types.void(types.int64, types.int64), build


def _llvm(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def float_mode(_typing: Any) -> Any:
    def build(_context: Any, builder: Any, _call: Any, _args: Any) -> Any:
        if IS_ARM:
            return _llvm(builder, "llvm.aarch64.get.fpcr", WORD)
        slot = cgutils.alloca_once(builder, ir.IntType(32))
        _llvm(builder, "llvm.x86.sse.stmxcsr", ir.VoidType(), slot)
        return builder.zext(builder.load(slot), WORD)

    return signature(types.int64), build


def set_float_mode(_typing: Any, mode: Any) -> Any:
    def build(_context: Any, builder: Any, _call: Any, args: Any) -> None:
        if IS_ARM:
            _llvm(builder, "llvm.aarch64.set.fpcr", ir.VoidType(), args[0])
        else:
            slot = cgutils.alloca_once_value(builder, builder.trunc(args[0], ir.IntType(32)))
            _llvm(builder, "llvm.x86.sse.ldmxcsr", ir.VoidType(), slot)

    return signature(types.void, types.int64), build
