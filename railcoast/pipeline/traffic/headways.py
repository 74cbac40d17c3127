"""The realised times between successive trains at a station, and between a vehicle's arrival and its next journey."""

from collections.abc import Sequence

import polars as pl
from polars import col

from railcoast.pipeline.fit.groups import LINE
from railcoast.pipeline.fit.statistics import quantile, sample, seconds_between, together
from railcoast.pipeline.settings import Settings

ENDS = {"departure": ("origin", "next_station"), "arrival": ("destination", "previous_station")}
"""For each event, the columns with its station and with its direction."""


def with_adjacent_stations(runs: pl.LazyFrame, along: pl.DataFrame) -> pl.LazyFrame:
    """Add the `next_station` after the origin and the `previous_station` before the destination, stopped at or not."""
    adjacent = along.group_by("route").agg(next_station=col("station").get(1), previous_station=col("station").get(-2))
    return runs.join(adjacent.lazy(), on="route", how="left").with_columns(
        LINE,
        col("next_station").fill_null(col("destination")),
        col("previous_station").fill_null(col("origin")),
    )


def headways(runs: pl.LazyFrame, settings: Settings) -> pl.DataFrame:
    """The rows of `Headways`, from runs `with_adjacent_stations`."""
    keys = ("station", "event", "direction", "leading_line", "following_line")

    def of_event(event: str) -> pl.DataFrame:
        pairs = _successive_trains(runs, event).filter(col("time_s") <= settings.traffic.longest_headway_s)
        return _summarise(pairs, keys, settings.fit.min_runs, hindered_share=col("hindered").mean())

    found = pl.concat(map(of_event, ENDS))
    return found.with_columns(hindered_share=pl.when("enough").then("hindered_share")).sort(keys)


def turn_times(runs: pl.LazyFrame, settings: Settings) -> pl.DataFrame:
    """The rows of `TurnTimes`, from runs `with_adjacent_stations`."""
    same_stop = (col("vehicle") == col("vehicle").shift()) & (col("origin") == col("destination").shift())
    reverses = col("next_station") == col("previous_station").shift()
    renumbered = col("train_id") != col("train_id").shift()
    turns = (
        runs.with_columns(vehicle=pl.coalesce("vehicle_id", "train_id"))
        .sort(together("vehicle"), "departure")
        .select(
            station="origin",
            arriving_line=col("line").shift(),
            departing_line="line",
            time_s=seconds_between(col("arrival").shift(), col("departure")),
            planned_s=seconds_between(col("planned_arrival").shift(), col("planned_departure")),
            turns=same_stop & (reverses | renumbered),
        )
        .filter("turns", col("time_s").is_between(0, settings.traffic.longest_turn_s))
    )
    return _summarise(turns, ("station", "arriving_line", "departing_line"), settings.fit.min_runs)


def _successive_trains(runs: pl.LazyFrame, event: str) -> pl.LazyFrame:
    station, direction = ENDS[event]
    same_track = (col(station) == col(station).shift()) & (col(direction) == col(direction).shift())
    return (
        runs.sort(together(station), together(direction), event, "run_id")
        .select(
            station=station,
            event=pl.lit(event),
            direction=direction,
            leading_line=col("line").shift(),
            following_line="line",
            time_s=seconds_between(col(event).shift(), col(event)),
            planned_s=seconds_between(col(f"planned_{event}").shift(), col(f"planned_{event}")),
            hindered=(col("hindered_by") == col("train_id").shift()).fill_null(False),
            same_track=same_track,
        )
        .filter("same_track")
    )


def _summarise(gaps: pl.LazyFrame, keys: Sequence[str], min_runs: int, **further: pl.Expr) -> pl.DataFrame:
    percentiles = {f"p{percent}_s": quantile(col("time_s"), percent / 100) for percent in (10, 50, 90)}
    return (
        gaps.group_by(keys)
        .agg(sample("time_s"), col("planned_s").median(), count=pl.len(), shortest_s=col("time_s").min(), **further)
        .with_columns(enough=col("count") >= min_runs)
        .with_columns(**{name: pl.when("enough").then(time_s) for name, time_s in percentiles.items()})
        .sort(keys)
        .collect()
    )
