"""The trains of one period as a table of arrivals and departures, each with the process that ends at it."""

from collections.abc import Iterator
from typing import Annotated, Any

import polars as pl
from pydantic import Field

from railcoast.pipeline.settings.section import SettingsSection
from railcoast.pipeline.timetable.periodic.model import LONGEST_S, PeriodicTimetable, Trip

Name = Annotated[str, Field(coerce_numbers_to_str=True)]
"""A station or line in a settings file, where `line = 2400` needs no quotes."""
SCHEMA = {
    "train": pl.Int64,
    "line": pl.String,
    "line_id": pl.String,
    "towards": pl.String,
    "station": pl.String,
    "event": pl.String,
    "stops": pl.Boolean,
    "time_s": pl.Float64,
    "given_s": pl.Float64,
    "position_m": pl.Float64,
}


class Assumptions(SettingsSection):
    """What stability and the public timetable both assume where nothing is measured or given."""

    running_margin: float = Field(default=0.05, ge=0, le=1)
    """A planned run is taken to be this much longer than its minimum."""
    dwell_s: float = Field(default=30, ge=0, le=LONGEST_S)
    """Minimum dwell, or the planned dwell where that is shorter."""
    tolerance_s: float = Field(default=120, ge=0, le=600)
    """A train of a GTFS feed repeats if another makes its calls a period later, give or take this much."""


def event_rows(timetable: PeriodicTimetable, assumptions: Assumptions) -> pl.DataFrame:
    """One row for each event, in running order. `train` counts through `timetable.trains()`."""
    rows = [
        (number, train.line, train.line_id, train.destination, *event)
        for number, train in enumerate(timetable.trains())
        for event in _events(train)
    ]
    planned_s = pl.col("time_s").diff().over("train")
    assumed_s = (
        pl.when(pl.col("event") == "arrival")
        .then((planned_s / (1 + assumptions.running_margin)).round(1))
        .otherwise(planned_s.clip(upper_bound=assumptions.dwell_s * pl.col("stops")))
    )
    given = pl.col("given_s").is_not_null()
    return pl.DataFrame(rows, schema=SCHEMA, orient="row").with_columns(
        minimum_s=pl.coalesce("given_s", assumed_s),
        basis=pl.when(given).then(pl.lit("given")).when(planned_s.is_not_null()).then(pl.lit("assumed")),
    )


def _events(train: Trip) -> Iterator[tuple[Any, ...]]:
    last = len(train.calls) - 1
    for index, call in enumerate(train.calls):
        if index > 0:
            yield call.station, "arrival", call.stops, call.arrival_s, call.minimum_run_s, call.position_m
        if index < last:
            dwell_s = call.minimum_dwell_s if index > 0 else None
            yield call.station, "departure", call.stops, call.departure_s, dwell_s, call.position_m
