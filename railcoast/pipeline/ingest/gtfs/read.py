"""From a feed's files to its `Feed`."""

from datetime import date
from pathlib import Path
from zoneinfo import available_timezones

import polars as pl
from polars import col

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.gtfs.feed import Edition, Feed
from railcoast.pipeline.ingest.gtfs.frequencies import repeat_trips
from railcoast.pipeline.ingest.gtfs.platforms import group_platforms
from railcoast.pipeline.ingest.gtfs.stop_times import one_call_per_station, read_calls
from railcoast.pipeline.ingest.gtfs.tables import read_tables, with_dates

# Tram, metro, rail and monorail, and their extended route types.
_ON_RAILS = (0, 1, 2, 12, *range(100, 200), *range(300, 700), *range(900, 1000))


def read_gtfs(path: Path, encoding: str | None = None) -> Feed:
    """The one feed in a folder or zip."""
    feed, *others = read_feeds(path, encoding)
    if others:
        cause = f"it holds several GTFS feeds, such as {feed.path.name} and {others[0].path.name}"
        raise InputError(path, cause, "Unpack it, and give one of them")
    return feed


def read_feeds(path: Path, encoding: str | None = None) -> list[Feed]:
    """A zip may hold several feeds, each in a folder of its own."""
    return [_feed(place, tables) for place, tables in read_tables(path, encoding).items()]


def _feed(path: Path, tables: dict[str, pl.DataFrame]) -> Feed:
    zone = tables["agency"]["agency_timezone"][0]
    if zone not in available_timezones():
        raise InputError(path / "agency.txt", f"there is no time zone {zone!r}", "Write it as in Europe/Amsterdam")
    trips = _rail_trips(tables)
    stops = _stops(tables["stops"])
    calls = read_calls(tables["stop_times"].join(trips, on="trip_id", how="semi"), stops, path / "stop_times.txt")
    if calls.is_empty():
        raise InputError(path, "the GTFS feed has no timed trips by rail", "Check `route_type` in routes.txt")
    stations, station_of_stop = group_platforms(stops, calls)
    calls = one_call_per_station(calls.join(station_of_stop, on="stop_id", maintain_order="left"))
    trips, calls = repeat_trips(trips, calls, tables["frequencies"], path / "frequencies.txt")
    calendar = with_dates(tables["calendar"], path / "calendar.txt", "start_date", "end_date")
    calendar_dates = with_dates(tables["calendar_dates"], path / "calendar_dates.txt", "date")
    shapes = tables["shapes"].join(trips, on="shape_id", how="semi").sort("shape_id", "shape_pt_sequence")
    edition = _edition(tables["feed_info"], calendar, calendar_dates)
    return Feed(path, zone, edition, stations, trips, calls, calendar, calendar_dates, shapes)


def _rail_trips(tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """The trips with their routes and agencies. A feed of one agency need not give its id."""
    agencies = tables["agency"].select("agency_id", agency=col("agency_name").fill_null("").str.to_lowercase())
    routes = tables["routes"].filter(col("route_type").is_in(_ON_RAILS)).join(agencies, on="agency_id", how="left")
    routes = routes.select("route_id", "route_short_name", col("agency").fill_null(agencies["agency"][0]))
    trips = tables["trips"].drop("row").join(routes, on="route_id")
    return trips.sort(pl.all()).unique("trip_id", keep="first", maintain_order=True)


def _stops(stops: pl.DataFrame) -> pl.DataFrame:
    """The stops with their parents' names. One without a position takes its parent's."""
    stops = stops.unique("stop_id", keep="first", maintain_order=True)
    parents = stops.select(parent_station="stop_id", parent_name="stop_name", parent_lat="lat", parent_lon="lon")
    stops = stops.join(parents, on="parent_station", how="left")
    stops = stops.with_columns(col("lat").fill_null(col("parent_lat")), col("lon").fill_null(col("parent_lon")))
    return stops.filter(col("lat").abs() <= 90, col("lon").abs() <= 180)


def _edition(feed_info: pl.DataFrame, calendar: pl.DataFrame, calendar_dates: pl.DataFrame) -> Edition:
    """`feed_info.txt` is optional, so a date in it that cannot be read is passed over."""
    added = calendar_dates.filter(exception_type=1)["date"]
    days = [*calendar["start_date"], *calendar["end_date"], *added.unique()]
    stated = feed_info.select(
        col("feed_start_date", "feed_end_date").str.replace_all("-", "").str.to_date("%Y%m%d", strict=False),
        "feed_version",
    )
    stated = stated.with_columns(pl.when(col(pl.Date).dt.year() > 1900).then(col(pl.Date)))
    first_day, last_day, version = stated.row(0) if stated.height else (None, None, None)
    return Edition(first_day or min(days, default=date.max), last_day or max(days, default=date.min), version or "")
