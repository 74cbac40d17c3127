"""The day units: each service day's fixes are cleaned and cut into runs, once for as long as they stay the same."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

import polars as pl
from polars import col

from railcoast.pipeline.incremental.cache import Cache, Entry, write_for_slicing, write_frames
from railcoast.pipeline.incremental.executors import Executor
from railcoast.pipeline.incremental.files import Archive, Window
from railcoast.pipeline.incremental.fingerprint import digest, frame_digest, module_digest, settings_digest
from railcoast.pipeline.ingest.clean import Cleaned, clean_fixes
from railcoast.pipeline.ingest.reference import Reference
from railcoast.pipeline.runs.calendar import day_bounds
from railcoast.pipeline.runs.day import cut_day, day_window
from railcoast.pipeline.runs.stations import find_stops
from railcoast.pipeline.settings import Settings

SECTIONS_AFTER_BATCHES = ("fit", "traffic", "simulation", "timetable")
SECTIONS_AFTER_DAYS = ("filter", "phases", *SECTIONS_AFTER_BATCHES)
"""Settings that only later stages look at, so that changing one does not redo the days."""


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


class Drop(NamedTuple):
    """The fixes of one file that cleaning dropped for one reason."""

    file: str
    kind: str
    rows: int
    first_row: int


class DayEntry(Entry):
    tracks: list[TrackShare]
    drops: list[Drop]
    clean_fixes: int


@dataclass(frozen=True)
class CutDays:
    cache: Cache[DayEntry]
    keys: dict[date, str]
    entries: dict[date, DayEntry]
    redone: set[date]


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
        day._replace(key=f"{day.date}-{digest(day.key, places, frame_digest(reference.timetable(day.date)))}")
        for day in days
    ]
    stale = cache.refresh({day.key: day for day in days})
    executor.map("days", partial(_cut, stations, reference, settings, cache), stale)
    keys = {day.date: day.key for day in days}
    return CutDays(cache, keys, {day: cache.entry(key) for day, key in keys.items()}, {day.date for day in stale})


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
        cut = cut_day(cleaned.fixes, day.date, stations, reference.timetable(day.date), settings)
        write_for_slicing(folder, "uncompressed", runs=cut.runs, fixes=cut.fixes)  # coordinates hardly compress
        tracks = cut.runs.group_by("track", maintain_order=True).agg(
            col("origin", "destination").first(), pl.len(), col("rows").sum()
        )
        # The margins belong to the neighbouring days, which count them.
        own = col("time").is_between(*day_bounds(day.date, settings), closed="left")
        drops = cleaned.dropped.filter(own).group_by("file", "kind").agg(pl.len(), col("row").min())
        return DayEntry(
            tracks=[TrackShare(*track) for track in tracks.iter_rows()],
            drops=[Drop(day.window.paths[file], *drop) for file, *drop in drops.iter_rows()],
            clean_fixes=cleaned.fixes.select(own.sum()).item(),
        )

    cache.put(day.key, fill)
