"""Temporary speed restrictions: places where most trains slowed on some days, and few on the others."""

import polars as pl
from polars import col

from railcoast.pipeline.settings.analysis import FilterSettings

CELL_M = 250
LEEWAY_M = 150  # drivers reach a low speed, and leave it, at slightly different places
LEAST_RUNS = 5


def find_restrictions(all_slowdowns: pl.LazyFrame, runs: pl.LazyFrame, settings: FilterSettings) -> pl.DataFrame:
    """Days without runs neither end a restriction nor count towards it."""
    days = (
        runs.group_by("route", "service_date")
        .agg(day_runs=pl.len())
        .with_columns(day=col("service_date").rank("dense").over("route").cast(pl.Int64))
        .with_columns(last_day=col("day").max().over("route"), route_runs=col("day_runs").sum().over("route"))
        .collect()
    )
    # A train that halted met a signal: a restriction keeps it moving.
    moving = all_slowdowns.filter(col("speed_ms") > 0).collect()
    slowdowns = moving.with_row_index("slowdown").join(days, on=["route", "service_date"])
    first, last = ((col(end) + leeway) // CELL_M for end, leeway in (("start_m", -LEEWAY_M), ("end_m", LEEWAY_M)))
    cells = slowdowns.select(
        "slowdown", "route", "day", "day_runs", "route_runs", cell=pl.int_ranges(first.cast(int), last.cast(int) + 1)
    ).explode("cell")
    places = _adjoining(_temporary(cells, settings))
    met = cells.join(places, on=["route", "cell"]).filter(col("day").is_between("first_day", "final_day"))
    found = (
        slowdowns.join(met.select("slowdown", "place").unique(), on="slowdown")
        .group_by("route", "place")
        .agg(
            col("start_m", "end_m", "speed_ms").median(),
            first_date=col("service_date").min(),
            last_date=col("service_date").max(),
            ongoing=(col("day") == col("last_day")).any(),
            runs=col("run_id").n_unique(),
        )
    )
    passed = (
        found.join(days, on="route")
        .filter(col("service_date").is_between("first_date", "last_date"))
        .group_by("place")
        .agg(col("day_runs").sum())
    )
    return (
        found.join(passed, on="place")
        .with_columns(share=col("runs") / col("day_runs"))
        .sort("route", "first_date", "start_m")
    )


def _temporary(cells: pl.DataFrame, settings: FilterSettings) -> pl.DataFrame:
    """Per cell, each spell of days on which most trains slowed there, if few did on the other days."""
    daily = (
        cells.group_by("route", "cell", "day")
        .agg(col("day_runs", "route_runs").first(), slowed=pl.len())
        .with_columns(most=col("slowed") >= settings.restriction_share * col("day_runs"))
        .with_columns(
            other_slowed=col("slowed").filter(~col("most")).sum().over("route", "cell"),
            other_runs=col("route_runs") - col("day_runs").filter("most").sum().over("route", "cell"),
        )
        .filter("most", col("other_runs") >= LEAST_RUNS)
        .filter(col("other_slowed") < settings.restriction_share / 2 * col("other_runs"))
        .sort("route", "cell", "day")
    )
    # One day on which the restriction happened to show less does not split it.
    return (
        daily.group_by("route", "cell", spell=(col("day").diff() > 2).fill_null(False).cum_sum())
        .agg(col("slowed").sum(), days=pl.len(), first_day=col("day").min(), final_day=col("day").max())
        .filter(col("days") >= settings.restriction_min_days, col("slowed") >= LEAST_RUNS)
    )


def _adjoining(spells: pl.DataFrame) -> pl.DataFrame:
    """Number the spells by place: those that touch in time and along the line are one restriction."""
    opens = (col("first_day") > col("final_day").cum_max().shift().over("route")).fill_null(True)
    periods = spells.sort("route", "first_day").with_columns(period=opens.cum_sum()).sort("period", "cell")
    return periods.with_columns(
        place=((col("period").diff() != 0) | (col("cell").diff() > 1)).fill_null(True).cum_sum()
    )
