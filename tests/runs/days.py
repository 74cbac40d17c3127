"""One day from raw fixes to runs, on frames, without files or the later stages."""

from collections import Counter
from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from railcoast.pipeline.ingest.clean import clean_fixes
from railcoast.pipeline.ingest.positions import FIX_COLUMNS
from railcoast.pipeline.ingest.reference.timetable import CALL_COLUMNS
from railcoast.pipeline.runs.day import DayRuns, cut_day
from railcoast.pipeline.runs.journeys import sum_journeys
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.tables.journeys import Journeys
from tests.journeys import NOON, journey, leg, place, seconds, wait

STATIONS = {"A": 0, "B": 6000, "C": 14_000}
STOPPING = wait(60), leg(6000), wait(60), leg(8000), wait(60)
EXPRESS = wait(60), leg(14_000), wait(60)


def train(number, minute=0, parts=STOPPING, **columns):
    """From A to C, starting so many minutes after noon."""
    options = {name: columns.pop(name) for name in ("path", "interval_s") if name in columns}
    fixes = journey(*parts, train=number, start=NOON + timedelta(minutes=minute), **options)
    return fixes.with_columns(pl.lit(value).alias(name) for name, value in columns.items())


def plan(number, minute=0, stations="ABC", **columns):
    """The times that `train` keeps."""
    offsets_s = {
        "arrival": [None, seconds(*STOPPING[:2]), seconds(*STOPPING[:4])],
        "departure": [60, seconds(*STOPPING[:3]), None],
    }
    start = NOON + timedelta(minutes=minute)
    times = {event: [s and start + timedelta(seconds=s) for s in own] for event, own in offsets_s.items()}
    return pl.DataFrame({"train_id": number, "station": list(stations), **times, "is_timed": True, **columns})


def cleaned(*trains, **settings):
    fixes = pl.concat([FIX_COLUMNS.to_frame(), *trains], how="diagonal_relaxed").select(FIX_COLUMNS.names())
    return clean_fixes(fixes.with_columns(file=0, row=pl.int_range(pl.len())), Settings(**settings))


def counted(*problems):
    return dict(Counter(kind for frame in problems for kind in frame["kind"]))


@dataclass
class Day:
    cut: DayRuns
    runs: pl.DataFrame
    journeys: pl.DataFrame
    problems: dict


def day(*trains, plans=(), stations=STATIONS, **settings):
    clean = cleaned(*trains, **settings)
    timetable = pl.concat([CALL_COLUMNS.to_frame(), *plans], how="diagonal_relaxed")
    listed = pl.DataFrame({"station": list(stations), **place(list(stations.values()))})
    cut = cut_day(clean, NOON.date(), listed, timetable, Settings(**settings))
    journeys = Journeys.conform(sum_journeys(cut.journeys))
    return Day(
        cut, cut.runs.sort("departure", "train_id"), journeys, counted(clean.dropped, clean.repaired, cut.problems)
    )
