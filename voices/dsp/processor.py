"""The processor that code is compiled for, and the loading of its machine code. This needs LLVM alone."""

import ctypes
import os
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import llvmlite.binding as llvm

_engines: list[Any] = []  # each owns the memory of some loaded code, which is never unloaded


class Processor(NamedTuple):
    triple: str
    name: str
    features: str


@cache
def processor() -> Processor:
    """This machine's, unless numba's variables name another."""
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if name == "generic" else None)
    if features is None:
        try:
            features = llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # on some systems LLVM cannot tell, and goes by the name
            features = ""
    return Processor(llvm.get_process_triple(), name, features)


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    relocation = "static" if triple.startswith("x86") else "default"
    return llvm.Target.from_triple(triple).create_target_machine(name, features, 3, relocation, jit=True)


class Code(NamedTuple):
    """An object file, with the one function that it defines and the names that it needs from outside."""

    symbol: str
    imports: list[str]
    machine_code: bytes

    def load(self) -> int:
        """Returns the function's address."""
        if not all(hasattr(ctypes.CDLL(None), name) for name in self.imports):
            import_module(".native.build", __package__).offer_helpers()
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(self.machine_code))
        engine.finalize_object()
        _engines.append(engine)
        return engine.get_function_address(self.symbol)
