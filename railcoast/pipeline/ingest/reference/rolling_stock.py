"""The train types."""

from pathlib import Path

import polars as pl

from railcoast.pipeline.ingest import names
from railcoast.pipeline.readers.table import Field, empty_table, read_table, refuse_rows
from railcoast.pipeline.settings import Settings

FIELDS = (
    Field("consist", "text", aliases=names.CONSIST),
    Field("cars", "integer", aliases=("bakken", "rijtuigen")),
    Field("mass_kg", "number", aliases=("massa_kg", "gewicht_kg")),
    Field("length_m", "number", aliases=("lengte_m",)),
    Field("rotating_mass_factor", "number", aliases=("massafactor",)),
    Field("max_force_n", "number", aliases=("trekkracht_n",)),
    Field("max_power_w", "number", aliases=("vermogen_w",)),
    *(Field(name, "number", False) for name in ("a_n", "b_n_per_ms", "c_n_per_ms2", "efficiency", "regeneration")),
)
# Wide enough for any train, and narrow enough to catch tonnes, kilonewtons, kilowatts and percentages.
_RANGES = {
    "cars": (1, 1000),
    "mass_kg": (5e3, 1e8),
    "length_m": (5, 1e4),
    "rotating_mass_factor": (1, 2),
    "max_force_n": (2e3, 1e8),
    "max_power_w": (2e4, 1e9),
    "efficiency": (0.01, 1),
    "regeneration": (0, 1),
}


def read_rolling_stock(paths: list[Path], settings: Settings) -> pl.DataFrame:
    stock = empty_table(FIELDS)
    for path in paths:
        table = read_table(path, FIELDS, encoding=settings.input.encoding)
        for name, (low, high) in _RANGES.items():
            cause = f"`{name}` is {{{name}:g}}, outside {low:,.9g} to {high:,.9g}"
            refuse_rows(table, ~pl.col(name).is_between(low, high), path, cause, "Check its unit, and write it in full")
        stock = pl.concat([stock, table]).unique([field.name for field in FIELDS], keep="first", maintain_order=True)
        is_repeated = ~pl.col("consist").is_first_distinct()
        refuse_rows(stock, is_repeated, path, "consist {consist!r} has two different rows", "Keep one")
    return stock.drop("row").sort("consist")


def as_listed(consists: pl.Series, stock: pl.DataFrame) -> pl.Series:
    """A name that differs from a listed one only in letter case is that one."""
    listed = {name.casefold(): name for name in stock["consist"]}
    others = set(consists.drop_nulls().unique()) - set(stock["consist"])
    spelling = {name: listed[name.casefold()] for name in others if name.casefold() in listed}
    return consists.replace(spelling) if spelling else consists
