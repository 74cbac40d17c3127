"""The figures that the UI plots over the nights. Dagster plots each number in an asset's metadata."""

from collections.abc import Callable

import polars as pl
from polars import col

from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.resistance import Resistance
from railcoast.pipeline.tables.runs import Runs

CONSISTS_PLOTTED = 8
KG_PER_TONNE = 1000


def figures(table: type[Table], inputs: Inputs) -> dict[str, float]:
    """A figure that is withheld leaves a gap in its plot."""
    found = PLOTTED[table](inputs.scan(table)) if table in PLOTTED else {}
    return {label: round(value, 4) for label, value in found.items() if value is not None}


def _shares(runs: pl.LazyFrame) -> dict[str, float | None]:
    kept, green = col("kept"), col("style") == "green"
    shares = runs.select(kept.mean().alias("kept share"), green.filter(kept).mean().alias("green share"))
    return shares.collect().row(0, named=True)


def _resistances(resistance: pl.LazyFrame) -> dict[str, float | None]:
    busiest = resistance.sort("runs", "consist", descending=[True, False]).head(CONSISTS_PLOTTED)
    rows = busiest.select("consist", col("reference_n_per_kg") * KG_PER_TONNE).collect().iter_rows()
    return {f"resistance of {consist} (N per tonne)": n_per_tonne for consist, n_per_tonne in rows}


PLOTTED: dict[type[Table], Callable[[pl.LazyFrame], dict[str, float | None]]] = {
    Runs: _shares,
    Resistance: _resistances,
}
