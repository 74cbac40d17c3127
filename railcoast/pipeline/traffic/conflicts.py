"""The pairs of lines and the places at which hindrance costs most time."""

import polars as pl
from polars import col

from railcoast.pipeline.fit.groups import LINE, LINE_KEYS
from railcoast.pipeline.fit.statistics import exact_sum, share_with_interval

KEYS = ("line", "leading_line", "route", "from_station", "to_station")


def conflicts(hindrances: pl.LazyFrame, runs: pl.LazyFrame, along: pl.DataFrame, min_runs: int) -> pl.DataFrame:
    """The rows of `Conflicts`, the costliest first. `along` has the stations along each route."""
    hindrances = hindrances.drop_nulls("hindered_by_run_id")
    lines = _lines_of_those_involved(hindrances, runs).lazy()
    daily = runs.group_by(LINE, "route", "service_date").len()
    service = daily.group_by(LINE_KEYS).agg(runs=pl.sum("len"), days=pl.len()).collect().lazy()
    sections = (
        along.lazy()
        .select("route", "position_m", from_station="station", to_station=col("station").shift(-1).over("route"))
        .drop_nulls("to_station")
        .sort("position_m")
    )
    return (
        hindrances.join(lines, on="run_id")
        .join(lines.select(hindered_by_run_id="run_id", leading_line="line"), on="hindered_by_run_id")
        .with_columns(position_m=col("slowest_m").clip(lower_bound=0))
        .sort("position_m")
        .join_asof(sections, on="position_m", by="route", check_sortedness=False)
        .group_by(*KEYS, "run_id")
        .agg(lost_s=exact_sum(col("lost_s")))
        .group_by(KEYS)
        .agg(hindered_runs=pl.len(), lost_s=exact_sum(col("lost_s")), median_lost_s=col("lost_s").median())
        .join(service, on=LINE_KEYS)
        .sort(-col("lost_s"), *KEYS)
        .with_columns(
            rank=pl.int_range(1, pl.len() + 1),
            daily_lost_s=col("lost_s") / col("days"),
            **share_with_interval(col("hindered_runs"), col("runs"), col("runs") >= min_runs),
        )
        .collect()
    )


def _lines_of_those_involved(hindrances: pl.LazyFrame, runs: pl.LazyFrame) -> pl.DataFrame:
    """The `line` of at least each hindered and each leading run. Hashes take far less memory than the runs' names."""
    hindered, leading = hindrances.select(col("run_id", "hindered_by_run_id").hash()).collect()
    involved = pl.concat([hindered, leading])
    return runs.filter(col("run_id").hash().is_in(involved.implode())).select("run_id", LINE).collect()
