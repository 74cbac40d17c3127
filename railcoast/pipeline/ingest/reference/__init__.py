"""Everything in the raw folder that is not a position: stations, timetable, rolling stock, tracks and floors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from railcoast.pipeline.ingest.gtfs import Feed, read_feeds
from railcoast.pipeline.ingest.gtfs.versions import settle_versions
from railcoast.pipeline.ingest.raw_folder import Sources, find_sources, route_key
from railcoast.pipeline.ingest.reference.rolling_stock import read_rolling_stock
from railcoast.pipeline.ingest.reference.stations import adopt_stations, read_stations
from railcoast.pipeline.ingest.reference.timetable import Calls, Timetable, read_calls
from railcoast.pipeline.ingest.reference.tracks import Track, from_shape, mirrored, read_floor, read_track
from railcoast.pipeline.settings import Settings

__all__ = ["Reference", "Track", "read_reference", "read_stations_and_feeds"]


@dataclass(frozen=True)
class Reference:
    stations: pl.DataFrame
    """`station`, `name`, `lat`, `lon`; no rows without a list."""
    rolling_stock: pl.DataFrame
    planned: Timetable
    feeds: tuple[Feed, ...]
    tracks: Mapping[str, Track]
    floors: Mapping[str, pl.DataFrame]

    def timetable(self, day: date) -> pl.DataFrame:
        """The planned calls, in `timetable.CALL_COLUMNS`, from 6 hours before that local day to 12 after."""
        return self.planned.around(day)

    def track(self, origin: str, destination: str) -> Track | None:
        """The route's own file, else the reverse file mirrored, else a GTFS shape."""
        if track := self.tracks.get(route_key(f"{origin}-{destination}")):
            return track
        if reverse := self.tracks.get(route_key(f"{destination}-{origin}")):
            return mirrored(reverse)
        shapes = (feed.shape_between(origin, destination) for feed in self.feeds)
        return next((from_shape(shape) for shape in shapes if shape is not None), None)

    def floor(self, origin: str, destination: str) -> pl.DataFrame | None:
        """`position_m`, `floor_ms`."""
        return self.floors.get(route_key(f"{origin}-{destination}"))


def _calls_in_memory(paths: list[Path], stations: pl.DataFrame, settings: Settings) -> list[Calls]:
    return [read_calls(path, stations, settings) for path in paths]


def _tracks_in_memory(paths: list[Path], settings: Settings) -> list[Track]:
    return [read_track(path, settings) for path in paths]


def read_reference(
    raw: Path,
    settings: Settings,
    calls_of: Callable[[list[Path], pl.DataFrame, Settings], list[Calls]] = _calls_in_memory,
    tracks_of: Callable[[list[Path], Settings], list[Track]] = _tracks_in_memory,
) -> Reference:
    """Raises InputError for a table that cannot be read: going on without it would quietly change every result."""
    sources = find_sources(raw)
    stations, feeds = read_stations_and_feeds(sources, settings)
    tracks = tracks_of(list(sources.tracks.values()), settings)
    return Reference(
        stations,
        read_rolling_stock(sources.rolling_stock, settings),
        Timetable(settings.zone, calls_of(sources.timetables, stations, settings), tuple(feeds)),
        tuple(feeds),
        dict(zip(sources.tracks, tracks, strict=True)),
        {route: read_floor(path, settings) for route, path in sources.floors.items()},
    )


def read_stations_and_feeds(sources: Sources, settings: Settings) -> tuple[pl.DataFrame, list[Feed]]:
    """Every station, and the GTFS feeds under those stations' codes."""
    stations = read_stations(sources.stations, settings)
    is_listed = not stations.is_empty()  # a new workspace has the file, with only its header
    feeds = []
    for feed in (feed for path in sources.gtfs for feed in read_feeds(path, settings.input.encoding)):
        stations, adopted = adopt_stations(stations, feed, is_complete=is_listed)
        feeds.append(adopted)
    return stations, settle_versions(feeds)
