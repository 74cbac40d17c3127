"""The service day of a feed that a command is given, or of the feeds in a raw folder."""

from collections.abc import Collection
from datetime import date
from pathlib import Path

import polars as pl
from pydantic import ValidationError

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.gtfs import read_feeds
from railcoast.pipeline.ingest.gtfs.tables import feed_files
from railcoast.pipeline.ingest.gtfs.versions import settle_versions
from railcoast.pipeline.ingest.raw_folder import find_sources
from railcoast.pipeline.ingest.reference import read_stations_and_feeds
from railcoast.pipeline.ingest.reference.stations import adopt_stations
from railcoast.pipeline.settings.timetable import TimetableSettings
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.runs import Runs
from railcoast.pipeline.timetable.feed.day import ServiceDay, service_day

_EXAMPLES = {"day": "2024-09-03", "hours": "7-9 or 16:30-18:30, counting on past 24 after midnight", "only": "IC"}
_last_night: dict[object, ServiceDay] = {}
"""The day that was read last, under what it was read from. Three tools need it, and a large feed is slow to read."""


def choose_trains(day: date | str | None, hours: str | None, only: str | Collection[str]) -> TimetableSettings:
    """The arguments of a command or function, checked as the settings of the same names are."""
    try:
        lines = (only,) if isinstance(only, str) else tuple(only)
        return TimetableSettings.model_validate({"day": _as_date(day), "hours": hours, "only": lines})
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0])
        raise InputError(
            f"--{name}", f"{fault['input']!r} cannot be read", f"Write it as in {_EXAMPLES[name]}"
        ) from None


def refuse_choice(path: Path, choice: TimetableSettings) -> None:
    """For a timetable that is not a feed, where a day or hours would be ignored."""
    for name in choice.model_dump(exclude_defaults=True):
        raise InputError(f"--{name}", f"{path} is not a GTFS feed", "Leave the option out")


def day_of_feed(path: Path, choice: TimetableSettings, stations: pl.DataFrame | None = None) -> ServiceDay:
    """With the `stations` of measured times, the feed's stations take their codes."""
    known = pl.DataFrame() if stations is None else stations
    feeds = []
    for feed in read_feeds(path):
        known, adopted = adopt_stations(known, feed, is_complete=False) if known.height else (feed.stations, feed)
        feeds.append(adopted)
    return service_day(settle_versions(feeds), choice)


def day_of_night(inputs: Inputs) -> ServiceDay:
    """Of all the feeds in the raw folder, under the station codes of the published tables."""
    sources = find_sources(inputs.raw)
    last_measured = inputs.scan(Runs).select(pl.max("service_date")).collect().item()
    files = [*sources.stations, *(file for feed in sources.gtfs for file in feed_files(feed))]
    stamps = tuple((file, file.stat().st_mtime_ns, file.stat().st_size) for file in files)
    key = (stamps, inputs.settings.model_dump_json(), last_measured)
    if (day := _last_night.get(key)) is None:
        _, feeds = read_stations_and_feeds(sources, inputs.settings)
        day = service_day(feeds, inputs.settings.timetable, last_measured)
        _last_night.clear()
        _last_night[key] = day
    return day


def _as_date(day: date | str | None) -> date | str | None:
    """Also `20240903`, as GTFS writes it, which pydantic would take for seconds since 1970."""
    return f"{day[:4]}-{day[4:6]}-{day[6:]}" if isinstance(day, str) and day.isdigit() else day
