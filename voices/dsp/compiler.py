"""How code for the audio thread is declared. numba is imported only if some of it must be compiled.

A `kernel` is called only by other kernels. An `Entry` is a C function that anyone may call by address; each
is compiled and cached on its own, with the kernels that it uses.
"""

import ctypes
import threading
from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

_loading = threading.Lock()


class _Deferred:
    """Stands for a function until numba meets it in a kernel, and asks for its type."""

    def __init__(self, function: Callable[..., Any], kind: str) -> None:
        self.py_func, self._kind = function, kind  # numba's name for the function as written

    @cached_property
    def _numba_type_(self) -> Any:
        return getattr(import_module(".native.build", __package__), f"type_of_{self._kind}")(self.py_func)


def kernel(function: F) -> F:
    """Compile a function for the audio thread. Python cannot call it."""
    return cast(F, _Deferred(function, "kernel"))


def inlined(function: F) -> F:
    """A kernel small enough to belong inside its caller's loop."""
    return cast(F, _Deferred(function, "inlined"))


def primitive(declaration: F) -> F:
    """An operation that is written in LLVM IR, under the same names of module and function in `native`."""
    return cast(F, _Deferred(declaration, "primitive"))


def address_of(memory: Any) -> int:
    """Where a Struct or an array lies, from Python."""
    return np.frombuffer(memory.data, np.uint8).ctypes.data


class Entry:
    """A compiled C function. Its arguments are integers and Structs, and it returns an integer."""

    unaliased = False

    def __init__(self, function: Callable[..., int]) -> None:
        self.function, self._address = function, 0
        self.name = f"{function.__module__}.{function.__qualname__}"

    @property
    def is_loaded(self) -> bool:
        return self._address != 0

    @property
    def address(self) -> int:
        if not self._address:
            from .cache import code_of

            with _loading:
                self._address = self._address or code_of(self).load()
        return self._address

    def __call__(self, *args: Any) -> int:
        """Call it from Python, without the GIL."""
        return self._c_function(*(arg if isinstance(arg, int) else address_of(arg) for arg in args))

    @cached_property
    def _c_function(self) -> Callable[..., int]:
        arguments = [ctypes.c_int64] * self.function.__code__.co_argcount
        return ctypes.CFUNCTYPE(ctypes.c_int64, *arguments)(self.address)


class Renderer(Entry):
    """A model's entry. Its Structs never overlap, so a loop can keep its constants in registers."""

    unaliased = True
