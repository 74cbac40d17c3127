"""Compiled code on disk, which is reused until anything that was compiled into it changes."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class CacheOfAllCalled(FunctionCache):  # type: ignore[misc]
    """numba watches only a function's own file, yet compiles in the functions and constants of other files too."""

    def load_overload(self, signature: object, target_context: object) -> object:
        # numba would first import all that it can compile, which takes 0.4 s. Loading needs only its runtime.
        rtsys.initialize(target_context)
        try:
            with self._guard_against_spurious_io_errors():
                return self._load_overload(signature, target_context)
        except (ImportError, AttributeError):  # the index names a class that an update has renamed
            self.flush()
        return None

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Hold this function's lock, where the file system allows one."""
        from filelock import FileLock

        with ExitStack() as held:
            with suppress(OSError, NotImplementedError):
                held.enter_context(FileLock(Path(self.cache_path, f"{self._impl.filename_base}.lock")))
            yield

    def _index_key(self, signature: object, codegen: object) -> tuple[object, str]:
        parts = _compiled_in(self._py_func, self._py_func.__module__.partition(".")[0], seen=set())
        return super()._index_key(signature, codegen), hashlib.sha256(repr(list(parts)).encode()).hexdigest()


def _compiled_in(value: Any, package: str, seen: set[object]) -> Iterator[object]:
    """Plain values that describe `value` and everything of the package that it refers to."""
    value = getattr(value, "py_func", value)
    if isinstance(value, np.ndarray):
        yield value.tobytes()
    elif isinstance(value, int | float | str | tuple | np.generic):
        yield value
    elif isinstance(value, FunctionType | type) and value.__module__.startswith(package) and value not in seen:
        seen.add(value)
        yield getattr(value, "_fields", None)  # of a named tuple, which is compiled to positions
        referred = list(value.__annotations__.values())
        if isinstance(value, FunctionType):
            for code in _with_nested(value.__code__):
                yield code.co_code, code.co_names
                referred += [*code.co_consts, *_globals_named(code, value.__globals__, package)]
            referred += value.__defaults__ or ()
        for other in referred:
            yield from _compiled_in(other, package, seen)


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _globals_named(code: CodeType, namespace: dict[str, Any], package: str) -> list[object]:
    """Also those reached through a module, as in `physics.GRAVITY_MS2`."""
    named = [namespace[name] for name in code.co_names if name in namespace]
    modules = [value for value in named if isinstance(value, ModuleType) and value.__name__.startswith(package)]
    return named + [vars(module)[name] for module in modules for name in code.co_names if name in vars(module)]
