"""The types of driver that the simulator draws from, and how drivers keep to an advised coasting point."""

from collections.abc import Sequence

import polars as pl

from railcoast.pipeline.fit.groups import LINE, LINE_KEYS, by_delay_class
from railcoast.pipeline.fit.statistics import quantiles, rank_test, sample, share_with_interval, with_holm
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.tables.fits import DRIVER_PROBABILITIES
from railcoast.pipeline.tables.runs import STYLES

HABITS = ("traction_share", "cruise_speed_ms", "cruise_margin_ms", "coast_start_m", "brake_start_m", "braking_ms2")


def driver_types(runs: pl.LazyFrame, settings: FitSettings, keys: Sequence[str] = ("route",)) -> pl.DataFrame:
    """The rows of `DriverTypes`."""

    def of_style(style: str) -> pl.DataFrame:
        samples = {habit: sample(habit) for habit in HABITS}
        found = by_delay_class(runs, settings, pl.col("style") == style, keys, runs=pl.len(), **samples)
        return found.with_columns(pl.col("runs").fill_null(0), driver_type=pl.lit(style)).with_row_index("place")

    return (
        pl.concat(map(of_style, STYLES))
        .sort("place", maintain_order=True)
        .with_columns(class_runs=pl.col("runs").sum().over(*keys, "delay_class"))
        .with_columns(enough=pl.col("class_runs") >= settings.min_runs)
        .with_columns(
            **share_with_interval(pl.col("runs"), pl.col("class_runs"), pl.col("enough")),
            **{habit: quantiles(pl.col(habit), DRIVER_PROBABILITIES, settings.min_runs) for habit in HABITS},
        )
    )


def line_driver_types(runs: pl.LazyFrame, settings: FitSettings) -> pl.DataFrame:
    """The rows of `LineDriverTypes`: every line of the routes on which a habit or the green share differs by line."""
    runs = runs.with_columns(LINE)
    kept = (
        runs.filter("kept")
        .select(*LINE_KEYS, *HABITS, green=(pl.col("style") == "green").cast(pl.Float64))
        .filter(pl.col("line").n_unique().over("route") > 1)
        .collect()
    )
    tests = pl.concat(
        rank_test(kept, feature, group="line", within=["route"], min_runs=settings.min_runs)
        for feature in (*HABITS, "green")
    )
    differing = with_holm(tests).filter("significant")["route"]
    return driver_types(runs.filter(pl.col("route").is_in(differing.implode())), settings, LINE_KEYS)


def advised_coasting(runs: pl.LazyFrame, settings: FitSettings) -> pl.DataFrame:
    """The rows of `AdvisedCoasting`."""
    advice = pl.LazyFrame(
        sorted(settings.advised_coast_m.items()), schema={"route": pl.String, "advised_m": pl.Float64}, orient="row"
    )
    past_m, within_m = pl.col("coast_start_m") - pl.col("advised_m"), settings.advised_within_m
    return (
        advice.join(runs.filter("kept"), on="route", how="left")
        .group_by("route", "advised_m")
        .agg(
            runs=pl.col("style").count(),
            earlier_runs=(past_m < -within_m).sum(),
            following_runs=(past_m.abs() <= within_m).sum(),
            later_runs=(past_m > within_m).sum(),
            sporty_runs=(pl.col("style") == "sporty").sum(),
        )
        .with_columns(within_m=within_m, enough=pl.col("runs") >= settings.min_runs)
        .with_columns(**share_with_interval(pl.col("following_runs"), pl.col("runs"), pl.col("enough")))
        .sort("route")
        .collect()
    )
