"""The fitted parameters of each night, kept for later nights to compare with."""

from datetime import UTC, datetime

import polars as pl
from polars import col

from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.history import CONSIST_PARAMETERS, ROUTE_PARAMETERS, ParameterHistory
from railcoast.pipeline.tables.resistance import Resistance
from railcoast.pipeline.tables.routes import Routes
from railcoast.pipeline.tables.runs import Runs

KEY = ["kind", "subject", "parameter"]
WATCHED = ("reference_n_per_kg", "coast_start_m", "running_time_s")
"""A, B and C trade off against each other, so it is their sum at one speed that should hold still."""
NIGHTS_COMPARED = 30


def extended(history: pl.DataFrame, tonight: pl.DataFrame) -> pl.DataFrame:
    """The history with tonight's parameters, unless they are last night's."""
    last = history.filter(col("published") == col("published").max())
    if last.drop("published").sort(KEY).equals(tonight.drop("published").sort(KEY)):
        return history
    return pl.concat([history, tonight])


def drifting(history: pl.DataFrame, share: float) -> pl.DataFrame:
    """The last night's values that differ by more than `share` from their `usual`, the median of the nights before."""
    is_last = col("published") == col("published").max()
    usual = history.filter(~is_last).group_by(KEY).agg(usual=col("value").tail(NIGHTS_COMPARED).median())
    return (
        history.filter(is_last, col("parameter").is_in(WATCHED))
        .join(usual, on=KEY, maintain_order="left")
        .filter((col("value") - col("usual")).abs() > share * col("usual").abs())
    )


def _parameters(table: pl.LazyFrame, kind: str, names: tuple[str, ...]) -> pl.DataFrame:
    frame = table.collect()

    def end(name: str, side: str) -> pl.Expr:
        column = name.replace("_", f"_{side}_", 1)
        return col(column) if column in frame.columns else pl.lit(None, pl.Float64)

    return pl.concat(
        frame.select(subject=kind, value=name, low=end(name, "low"), high=end(name, "high")).with_columns(
            kind=pl.lit(kind), parameter=pl.lit(name)
        )
        for name in names
    ).drop_nulls("value")


def history_with_tonight(inputs: Inputs) -> pl.DataFrame:
    fitted = [
        _parameters(inputs.scan(Resistance), "consist", CONSIST_PARAMETERS),
        _parameters(inputs.scan(Routes), "route", ROUTE_PARAMETERS),
    ]
    last_day = inputs.scan(Runs).select(col("service_date").max()).collect().item()
    tonight = pl.concat(fitted).with_columns(published=datetime.now(UTC), last_service_date=pl.lit(last_day, pl.Date))
    path = ParameterHistory.path(inputs.out)
    history = ParameterHistory.load(inputs.out) if path.exists() else ParameterHistory.create_empty()
    return extended(history, ParameterHistory.conform(tonight))
