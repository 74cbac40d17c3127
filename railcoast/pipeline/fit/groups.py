"""Which runs count, and the groups that they fall into."""

from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.tables.fits import ALL, FACTORS
from railcoast.pipeline.tables.line_times import UNKNOWN_LINE

SEASONS = ("winter", "spring", "summer", "autumn")
CELL = ("route", "kept", *FACTORS)
"""A cell holds the runs that agree in all of these. Every group is a sum of cells, so the runs are read only once."""

LINE_KEYS = ("line", "route")
EVERY_ROUTE = pl.lit(True)
LINE = pl.col("line").fill_null(UNKNOWN_LINE)


def passes(*rules: str) -> pl.Expr:
    """Whether a run is rejected by none of these rules of the filter."""
    return ~pl.any_horizontal(pl.col("reject_reasons").list.contains(rule) for rule in rules)


def delay_classes(settings: FitSettings) -> pl.DataFrame:
    """The classes in rising order, after `all`."""
    bounds = settings.delay_bounds_s
    between = (f"{low} to {high} s" for low, high in pairwise(bounds))
    return pl.DataFrame(
        {
            "delay_class": [ALL, f"under {bounds[0]} s", *between, f"{bounds[-1]} s or more"],
            "delay_from_s": pl.Series([None, None, *bounds], dtype=pl.Float64),
            "delay_to_s": pl.Series([None, *bounds, None], dtype=pl.Float64),
        }
    )


def kept_or_late_runs(runs: pl.LazyFrame, settings: FitSettings) -> pl.LazyFrame:
    """The kept runs and those rejected only for leaving late, with their `delay_class`.

    The late ones count in the delay classes alone: without them, nothing would be known of how a late driver drives.
    """
    reasons = pl.col("reject_reasons").list
    left_late, arrived_late = reasons.contains("late_departure"), reasons.contains("late_arrival")
    only_late = left_late & (reasons.len() == 1 + arrived_late)
    names = delay_classes(settings)["delay_class"][1:]
    bounds_passed = pl.sum_horizontal(
        (pl.col("departure_delay_s") >= bound_s for bound_s in settings.delay_bounds_s), ignore_nulls=False
    )
    return runs.filter(pl.col("kept") | only_late).with_columns(delay_class=pl.lit(names).gather(bounds_passed))


def with_season(runs: pl.LazyFrame, stations: pl.LazyFrame) -> pl.LazyFrame:
    """Seasons are whole months. Winter is December to February, or June to August south of the equator."""
    southern = pl.col("origin").is_in(stations.filter(pl.col("lat") < 0).collect()["station"].implode())
    northern_month = pl.col("service_date").dt.month() + 6 * southern
    quarter = northern_month % 12 // 3  # December, month 12, opens the first quarter
    return runs.with_columns(season=pl.lit(pl.Series(SEASONS)).gather(quarter))


def by_delay_class(
    runs: pl.LazyFrame, settings: FitSettings, where: pl.Expr, keys: Sequence[str] = ("route",), /, **figures: pl.Expr
) -> pl.DataFrame:
    """Aggregate the runs that meet `where` per `keys` and delay class.

    There is a row for `all` and, where delays are known, one for every class, also for a class without a run.
    """
    free = kept_or_late_runs(runs.filter(where), settings)
    members = pl.concat([free.filter("kept").with_columns(delay_class=pl.lit(ALL)), free.drop_nulls("delay_class")])
    rows = (
        runs.group_by(keys)
        .agg(timed=pl.col("departure_delay_s").count() > 0)
        .sort(keys)
        .join(delay_classes(settings).lazy(), how="cross", maintain_order="left_right")
        .filter(pl.col("timed") | (pl.col("delay_class") == ALL))
        .drop("timed")
    )
    found = members.group_by(*keys, "delay_class").agg(**figures)
    return rows.join(found, on=[*keys, "delay_class"], how="left", maintain_order="left").collect()


def by_factor(cells: pl.DataFrame, factors: Sequence[str], keys: Sequence[str], settings: FitSettings) -> pl.DataFrame:
    """Add up the integer columns of `cells` per route, `factor`, `group` and `keys`. `order` ranks the groups."""
    in_order = {"season": SEASONS, "delay_class": delay_classes(settings)["delay_class"].to_list()}
    parts = []
    for factor in factors:
        members = cells if factor == "delay_class" else cells.filter("kept")
        group = pl.lit(ALL) if factor == ALL else pl.col(factor)
        sortable = pl.col("group").cast(pl.Enum(in_order[factor])) if factor in in_order else pl.col("group")
        parts.append(
            members.with_columns(factor=pl.lit(factor), group=group)
            .drop_nulls("group")
            .group_by("route", "factor", "group", *keys)
            .agg(pl.selectors.integer().sum())
            .with_columns(order=sortable.rank("dense"))
            .sort("order", *keys)
        )
    return pl.concat(parts).sort("route", maintain_order=True)
