"""Which runs of a route are judged against each other, so that a slow line is not hindered for being slow."""

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Ints
from railcoast.pipeline.filter.speed_floor import FASTER_TRAINS
from railcoast.pipeline.runs.matched import MatchedRuns
from railcoast.pipeline.settings.analysis import FilterSettings

WHOLE_ROUTE = 0


def peer_groups(matched: MatchedRuns, settings: FilterSettings) -> Ints:
    """Per run, a number that it shares with its peers on its route; `WHOLE_ROUTE` if it has too few of its own.

    Peers are the runs of one line. A feed without lines can hide a slow one among the fast, so the runs of one consist
    and planned running time form a group of their own if even the faster of them never reach the route's floor.
    """
    top_ms = np.maximum.reduceat(matched.speed_ms, matched.offsets[:-1])
    # Most batches have one line and no slow runs, and can do without the query.
    if matched.runs["line"].n_unique() == 1 and top_ms.min() >= settings.floor_share * top_ms.max():
        return np.full(len(top_ms), WHOLE_ROUTE)
    planned_min = (col("planned_arrival") - col("planned_departure")).dt.total_minutes()
    runs = matched.runs.lazy().select("route", "line", "consist", planned_min=planned_min, top_ms=pl.Series(top_ms))

    service = "route", "line", "consist", "planned_min"
    faster_ms = col("top_ms").quantile(FASTER_TRAINS)
    # One slow run by itself may well be a hindered one.
    slow = (faster_ms.over(service) < settings.floor_share * faster_ms.over("route")) & (pl.len().over(service) > 1)
    group = pl.struct("line", "slow", pl.when("slow").then(pl.struct("consist", "planned_min")))
    runs = runs.with_columns(slow=slow).with_columns(group=group.rank("dense").cast(pl.Int64))
    apart = col("slow") | pl.len().over("route", "group").is_between(
        settings.floor_min_runs, pl.len().over("route") - 1
    )
    return runs.select(pl.when(apart).then("group").otherwise(WHOLE_ROUTE)).collect().to_series().to_numpy()
