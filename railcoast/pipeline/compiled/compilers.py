"""numba's compiler, with the repeated work left out. That halves the wait after an install.

By itself, numba optimises every function, wraps it for Python and C, and makes machine code of it. It then does the
same again within each caller. Here only an *entry point*, which Python calls, gets that treatment. A *callee*, which
compiled code calls, is translated to LLVM's form and linked into the entry point. The machine code runs as fast.

The classes extend numba's internals. `tests/test_compiled.py` shows whether a new numba still accepts them.
"""

import gc
import logging
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache
from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from railcoast.pipeline.compiled.cache import CacheOfAllCalled

# With numpy's error model, a division by zero gives inf or NaN, and needs no check.
OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Inlining every callee makes the Kalman filters of `classify` a quarter faster.
CALLEE_OPTIONS = OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}


class _EntryPointLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Optimises once, when all callees have been linked in."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _CalleeLibrary(_EntryPointLibrary):
    """Is only linked into others, so it is not optimised, and has no machine code and no address."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> SimpleNamespace:
        """numba would store a pointer to the function's Python objects in its machine code."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class _EntryPointCompiler(Compiler):  # type: ignore[misc]
    library_class = _EntryPointLibrary

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        _announce_compiling()
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class CalleeCompiler(_EntryPointCompiler):
    library_class = _CalleeLibrary


class _Callee(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
        """A constant argument counts as any value of its type. numba would compile a version for each constant."""
        plain_args = tuple(types.unliteral(arg) for arg in args)
        plain_kws = {name: types.unliteral(arg) for name, arg in kws.items()}
        return super().get_call_template(plain_args, plain_kws)


class EntryPoint(CPUDispatcher):  # type: ignore[misc]
    """A compiled function for Python to call. Compiled code that names it gets the same function as a callee."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._callee = _Callee(function, targetoptions=dict(CALLEE_OPTIONS), pipeline_class=CalleeCompiler)
        super().__init__(function, targetoptions=OPTIONS | {"nogil": True}, pipeline_class=_EntryPointCompiler)

    def compile(self, signature: Any) -> Any:
        """Where another process is compiling the same function, wait and load its result."""
        misses = self.stats.cache_misses.total()
        is_cached = isinstance(self._cache, CacheOfAllCalled)
        lock = self._cache.alone() if is_cached else nullcontext()
        with lock:
            machine_code = super().compile(signature)
        if self.stats.cache_misses.total() > misses:
            gc.collect(1)  # compiling leaves cycles that hold the callers' frames, and so a whole day's fixes
        return machine_code

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)

    def __reduce__(self) -> str:
        """Pickled by name, as a plain function is, so that a worker uses its own cache."""
        return str(self.py_func.__qualname__)


@cache
def _announce_compiling() -> None:
    message = "Compiling the numerical code. This is done once after each install or update, and takes up to a minute."
    logging.getLogger(__package__).info(message)
