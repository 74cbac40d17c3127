"""The asset key of a table."""

import dagster as dg

from railcoast.pipeline.tables.base import Table

Source = type[Table] | dg.AssetKey


def asset_key(source: Source) -> dg.AssetKey:
    return source if isinstance(source, dg.AssetKey) else dg.AssetKey(source.table_name())
