"""All that the package takes from numba's internals. `jit` does without wherever this fails.

Under `numba.njit`, a helper would be optimised and turned into machine code on its own, and again
in each caller. Here a kernel is optimised once, with its helpers in it, and skips the passes for
language features that kernels do not use. That takes a fraction of the time.
"""

import contextlib
import functools
import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from numba.core import codegen, compiler, serialize, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin

# Without the pass to single assignments, a variable of a kernel keeps one type.
_SKIPPED = {
    "AnnotateTypes",
    "IRLegalization",
    "InlineClosureLikes",
    "InlineInlinables",
    "MakeFunctionToJitFunction",
    "NopythonRewrites",
    "PreLowerStripPhis",
    "ReconstructSSA",
    "WithLifting",
}
_RESOLVED: dict[tuple[Any, ...], Any] = {}


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [pair for pair in manager.passes if pair[0].__name__ not in _SKIPPED]
        manager.finalize()
        return [manager]


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """One round of LLVM's passes. numba's earlier round serves reference counting alone."""
        passes = self._codegen._module_pass_manager()
        manager, *builder = passes if isinstance(passes, tuple) else (passes,)
        manager.run(self._final_module, *builder)


class _HelperLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _compiled(function: Callable[..., Any], signature: tuple[Any, ...], is_helper: bool) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.forceinline = is_helper
    # Without the runtime there is no reference counting, and no way to allocate.
    flags.nrt, flags.no_cfunc_wrapper, flags.error_model = False, True, "numpy"
    flags.release_gil = not is_helper
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = (_HelperLibrary if is_helper else _KernelLibrary)(target.codegen(), function.__name__)
    library.enable_object_caching()
    return compiler.compile_extra(
        typing, target, function, signature, None, flags, {}, library, _Pipeline
    )


@functools.cache
def _register(helper: Callable[..., Any]) -> None:
    version = functools.cache(lambda signature: _compiled(helper, signature, True))

    class Typing(templates.AbstractTemplate):
        key = helper

        def generic(self, args: Any, _: Any) -> Any:
            return version(tuple(map(types.unliteral, args))).signature

    @lower_builtin(helper, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compiled = version(signature.args)
        context.add_linking_libs([compiled.library])
        return context.call_internal(builder, compiled.fndesc, signature, args)

    templates.infer_global(helper, types.Function(Typing))


@contextlib.contextmanager
def _calls_remembered() -> Iterator[None]:
    """Resolve each call once. numba tries dozens of templates anew for every sum of two integers.

    No other thread compiles meanwhile, since this one holds numba's lock.
    """
    resolve = types.BaseFunction.get_call_type

    def remembered(function: Any, context: Any, args: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, context, args, keywords)
        if (key := (function, *args)) not in _RESOLVED:
            _RESOLVED[key] = resolve(function, context, args, keywords)
        return _RESOLVED[key]

    types.BaseFunction.get_call_type = remembered
    try:
        yield
    finally:
        types.BaseFunction.get_call_type = resolve


@global_compiler_lock
def compile_kernel(
    function: Callable[..., Any], signature: tuple[Any, ...], helpers: Sequence[Callable[..., Any]]
) -> Any:
    for helper in helpers:
        _register(helper)
    with _calls_remembered():
        return _compiled(function, signature, False)


@global_compiler_lock
def dumps(compiled: Any) -> bytes:
    return serialize.dumps(compiled._reduce())


@global_compiler_lock
def loads(code: bytes) -> Any:
    return compiler.CompileResult._rebuild(cpu_target.target_context, *pickle.loads(code))


@global_compiler_lock
def install(dispatcher: Any, compiled: Any) -> Callable[..., Any]:
    """Let numba's dispatcher call this version directly from now on, and return it."""
    if (signature := tuple(compiled.signature.args)) not in dispatcher.overloads:
        dispatcher.add_overload(compiled)
    return dispatcher.overloads[signature].entry_point
