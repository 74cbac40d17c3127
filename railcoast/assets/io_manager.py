"""Handing published tables to the assets of a user's own project."""

import dagster as dg
import polars as pl

from railcoast.assets.resource import Railcoast
from railcoast.pipeline.tables.runs import Fixes

IO_MANAGER = "railcoast_tables"
"""A key of its own, since `io_manager` belongs to the user's project."""


class PublishedTables(dg.IOManager):
    def __init__(self, railcoast: Railcoast) -> None:
        self.railcoast = railcoast

    def handle_output(self, context: dg.OutputContext, obj: object) -> None:
        """A step has checked and written its tables by the time that Dagster hears of them."""

    def load_input(self, context: dg.InputContext) -> pl.DataFrame | pl.LazyFrame:
        name, out = context.asset_key.to_user_string(), self.railcoast.workspace.out
        files = sorted(out.glob("fixes/*.parquet" if name == Fixes.table_name() else f"{name}.parquet"))
        if not files:
            raise dg.Failure(f"`{name}` is not among the tables in {out}. Materialise it first.")
        table = pl.scan_parquet(files, glob=False)
        return table if context.dagster_type.typing_type is pl.LazyFrame else table.collect()


@dg.io_manager(required_resource_keys={"railcoast"})
def published_tables(context: dg.InitResourceContext) -> PublishedTables:
    """Loads a published table as the `pl.DataFrame` or `pl.LazyFrame` that an asset asks for."""
    return PublishedTables(context.resources.railcoast)
