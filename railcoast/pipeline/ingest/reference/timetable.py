"""Planned times, from tables with dates, tables that hold every day, GTFS and Digitraffic."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from pathlib import Path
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
_ANY_DAY = date(2001, 1, 1)
"""Where the times of a table without dates are kept, as if its clock were UTC."""


@dataclass(frozen=True)
class Timetable:
    zone: str
    dated: pl.DataFrame
    """In order of time."""
    daily: pl.DataFrame
    feeds: tuple[Feed, ...]

    @cached_property
    def _moments(self) -> pl.Series:
        return self.dated["arrival"].fill_null(self.dated["departure"])

    def around(self, day: date) -> pl.DataFrame:
        start, end = self._span(day)
        parts = [self._dated_around(day)]
        for service_day in _service_days(day):
            parts.extend(_feed_calls(feed, service_day) for feed in self.feeds)
            if self.daily.height:
                clock = (pl.col(_EVENTS) + (service_day - _ANY_DAY)).dt.replace_time_zone(None)
                local = clock.dt.replace_time_zone(self.zone, ambiguous="earliest", non_existent="null")
                parts.append(self.daily.with_columns(local.dt.convert_time_zone("UTC")))
        moment = pl.coalesce(_EVENTS)
        calls = pl.concat(parts).filter(moment.is_between(start, end))
        return calls.unique().sort("train_id", moment, *CALL_COLUMNS.names()[1:])

    def checksums(self, day: date) -> list[int]:
        """They change with the calls `around` that day, and are had without making them."""
        of_feeds = (sum(feed.checksum(service_day) for feed in self.feeds) for service_day in _service_days(day))
        return [int(self._dated_around(day).hash_rows().sum()), self._daily_checksum, *of_feeds]

    @cached_property
    def _daily_checksum(self) -> int:
        return int(self.daily.hash_rows().sum())

    def _span(self, day: date) -> tuple[datetime, datetime]:
        midnight = datetime.combine(day, time(), ZoneInfo(self.zone)).astimezone(UTC)
        return midnight - timedelta(hours=6), midnight + timedelta(hours=36)

    def _dated_around(self, day: date) -> pl.DataFrame:
        start, end = self._span(day)
        first, last = self._moments.search_sorted(pl.Series([start, end + timedelta(seconds=1)]), "left")
        return self.dated[first:last]


def _service_days(day: date) -> list[date]:
    """Those whose trips can reach into the span of `day`."""
    return [day + timedelta(days=ahead) for ahead in range(-2, 2)]


def read_timetable(paths: list[Path], feeds: tuple[Feed, ...], stations: pl.DataFrame, settings: Settings) -> Timetable:
    dated, daily = [CALL_COLUMNS.to_frame()], [CALL_COLUMNS.to_frame()]
    for content in (content for path in paths for content in unpack_in_pieces(path)):
        calls, is_daily = _read_calls(content, settings)
        calls = calls.select("train_id", "station", *_EVENTS, "line", is_timed=True)
        (daily if is_daily else dated).append(calls.match_to_schema(CALL_COLUMNS, missing_columns="insert"))
    in_order = pl.concat(dated).sort(pl.coalesce(_EVENTS))
    return Timetable(settings.zone, _coded(in_order, stations), _coded(pl.concat(daily), stations), feeds)


def _coded(calls: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    """A timetable may give a station's name, or its code in other letters."""
    codes = {
        plain_name(spelling): code
        for name in ("name", "station")
        for spelling, code in zip(stations[name], stations["station"], strict=True)
    }
    unknown = set(calls["station"].unique()) - set(stations["station"])
    return calls.with_columns(pl.col("station").replace({name: codes.get(plain_name(name), name) for name in unknown}))


def _read_calls(content: Content, settings: Settings) -> tuple[pl.DataFrame, bool]:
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
