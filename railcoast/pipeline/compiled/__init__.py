"""Array types, and the one way that sequential code is compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from railcoast.pipeline.compiled.cache import CacheOfAllCalled
from railcoast.pipeline.compiled.compilers import CALLEE_OPTIONS, CalleeCompiler, EntryPoint

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Codes = NDArray[np.int8]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use and keep the result on disk. The GIL is released, so threads run side by side."""
    entry_point = EntryPoint(function)
    with suppress(RuntimeError):  # no folder can be written to, so each process compiles for itself
        entry_point._cache = CacheOfAllCalled(function)
    return cast(Function, entry_point)


def compiled_lean(function: Function) -> Function:
    """`compiled`, for a callee that is called for every fix, and that makes, slices and returns no array.

    numba counts the references to each array in each call, which can take longer than the callee. Here it does not.
    """
    entry_point = compiled(function)
    cast(EntryPoint, entry_point)._callee.targetoptions["_nrt"] = False
    return entry_point


def compiled_apart(function: Function) -> Function:
    """`compiled`, for a long callee that is called seldom. It is not forced inline, which shortens compiling."""
    entry_point = compiled(function)
    cast(EntryPoint, entry_point)._callee.targetoptions["forceinline"] = False
    return entry_point


def formula(function: Function) -> Function:
    """Plain numpy when Python calls it, and compiled along when compiled code does."""
    return cast(Function, register_jitable(**CALLEE_OPTIONS, pipeline_class=CalleeCompiler)(function))
