"""Planned times, from tables with dates, tables that hold every day, GTFS and Digitraffic."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from pathlib import Path
from typing import Protocol
from zoneinfo import ZoneInfo

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest import names
from railcoast.pipeline.ingest.digitraffic import has_trains, read_trains
from railcoast.pipeline.ingest.gtfs import Feed
from railcoast.pipeline.ingest.reference.stations import STATION_NAMES
from railcoast.pipeline.readers import times
from railcoast.pipeline.readers.cells import is_blank
from railcoast.pipeline.readers.files import Content, unpack_in_pieces
from railcoast.pipeline.readers.sheet import plain_name
from railcoast.pipeline.readers.table import Field, read_moments, read_table
from railcoast.pipeline.settings import Settings

_EVENTS = ("arrival", "departure")
MOMENT = pl.coalesce(_EVENTS)
CALL_COLUMNS = pl.Schema(
    [
        ("train_id", pl.String()),
        ("station", pl.String()),
        ("arrival", times.UTC),
        ("departure", times.UTC),
        ("line", pl.String()),
        ("is_timed", pl.Boolean()),  # False where the times are estimates, against which no train is late.
        # A GTFS trip is listed under its id and under its number. These three tell that it is one journey.
        ("feed", pl.String()),
        ("trip_id", pl.String()),
        ("service_date", pl.Date()),
    ]
)
FIELDS = (
    Field("train_id", "text", aliases=names.TRAIN),
    Field("station", "text", aliases=(*STATION_NAMES, "stop", "dienstregelpunt")),
    Field("arrival", "text", False, ("planned_arrival", "arrival_time", "aankomst", "aankomsttijd")),
    Field("departure", "text", False, ("planned_departure", "departure_time", "vertrek", "vertrektijd")),
    Field("date", "text", False, (*names.DATE, "service_date", "verkeersdatum")),
    Field("line", "text", False, names.LINE),
)
_FIRST_MOMENT, _LAST_MOMENT = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)
_ANY_DAY = date(2001, 1, 1)
"""Where the times of a table without dates are kept, as if its clock were UTC."""


class Calls(Protocol):
    """The calls of one file, in `CALL_COLUMNS`. None stands for no rows."""

    @property
    def daily(self) -> pl.DataFrame | None:
        """Those that hold every day."""

    def between(self, start: datetime, end: datetime) -> pl.DataFrame | None:
        """Those with a date, from `start` to `end`."""

    def checksum(self, start: datetime, end: datetime) -> int:
        """Changes with those calls."""


@dataclass(frozen=True)
class CallsInMemory:
    dated: pl.DataFrame
    """In order of time."""
    daily: pl.DataFrame

    def between(self, start: datetime, end: datetime) -> pl.DataFrame:
        return self.dated.filter(MOMENT.is_between(start, end))

    def checksum(self, start: datetime, end: datetime) -> int:
        return int(self.between(start, end).hash_rows().sum())


@dataclass(frozen=True)
class Timetable:
    zone: str
    files: Sequence[Calls]
    feeds: tuple[Feed, ...]

    @cached_property
    def daily(self) -> pl.DataFrame:
        return _joined(file.daily for file in self.files)

    def dated(self, start: datetime = _FIRST_MOMENT, end: datetime = _LAST_MOMENT) -> pl.DataFrame:
        return _joined(file.between(start, end) for file in self.files)

    def around(self, day: date) -> pl.DataFrame:
        start, end = self._span(day)
        parts = [self.dated(start, end)]
        for service_day in _service_days(day):
            parts.extend(_feed_calls(feed, service_day) for feed in self.feeds)
            if self.daily.height:
                clock = (pl.col(_EVENTS) + (service_day - _ANY_DAY)).dt.replace_time_zone(None)
                local = clock.dt.replace_time_zone(self.zone, ambiguous="earliest", non_existent="null")
                parts.append(self.daily.with_columns(local.dt.convert_time_zone("UTC")))
        calls = pl.concat(parts).filter(MOMENT.is_between(start, end))
        return calls.unique().sort("train_id", MOMENT, *CALL_COLUMNS.names()[1:])

    def checksums(self, day: date) -> list[int]:
        """They change with the calls `around` that day, and are had without making them."""
        start, end = self._span(day)
        of_feeds = (sum(feed.checksum(service_day) for feed in self.feeds) for service_day in _service_days(day))
        of_files = sum(file.checksum(start, end) for file in self.files) % 2**64
        return [of_files, self._daily_checksum, *of_feeds]

    @cached_property
    def _daily_checksum(self) -> int:
        return int(self.daily.hash_rows().sum())

    def _span(self, day: date) -> tuple[datetime, datetime]:
        midnight = datetime.combine(day, time(), ZoneInfo(self.zone)).astimezone(UTC)
        return midnight - timedelta(hours=6), midnight + timedelta(hours=36)


def _joined(parts: Iterable[pl.DataFrame | None]) -> pl.DataFrame:
    return pl.concat([CALL_COLUMNS.to_frame(), *(part for part in parts if part is not None)])


def _service_days(day: date) -> list[date]:
    """Those whose trips can reach into the span of `day`."""
    return [day + timedelta(days=ahead) for ahead in range(-2, 2)]


def read_calls(path: Path, stations: pl.DataFrame, settings: Settings) -> CallsInMemory:
    dated: list[pl.DataFrame] = []
    daily: list[pl.DataFrame] = []
    for content in unpack_in_pieces(path):
        calls, is_daily = _read_piece(content, settings)
        calls = calls.select("train_id", "station", *_EVENTS, "line", is_timed=True).filter(MOMENT.is_not_null())
        (daily if is_daily else dated).append(calls.match_to_schema(CALL_COLUMNS, missing_columns="insert"))
    return CallsInMemory(_coded(_joined(dated).sort(MOMENT), stations), _coded(_joined(daily), stations))


def _coded(calls: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    """A timetable may give a station's name, or its code in other letters."""
    unknown = set(calls["station"].unique()) - set(stations["station"])
    if not unknown:
        return calls
    codes = {
        plain_name(spelling): code
        for name in ("name", "station")
        for spelling, code in zip(stations[name], stations["station"], strict=True)
    }
    return calls.with_columns(pl.col("station").replace({name: codes.get(plain_name(name), name) for name in unknown}))


