"""Dagster's SQLite event log, with its connections kept open."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage

from railcoast.assets.databases import migrations_read_once

BUSY_TIMEOUT_S = 30


class PooledEventLog(SqliteEventLogStorage):
    """Writes the same files as its parent, which for each event reconnects, looks up the schema and syncs."""

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, sqlalchemy.Engine] = {}
        self._schema: dict[str, bool] = {}
        self._materializations: dict[tuple[str, ...], Any] = {}
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "PooledEventLog":
        return cls(config_value["base_dir"], inst_data)

    @contextmanager
    def _connect(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        if shard not in self._engines:
            with migrations_read_once(), super()._connect(shard):  # makes the tables
                engine = sqlalchemy.create_engine(
                    self.conn_string_for_shard(shard), connect_args={"timeout": BUSY_TIMEOUT_S}
                )
            sqlalchemy.event.listen(engine, "connect", lambda link, _: link.execute("PRAGMA synchronous=NORMAL"))
            self._engines[shard] = engine
        with self._db_lock, self._engines[shard].begin() as connection:
            yield connection

    def has_table(self, table_name: str) -> bool:
        return self._schema_has(table_name, super().has_table)

    def has_secondary_index(self, name: str) -> bool:
        return self._schema_has(name, super().has_secondary_index)

    def _has_asset_key_col_on_connection(self, conn: sqlalchemy.Connection, column_name: str) -> bool:
        return self._schema_has(column_name, partial(super()._has_asset_key_col_on_connection, conn))

    def _schema_has(self, name: str, look_up: Callable[[str], bool]) -> bool:
        """A table, index or column stays once it is there, so only one that was missing is looked up again."""
        if not self._schema.get(name):
            self._schema[name] = look_up(name)
        return self._schema[name]

    def _get_latest_materialization_records(self, raw_asset_rows: Any) -> Any:
        """Each step looks up those of its inputs, so the same record is asked for many times."""
        records: dict[Any, Any] = {}
        for row in raw_asset_rows:
            key = row["asset_key"], row["last_materialization"], row["asset_details"]
            if key not in self._materializations or not row["last_materialization"]:
                self._materializations[key] = super()._get_latest_materialization_records([row])
            records |= self._materializations[key]
        return records

    def dispose(self) -> None:
        for engine in self._engines.values():
            engine.dispose()
        super().dispose()
