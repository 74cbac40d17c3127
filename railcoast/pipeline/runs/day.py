"""The day unit: clean fixes in, runs between stations out."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.runs.calendar import day_bounds
from railcoast.pipeline.runs.delays import with_delays
from railcoast.pipeline.runs.geometry import path_m
from railcoast.pipeline.runs.halts import Halts, find_halts
from railcoast.pipeline.runs.motion import Motion, derive_acceleration, floats, motion_of
from railcoast.pipeline.runs.stations import nearest_within, points_of
from railcoast.pipeline.settings import Settings

LONGEST_DWELL = timedelta(hours=1)
SAME_STOP_M = 100.0  # a halt this much further from the station than another was at a signal


@dataclass(frozen=True)
class DayRuns:
    """`fixes` holds the `rows` of each run back to back: its departure, its fixes and its arrival."""

    runs: pl.DataFrame
    fixes: pl.DataFrame


def day_window(day: date, settings: Settings) -> tuple[datetime, datetime]:
    """The fixes that a service day needs: its own, the dwell before its first run and the rest of its last."""
    start, end = day_bounds(day, settings)
    return start - LONGEST_DWELL, end + timedelta(seconds=settings.runs.longest_run_s)


def cut_day(
    fixes: pl.DataFrame, day: date, stations: pl.DataFrame, timetable: pl.DataFrame, settings: Settings
) -> DayRuns:
    """The runs that depart on `day`, sorted by line, route and departure."""
    motion = motion_of(fixes, settings.runs)
    halts = find_halts(motion)
    stops = _station_stops(fixes, motion, halts, stations, timetable, settings.runs.station_radius_m)
    start, end = day_bounds(day, settings)
    runs = _between(stops).filter(
        col("departure").is_between(start, end, closed="left"),
        col("running_time_s").is_between(1, settings.runs.longest_run_s),
        col("rows") > 2,
    )
    first, last = runs["first"], runs["first"] + runs["rows"] - 3
    runs = runs.with_columns(
        service_date=pl.lit(day),
        consist=pl.coalesce(fixes["consist"].gather(row) for row in ((first + last) // 2, first, last)),
        departure_delay_s=fixes["delay_s"].gather(first),
        arrival_delay_s=fixes["delay_s"].gather(last),
    )
    runs = with_delays(runs, timetable).sort("track", "route", "departure", "train_id", "arrival")
    # The parts of a train that splits can leave in the same second.
    name = pl.concat_str("train_id", col("departure").dt.strftime("_%Y%m%dT%H%M%S"))
    twin = pl.int_range(pl.len()).over("run_id")
    runs = runs.with_columns(run_id=name).with_columns(
        run_id=pl.when(twin > 0).then(pl.format("{}_{}", "run_id", twin + 1)).otherwise("run_id")
    )
    return DayRuns(runs.drop("first", "left", "reached"), _fixes_of(runs, fixes, motion, halts))


def _station_stops(
    fixes: pl.DataFrame, motion: Motion, halts: Halts, stations: pl.DataFrame, timetable: pl.DataFrame, radius_m: float
) -> pl.DataFrame:
    """One row per call at a station, with the halts by which the train arrived and left."""
    station, apart_m = nearest_within(points_of(stations), halts.arrival_points, radius_m)
    own_fix = np.where(np.isnan(halts.arrival_s), halts.before + 1, halts.before)
    path = path_m(motion.points)
    nearest = pl.Series(station).replace(-1, None)
    at_stations = pl.DataFrame(
        {
            "halt": np.arange(len(station)),
            "train_id": fixes["train_id"].gather(own_fix),
            **{name: stations[name].gather(nearest) for name in ("station", "lat", "lon")},
            "apart_m": apart_m,
            "reached_m": path[own_fix],
            "left_m": path[np.maximum(halts.after - 1, own_fix)],
            **{name: getattr(halts, name) for name in ("piece", "before", "after", "arrival_s", "departure_s")},
        },
        nan_to_null=True,
    ).drop_nulls("station")
    went_round = col("reached_m") - col("left_m").shift() > 4 * radius_m
    new_call = (col("station") != col("station").shift()) | (col("piece") != col("piece").shift()) | went_round
    return (
        _without_unplanned(at_stations, timetable)
        .with_columns(call=new_call.fill_null(True).cum_sum())
        .filter(col("apart_m") <= col("apart_m").min().over("call") + SAME_STOP_M)
        .group_by("call", maintain_order=True)
        .agg(
            col("piece", "train_id", "station", "lat", "lon", "before", "arrival_s").first(),
            col("after", "departure_s").last(),
            reached=col("halt").first(),
            left=col("halt").last(),
        )
    )


def _without_unplanned(halts: pl.DataFrame, timetable: pl.DataFrame) -> pl.DataFrame:
    """Drop halts on the way at a station where the timetable lets other trains call but not this one: a signal."""
    calls = timetable.select("train_id", "station", planned=pl.lit(True)).unique()
    listed = col("train_id").is_in(calls["train_id"].implode()) & col("station").is_in(calls["station"].implode())
    on_the_way = col("arrival_s").is_not_null() & col("departure_s").is_not_null()
    halts = halts.join(calls, on=["train_id", "station"], how="left", maintain_order="left")
    return halts.filter(~(listed & on_the_way & col("planned").is_null()))


def _between(stops: pl.DataFrame) -> pl.DataFrame:
    def following(name: str) -> pl.Expr:
        return pl.when(col("piece").shift(-1) == col("piece")).then(col(name).shift(-1))

    def instant(seconds: pl.Expr) -> pl.Expr:
        return ((seconds * 1000).round().cast(pl.Int64) * 1000).cast(pl.Datetime("us", "UTC"))

    ends = col("origin"), col("destination")
    return stops.select(
        "train_id",
        "left",
        origin="station",
        origin_lat="lat",
        origin_lon="lon",
        destination=following("station"),
        destination_lat=following("lat"),
        destination_lon=following("lon"),
        departure=instant(col("departure_s")),
        arrival=instant(following("arrival_s")),
        dwell_s=col("departure_s") - col("arrival_s"),
        reached=following("reached"),
        first="after",
        rows=following("before") - col("after") + 3,
    ).with_columns(
        running_time_s=(col("arrival") - col("departure")).dt.total_milliseconds() / 1000,
        route=pl.concat_str(ends, separator="-"),
        track=pl.concat_str(pl.min_horizontal(ends), pl.max_horizontal(ends), separator="\t"),
    )


def _fixes_of(runs: pl.DataFrame, fixes: pl.DataFrame, motion: Motion, halts: Halts) -> pl.DataFrame:
    rows = runs["rows"].to_numpy()
    ends = np.cumsum(rows)
    departures, arrivals = ends - rows, ends - 1
    source = np.arange(rows.sum()) + np.repeat(runs["first"].to_numpy() - 1 - departures, rows)
    source = source.clip(0, fixes.height - 1)
    time_us, points, speed_ms = fixes["time"].dt.epoch("us").to_numpy()[source], motion.points[source], motion.speed_ms
    speed_ms = np.where(motion.at_rest, 0, speed_ms)[source]
    time_us[departures], time_us[arrivals] = runs["departure"].dt.epoch("us"), runs["arrival"].dt.epoch("us")
    points[departures] = halts.departure_points[runs["left"].to_numpy()]
    points[arrivals] = halts.arrival_points[runs["reached"].to_numpy()]
    speed_ms[departures] = speed_ms[arrivals] = 0
    reported_ms2 = floats(fixes["accel_ms2"])[source]
    derived_ms2 = derive_acceleration(np.repeat(np.arange(len(rows)), rows), time_us / 1e6, speed_ms)
    return pl.DataFrame(
        {
            "time_us": time_us,
            **dict(zip("xyz", points.T, strict=True)),
            "speed_ms": speed_ms.astype(np.float32),
            "accel_ms2": np.where(np.isnan(reported_ms2), derived_ms2, reported_ms2).astype(np.float32),
            "altitude_m": floats(fixes["altitude_m"])[source].astype(np.float32),
            "derived": motion.derived[source],
        }
    )