def _read_piece(content: Content, settings: Settings) -> tuple[pl.DataFrame, bool]:
    """The calls, and whether they hold every day."""
    options, source = settings.input, content.source
    if has_trains(content):
        table = read_trains(content, options.encoding).with_columns(date=pl.lit(None, pl.String))
    else:
        table = read_table(content, FIELDS, encoding=options.encoding)
    # Both columns are read as one, so that either can settle the order of day and month.
    cells = pl.concat([table["arrival"], table["departure"]]).alias("arrival or departure")
    filled = cells.filter(~is_blank(cells))
    if table.height and filled.is_empty():
        raise InputError(source, "there are no times under `arrival` or `departure`", "Name the columns so")
    is_bare = table.height > 0 and times.is_bare_clock(filled).all()
    is_daily = is_bare and not table["date"].count()
    if is_daily and not settings.timezone:
        raise times.no_zone(source, cells.name, filled[0])
    if is_daily:
        table = table.with_columns(date=pl.lit(_ANY_DAY.isoformat()))
    cells = times.with_date(cells, pl.concat([table["date"]] * 2)) if is_bare else cells
    zone = "UTC" if is_daily else settings.timezone
    moments = read_moments(cells, pl.concat([table["row"]] * 2), source, zone, options.date_order)
    calls = table.with_columns(arrival=moments[: table.height], departure=moments[table.height :])
    return (calls if is_daily else _keep_going_forward(calls, settings.zone, is_bare)), is_daily


def _keep_going_forward(calls: pl.DataFrame, zone: str, has_service_dates: bool) -> pl.DataFrame:
    """Where a train's clock steps back, it has passed midnight on one service date, or autumn's change of hour."""
    calls = calls.with_row_index("call")
    events = calls.unpivot(_EVENTS, index=["call", "train_id", "date"]).drop_nulls("value").sort("call", "variable")
    moment = pl.col("value")
    clock = moment.dt.convert_time_zone(zone)
    if has_service_dates:
        days = (moment.diff() < timedelta(hours=-12)).fill_null(False).cum_sum().over("train_id", "date")
        events = events.with_columns(clock.dt.offset_by(pl.format("{}d", days)).dt.convert_time_zone("UTC"))
    later = moment + timedelta(hours=1)
    is_repeated = later.dt.convert_time_zone(zone).dt.hour() == clock.dt.hour()
    if events.select(is_repeated.any()).item():
        has_stepped_back = (moment.diff() < timedelta(0)).fill_null(False).cum_max().over("train_id", clock.dt.date())
        events = events.with_columns(value=pl.when(is_repeated & has_stepped_back).then(later).otherwise(moment))
    for event in _EVENTS:
        mended = events.filter(variable=event).select("call", moment.alias(event))
        calls = calls.drop(event).join(mended, on="call", how="left")
    return calls


def _feed_calls(feed: Feed, day: date) -> pl.DataFrame:
    """Position feeds name a train by its trip or by its number, so it is listed under each."""
    calls = feed.calls(day).with_columns(line="route_id", feed=pl.lit(feed.path.name), service_date=day)
    named = pl.concat(calls.with_columns(train_id=name) for name in ("listed_id", "trip_short_name"))
    return named.select(CALL_COLUMNS.names()).drop_nulls("train_id")
