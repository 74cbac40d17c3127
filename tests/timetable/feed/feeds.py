"""Small invented GTFS feeds and measured times."""

from typing import NamedTuple

import polars as pl

from railcoast.pipeline.tables.fits import ProcessTimes
from railcoast.pipeline.tables.line_times import LineProcessTimes
from railcoast.pipeline.tables.traffic import TurnTimes

STATIONS = {"A": "Ash", "B": "Birch", "C": "Cedar"}


class Train(NamedTuple):
    line: str
    calls: dict[str, float]
    """By station, the minute of the day."""
    block: str = ""
    service: str = "week"


def every(interval, line, first=6 * 60, last=10 * 60, service="week", **calls):
    """A train each `interval` minutes, which calls at these minutes after it."""
    return [
        Train(line, {station: start + minute for station, minute in calls.items()}, service=service)
        for start in range(first, last, interval)
    ]


def shuttle(interval=30, line="S", **options):
    return every(interval, line, A=0, B=5, C=10, **options) + every(interval, line, C=15, B=20, A=25, **options)


def write_feed(folder, trains, exceptions=()):
    """The feed runs in September 2024. Line `S` has the `route_id` `id-S`."""
    clock = "{:02.0f}:{:02.0f}:00".format
    files = {
        "agency": ["agency_timezone", "Europe/Amsterdam"],
        "routes": ["route_id,route_short_name,route_type", *{f"id-{t.line},{t.line},2" for t in trains}],
        "stops": ["stop_id,stop_name,stop_lat,stop_lon"]
        + [f"{code},{name},{52 + at / 10},5" for at, (code, name) in enumerate(STATIONS.items())],
        "calendar": [
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
            "week,1,1,1,1,1,0,0,20240901,20240930",
            "weekend,0,0,0,0,0,1,1,20240901,20240930",
        ],
        "calendar_dates": ["service_id,date,exception_type", *exceptions],
        "trips": ["trip_id,route_id,service_id,block_id"]
        + [f"t{n},id-{t.line},{t.service},{t.block}" for n, t in enumerate(trains)],
        "stop_times": ["trip_id,stop_id,stop_sequence,arrival_time,departure_time"]
        + [
            f"t{n},{station},{at},{clock(*divmod(minute, 60))},{clock(*divmod(minute, 60))}"
            for n, train in enumerate(trains)
            for at, (station, minute) in enumerate(train.calls.items())
        ],
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in files.items():
        (folder / f"{name}.txt").write_text("\n".join(rows) + "\n")
    return folder


def write_times(folder, *rows):
    """Process times, pooled and by line, from `line, process, origin, destination, planned_s, p10_s` and the hours."""
    columns = ["line", "process", "origin", "destination", "planned_s", "p10_s", "from_hour", "to_hour"]
    times = pl.DataFrame([(*row, None, None)[:8] for row in rows], columns, orient="row").with_columns(
        route=pl.format("{}-{}", "origin", "destination"),
        hours=pl.format("{}-{}", "from_hour", "to_hour").fill_null("all"),
        count=50,
        waited=0,
        enough=pl.col("p10_s").is_not_null(),
        p50_s="p10_s",
        p90_s="p10_s",
        first_train_id=pl.lit("1"),
        last_train_id=pl.lit("2"),
    )
    folder.mkdir(exist_ok=True)
    LineProcessTimes.publish(times, folder)
    ProcessTimes.publish(times.sort("p10_s", nulls_last=True).unique(["route", "process"], keep="first"), folder)
    return folder


def write_turns(folder, *rows):
    """From `station, arriving_line, departing_line, planned_s, p10_s`."""
    turns = pl.DataFrame(rows, ["station", "arriving_line", "departing_line", "planned_s", "p10_s"], orient="row")
    TurnTimes.publish(turns.with_columns(count=50, enough=True, shortest_s="p10_s"), folder)
