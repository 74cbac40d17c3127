"""Making and opening Dagster's SQLite databases quickly."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, event

from railcoast.pipeline.storage import sync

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


@contextmanager
def synced_once(draft: Path) -> Iterator[None]:
    """For making databases in a folder that nobody reads yet. SQLite would wait for the disk after each statement."""

    def without_sync(connection: Connection) -> None:
        if Path(connection.engine.url.database or "").is_relative_to(draft):
            connection.connection.cursor().execute("PRAGMA synchronous=OFF")

    event.listen(Engine, "engine_connect", without_sync)
    try:
        yield
    finally:
        event.remove(Engine, "engine_connect", without_sync)
    for database in draft.rglob("*.db"):
        sync(database)
