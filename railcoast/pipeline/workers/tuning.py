"""How a process uses memory and imports."""

import ctypes
import gc
import os
import sys

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8  # of glibc's mallopt
CORES_AN_ARENA = 2
"""Threads that share an arena take turns at it, so a larger machine gets more."""


def tune_process() -> None:
    """For a process that is railcoast's own, before polars and numpy are imported."""
    # Imports make a million objects that stay, and the collector would go through them again and again.
    gc.set_threshold(2_000_000)
    # After each call into polars or numpy, a thread would wait 5 ms for another to let it run Python again.
    sys.setswitchinterval(0.0005)
    # Units of work run side by side already, and their matrices are small.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _reuse_freed_memory()


def _reuse_freed_memory() -> None:
    """Each unit needs the memory that the last one freed. Handing it back to the system costs a tenth of the time.

    A thread reuses only what was freed in its own arena, so few arenas take a quarter less memory than the default.
    """
    arenas = max(1, (os.cpu_count() or 1) // CORES_AN_ARENA)
    # For polars, which allocates with jemalloc. `oversize_threshold:0` turns off its separate arena for large blocks.
    os.environ.setdefault("_RJEM_MALLOC_CONF", f"dirty_decay_ms:10000,narenas:{arenas},oversize_threshold:0")
    # For numpy, which allocates with the C library.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(M_ARENA_MAX, arenas)
        mallopt(M_MMAP_THRESHOLD, 32 << 20)
        mallopt(M_TRIM_THRESHOLD, 256 << 20)


def hand_back_memory() -> None:
    """Give the system what numpy has freed. polars has an allocator of its own, and so cannot reuse that."""
    if sys.platform == "linux" and (malloc_trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        malloc_trim(0)


def import_dataframely_without_sql() -> None:
    """dataframely imports SQLAlchemy where it finds it, which takes 0.4 s. railcoast uses none of its SQL."""
    if "sqlalchemy" in sys.modules:
        return
    sys.modules["sqlalchemy"] = None  # type: ignore[assignment]
    try:
        import dataframely  # noqa: F401
    finally:
        del sys.modules["sqlalchemy"]
