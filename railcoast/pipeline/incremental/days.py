"""The day units: each service day's fixes are cleaned and cut into runs, once for as long as they stay the same."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from math import ceil
from pathlib import Path
from typing import NamedTuple

import polars as pl
from polars import col

from railcoast.pipeline.incremental.cache import Cache, Entry, write_for_slicing, write_frames
from railcoast.pipeline.incremental.executors import Executor
from railcoast.pipeline.incremental.files import Archive, Window
from railcoast.pipeline.incremental.fingerprint import digest, frame_digest, module_digest, settings_digest
from railcoast.pipeline.ingest.clean import Cleaned, clean_fixes
from railcoast.pipeline.ingest.problems import count_problems
from railcoast.pipeline.ingest.reference import Reference
from railcoast.pipeline.runs.calendar import day_bounds
from railcoast.pipeline.runs.day import cut_day, day_window
from railcoast.pipeline.runs.paths import number_paths, on_their_paths
from railcoast.pipeline.runs.stations import find_stops
from railcoast.pipeline.settings import Settings

SECTIONS_AFTER_BATCHES = ("fit", "traffic", "simulation", "timetable", "report")
SECTIONS_AFTER_DAYS = ("filter", "phases", *SECTIONS_AFTER_BATCHES)
"""Settings that only later stages look at, so that changing one does not redo the days."""
TRACK_DAYS_AT_ONCE = 50_000
"""The sketches of their paths take some 300 MB while they are compared."""


class Day(NamedTuple):
    date: date
    key: str
    window: Window


class TrackShare(NamedTuple):
    """One track's share of a day."""

    name: str
    origin: str
    destination: str
    runs: int
    fixes: int


class Counted(NamedTuple):
    """The fixes of one file that were treated in one way for one reason."""

    file: str
    kind: str
    action: str
    rows: int
    first_row: int


class DayEntry(Entry):
    tracks: list[TrackShare]
    problems: list[Counted]
    clean_fixes: int


@dataclass(frozen=True)
class CutDays:
    cache: Cache[DayEntry]
    keys: dict[date, str]
    entries: dict[date, DayEntry]
    redone: set[date]

    @property
    def problems(self) -> list[Counted]:
        return [problem for entry in self.entries.values() for problem in entry.problems]

    def parts(self, name: str) -> Iterator[pl.DataFrame]:
        return (self.cache.read(key, name) for key in self.keys.values())


def days_to_analyse(archive: Archive, settings: Settings) -> list[Day]:
    dates = list(archive.fixes_by_day(settings.zone))[-(settings.nightly.days_analysed or 0) :]
    method = digest(module_digest(__file__), settings_digest(settings, *SECTIONS_AFTER_DAYS))
    windows = {day: archive.window(*day_window(day, settings)) for day in dates}
    return [Day(day, f"{day}-{digest(method, window.digest)}", window) for day, window in windows.items()]


def stops_of(days: list[Day], settings: Settings, folder: Path, executor: Executor) -> pl.DataFrame:
    """Where trains halted on each day, for finding the stations."""
    cache = Cache(folder, Entry)
    executor.map("stops", partial(_find_stops, settings, cache), cache.refresh({day.key: day for day in days}))
    return pl.concat(cache.read(day.key, "stops") for day in days)


def cut_all(
    days: list[Day], stations: pl.DataFrame, reference: Reference, settings: Settings, folder: Path, executor: Executor
) -> CutDays:
    cache = Cache(folder, DayEntry)
    places = frame_digest(stations.select("station", "lat", "lon"))
    days = [
        day._replace(key=f"{day.date}-{digest(day.key, places, reference.planned.checksums(day.date))}") for day in days
    ]
    stale = [day for day in days if not cache.has(day.key)]
    executor.map("days", partial(_cut, stations, reference, settings, cache), stale)
    keys = {day.date: day.key for day in days}
    renamed = _name_paths(keys, cache, reference, settings)
    cache.keep_only({*keys.values(), *renamed.values()})
    keys |= renamed
    return CutDays(cache, keys, {day: cache.entry(key) for day, key in keys.items()}, {day.date for day in stale})


def _name_paths(
    keys: dict[date, str], cache: Cache[DayEntry], reference: Reference, settings: Settings
) -> dict[date, str]:
    """For each day with runs on a route's second or later path, the key of an entry that has them under its name."""

    def survey(origin: str, destination: str) -> pl.DataFrame | None:
        track = reference.track(origin, destination)
        return track.points if track else None

    def numbers_in(part: int) -> pl.DataFrame:
        own = col("route").hash() % parts == part
        paths = pl.concat(cache.read(key, "paths").filter(own).with_columns(day=day) for day, key in keys.items())
        return number_paths(paths, survey, settings.runs.path_min_runs)

    parts = max(1, ceil(sum(len(cache.entry(key).tracks) for key in keys.values()) / TRACK_DAYS_AT_ONCE))
    renamed = {}
    for (day,), numbers in pl.concat(map(numbers_in, range(parts))).sort("day", "path").group_by("day"):
        renamed[day] = f"{day}-{digest(keys[day], numbers.rows())}"
        if not cache.has(renamed[day]):
            cache.put(renamed[day], partial(_rename_routes, cache, keys[day], numbers))
    return renamed


def _rename_routes(cache: Cache[DayEntry], key: str, numbers: pl.DataFrame, folder: Path) -> DayEntry:
    entry = cache.entry(key)
    runs = cache.read_slice(key, "runs", 0, sum(track.runs for track in entry.tracks))
    fixes = cache.read_slice(key, "fixes", 0, sum(track.fixes for track in entry.tracks))
    write_frames(folder, **{name: cache.read(key, name) for name in ("journeys", "labels")})
    return entry.model_copy(update={"tracks": _write_runs(folder, *on_their_paths(runs, fixes, numbers))})


def _clean(day: Day, settings: Settings) -> Cleaned:
    return clean_fixes(day.window.load(), settings)


def _find_stops(settings: Settings, cache: Cache[Entry], day: Day) -> None:
    def fill(folder: Path) -> Entry:
        write_frames(folder, stops=find_stops(_clean(day, settings).fixes, day.date, settings))
        return Entry()

    cache.put(day.key, fill)


def _cut(stations: pl.DataFrame, reference: Reference, settings: Settings, cache: Cache[DayEntry], day: Day) -> None:
    def fill(folder: Path) -> DayEntry:
        cleaned = _clean(day, settings)
        cut = cut_day(cleaned, day.date, stations, reference.timetable(day.date), settings)
        write_frames(folder, paths=cut.paths, journeys=cut.journeys, labels=cut.labels)
        # The margins belong to the neighbouring days, which count them.
        own = col("time").is_between(*day_bounds(day.date, settings), closed="left")
        counts = count_problems(cleaned.dropped.filter(own), cleaned.repaired.filter(own), cut.problems)
        return DayEntry(
            tracks=_write_runs(folder, cut.runs, cut.fixes),
            problems=[Counted(day.window.paths[file], *counted) for file, *counted in counts.iter_rows()],
            clean_fixes=cleaned.fixes.select(own.sum()).item(),
        )

    cache.put(day.key, fill)


def _write_runs(folder: Path, runs: pl.DataFrame, fixes: pl.DataFrame) -> list[TrackShare]:
    write_for_slicing(folder, "uncompressed", runs=runs, fixes=fixes)  # coordinates hardly compress
    tracks = runs.group_by("track", maintain_order=True).agg(
        col("origin", "destination").first(), pl.len(), col("rows").sum()
    )
    return [TrackShare(*track) for track in tracks.iter_rows()]
