"""A leaner way through numba, for a quick first start.

numba optimises and assembles every function with all that it calls, so a deep call graph is compiled many
times over. Here a function is only translated, and the entry at the top is optimised once, whole.
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from inspect import iscode
from typing import Any

import llvmlite.binding as llvm
from numba.core import registry, typed_passes, types, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder, Flags

cpu_target: Any = registry.cpu_target


class Library(JITCodeLibrary):
    """A function's LLVM IR, and the libraries of those that it calls."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.texts: list[str] = []

    def add_ir_module(self, ir_module: Any) -> None:
        self.texts.append(str(ir_module))

    def add_llvm_module(self, ll_module: Any) -> None:
        self.texts.append(str(ll_module))

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def linked(self) -> Any:
        """One module, with all that it calls."""
        modules, others, found, waiting = deque([self._final_module.clone()]), [], set(), [self]
        while waiting:
            if (library := waiting.pop()) not in found:
                found.add(library)
                if isinstance(library, Library):
                    waiting += library._linking_libraries
                    modules += map(llvm.parse_assembly, library.texts)
                else:
                    others.append(library._get_module_for_linking())
        while len(modules) > 1:  # in pairs, since each link reads all of its destination
            modules[0].link_in(modules[1])
            modules.rotate(-1)
            modules.popleft()
        for module in others:
            modules[0].link_in(module, preserve=True)
        return modules[0]

    def _get_module_for_linking(self) -> Any:
        """For ordinary numba in the same process, which shares such functions as `min`."""
        module = self.linked()
        for function in module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        return module


_signatures: dict[Any, Any] = {}


def _remembering(resolve: Callable[..., Any]) -> Callable[..., Any]:
    """numba would try every one of an operator's overloads again for each `+` that it meets."""

    def resolve_once(function: Any, args: Any, keywords: Any) -> Any:
        if keywords or isinstance(function, types.Dispatcher):
            return resolve(function, args, keywords)
        if _signatures.get(key := (function, tuple(args))) is None:
            _signatures[key] = resolve(function, args, keywords)
        return _signatures[key]

    return resolve_once


@contextmanager
def translating_only() -> Iterator[None]:
    """Within it, numba loads nothing: neither a kernel nor those of its own functions that one calls."""
    cpu_target.target_context.refresh()  # numba's runtime is loaded by this
    codegen: Any = cpu_target.target_context.codegen()
    codegen._library_class, codegen.set_env = Library, lambda _name, _environment: None
    typing = cpu_target.typing_context
    typing.resolve_function_type = _remembering(typing.resolve_function_type)
    try:
        yield
    finally:
        del codegen._library_class, codegen.set_env, typing.resolve_function_type


# These serve features that the audio thread cannot use, or only print.
_NEEDLESS = (
    untyped_passes.WithLifting,
    untyped_passes.RewriteDynamicRaises,
    untyped_passes.FindLiterallyCalls,
    typed_passes.NopythonRewrites,
    typed_passes.IRLegalization,  # it says when to free each variable, and nothing here is ever freed
    typed_passes.AnnotateTypes,
    typed_passes.DumpParforDiagnostics,
)


class _Flags(Flags):
    def values(self) -> dict[str, Any]:
        """numba compares flags for every operator that it types, which takes it a tenth of its time."""
        return _DEFAULT_FLAGS | self._values


_DEFAULT_FLAGS = Flags().values()


class Pipeline(CompilerBase):
    def __init__(self, *args: Any) -> None:
        super().__init__(*(_Flags(each) if isinstance(each, Flags) else each for each in args))

    def define_pipelines(self) -> Any:
        manager: Any = DefaultPassBuilder.define_nopython_pipeline(self.state)
        has_closures = any(map(iscode, self.state.func_id.code.co_consts))
        needless = _NEEDLESS if has_closures else (*_NEEDLESS, untyped_passes.InlineClosureLikes)
        manager.passes = [each for each in manager.passes if each[0] not in needless]
        manager._ENFORCING = False
        return [manager]
