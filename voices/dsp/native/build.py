"""From an entry's Python to its machine code."""

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, cast, get_type_hints

import llvmlite.binding as llvm
import numba
from numba.core import compiler, types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, models, register_model

from ..compiler import Entry
from ..memory import dtype_of
from ..processor import Code, target_machine
from .linking import Pipeline, cpu_target, translating_only
from .memory import numba_type

# Without numba's runtime an allocation is a compile error, and numpy's error model never raises.
# The fast-math flags leave out "no NaN" and "no infinity", which would delete the checks for them.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "nsz", "arcp"},
    "no_cpython_wrapper": True,
}
_SYMBOL = "entry"
_functions: list[Any] = []  # their types hold them only weakly


class _Kernel(types.Dispatcher):
    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        """numba would translate it anew for each constant that it is given. Few need that: a width does."""
        if (plain := tuple(map(types.unliteral, args))) != tuple(args):
            with suppress(Exception):
                return super().get_call_type(context, plain, kws)
        return super().get_call_type(context, args, kws)


register_model(_Kernel)(models.OpaqueModel)


def _jitted(function: Callable[..., Any], forceinline: bool) -> Any:
    options = _OPTIONS | {"no_cfunc_wrapper": True, "forceinline": forceinline, "pipeline_class": Pipeline}
    _functions.append(numba.njit(**options)(function))
    return _functions[-1]


def type_of_kernel(function: Callable[..., Any]) -> Any:
    return _Kernel(_jitted(function, forceinline=False))


def type_of_inlined(function: Callable[..., Any]) -> Any:
    return types.Dispatcher(_jitted(function, forceinline=True))


def type_of_primitive(declaration: Callable[..., Any]) -> Any:
    module = import_module(f".{declaration.__module__.rpartition('.')[2]}", __package__)
    _functions.append(cast(Any, intrinsic(prefer_literal=True))(getattr(module, declaration.__name__)))
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(_functions[-1])


def offer_helpers() -> None:
    """Let loaded code call numba's own C functions, as a bounds check does, or some rarer mathematics."""
    with global_compiler_lock:
        cpu_target.target_context.refresh()


def _translate(entry: Entry) -> Any:
    """The entry and all that it calls, as one module of LLVM IR."""
    *arguments, result = (numba_type(dtype_of(hint)) for hint in get_type_hints(entry.function).values())
    flags: Any = cpu_target.options.parse_as_flags(compiler.Flags(), _OPTIONS | {"nopython": True})
    flags.no_compile, flags.no_cfunc_wrapper, flags.noalias = True, False, entry.unaliased
    contexts = cpu_target.typing_context, cpu_target.target_context
    with global_compiler_lock, translating_only():
        compiled: Any = compiler.compile_extra(
            *contexts, entry.function, tuple(arguments), result, flags, {}, pipeline_class=cast(Any, Pipeline)
        )
    module = compiled.library.linked()
    module.get_function(compiled.fndesc.llvm_cfunc_wrapper_name).name = _SYMBOL
    return module


def _drop_error_reports(module: Any, passes: Any) -> None:
    """Only now can LLVM see that nothing raises. The code that would report it needs numba loaded."""
    manager = llvm.create_new_module_pass_manager()
    manager.add_ipsccp_pass()
    manager.add_simplify_cfg_pass()
    manager.add_global_dead_code_eliminate_pass()
    manager.add_strip_dead_prototype_pass()
    manager.run(module, passes)


def build(entry: Entry) -> tuple[Code, bool]:
    """Its code, and whether that would work in another process."""
    module, machine = _translate(entry), target_machine()
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != _SYMBOL:
            value.linkage = "internal"
    module.verify()
    llvm.set_option("", "-unroll-runtime=false")  # our loops are short, and their remainders mispredict
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, tuning)
    first = llvm.create_new_module_pass_manager()  # most of the IR is variables, which slow every other pass
    first.add_global_dead_code_eliminate_pass()
    first.add_sroa_pass()
    first.run(module, passes)
    passes.getModulePassManager().run(module, passes)
    _drop_error_reports(module, passes)
    values = *module.functions, *module.global_variables
    imports = [each.name for each in values if each.is_declaration and not each.name.startswith("llvm.")]
    holds_addresses = any(each.name.startswith("numba.dynamic.globals") for each in values)
    return Code(_SYMBOL, imports, machine.emit_object(module)), not holds_addresses
