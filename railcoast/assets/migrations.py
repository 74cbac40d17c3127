"""Dagster's database migrations, read once."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from alembic.script import ScriptDirectory

_FROM_CONFIG = vars(ScriptDirectory)["from_config"]
_READ: dict[str, ScriptDirectory] = {}


@contextmanager
def migrations_read_once() -> Iterator[None]:
    """Alembic would import Dagster's 90 migration scripts anew, twice for each database that is made or opened."""
    ScriptDirectory.from_config = _read_once  # type: ignore[method-assign]
    try:
        yield
    finally:
        ScriptDirectory.from_config = _FROM_CONFIG  # type: ignore[method-assign]


def _read_once(config: Any) -> ScriptDirectory:
    scripts: ScriptDirectory = _FROM_CONFIG.__func__(ScriptDirectory, config)
    return _READ.setdefault(scripts.dir, scripts)
