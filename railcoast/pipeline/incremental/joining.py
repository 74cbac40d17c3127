"""Putting the batches together as the published tables."""

import re
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from hashlib import sha256
from itertools import groupby, pairwise
from pathlib import Path

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.batches import FIXES_FILE, LOST_STRETCHES, Analysed
from railcoast.pipeline.incremental.executors import in_groups
from railcoast.pipeline.publish.combine import latest_geometry, mean_speed_profiles, route_figures, with_figures
from railcoast.pipeline.publish.ledger import Draft, Published
from railcoast.pipeline.publish.writing import in_chunks, joined, read_ahead, write_in_chunks, write_tables
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.shares import by_routes
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.storage import link_or_copy
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.resistance import CoastingStretches
from railcoast.pipeline.tables.routes import RouteGeometry, Routes, Slowdowns, SpeedProfiles
from railcoast.pipeline.tables.runs import Fixes, Phases, Runs
from railcoast.pipeline.tables.traffic import Hindrances
from railcoast.pipeline.traffic.hindrances import CAUSE_COLUMNS, find_hindrances, with_causes
from railcoast.pipeline.traffic.network import shared_track
from railcoast.pipeline.traffic.trains_ahead import OCCUPATION_COLUMNS

DISPOSABLE = re.compile(r".+_[0-9a-f]{8}_[\d-]{10}\.parquet|empty\.parquet|\.DS_Store|Thumbs\.db")
"""What a night, or a file browser, puts in the published folder of fixes."""
RUNS_AT_ONCE = 50_000
"""Runs are written in shorter chunks than the other tables, since they have four times the columns."""
BATCHES_AT_ONCE = 400
"""Their speed profiles take some 150 MB while they are averaged."""
RUNS_A_PERIOD = 200_000
"""Seeking the trains ahead among so many takes some 500 MB."""
MARGIN = timedelta(days=2)
"""Longer than a run, a turn and the difference between a service day and a day in UTC."""
DEPARTURE = pl.col("departure")


def refuse_foreign_files(out: Path) -> None:
    """The folder of fixes is replaced whole, with whatever else is in it."""
    folder = out / Fixes.table_name()
    for path in sorted(folder.glob("*")) if folder.is_dir() else filter(Path.exists, [folder]):
        if not DISPOSABLE.fullmatch(path.name):
            raise InputError(path, "a night did not write this, and would delete it", "Move it elsewhere")


def write_batches(draft: Draft, analysed: Analysed, inputs: Inputs) -> None:
    latest = analysed.latest()
    write_tables(draft, {RouteGeometry: latest_geometry(latest.whole(RouteGeometry))})
    # Each table leaves the cores idle at times, so those that nothing depends on are written meanwhile.
    with ThreadPoolExecutor(1) as background:
        writes = [
            background.submit(_write_concatenated, draft, analysed, CoastingStretches),
            background.submit(_write_concatenated, draft, analysed, Slowdowns),
            background.submit(_write_speed_profiles, draft, analysed),
            background.submit(_link_fixes, draft, analysed),
        ]
        _write_concatenated(draft, analysed, Phases)
        write_in_chunks(draft, Hindrances, _hindrances(draft, analysed, inputs.settings))
        _write_runs(draft, analysed)
        figures = by_routes(replace(inputs, out=draft.folder), route_figures, Runs)
        write_tables(draft, {Routes: with_figures(latest.whole(Routes), figures)})
    for write in writes:
        write.result()
    draft.record.tables = dict(sorted(draft.record.tables.items()))  # their order is part of later steps' keys


def _write_runs(draft: Draft, analysed: Analysed) -> None:
    hindrances = _scan(draft, Hindrances).select(CAUSE_COLUMNS).collect()
    chunks = in_chunks(analysed.parts(Runs.table_name()), RUNS_AT_ONCE)
    write_in_chunks(draft, Runs, (with_causes(runs, hindrances) for runs in chunks))


def _write_speed_profiles(draft: Draft, analysed: Analysed) -> None:
    profiles = (mean_speed_profiles(some.whole(SpeedProfiles)) for some in _by_tracks(analysed))
    write_tables(draft, {SpeedProfiles: joined(SpeedProfiles, profiles).sort("route", "position_m")})


def _write_concatenated(draft: Draft, analysed: Analysed, table: type[Table]) -> None:
    write_in_chunks(draft, table, in_chunks(analysed.parts(table.table_name())))


def _by_tracks(analysed: Analysed) -> Iterator[Analysed]:
    """The batches in parts that each hold whole tracks."""
    tracks = [list(batches) for _, batches in groupby(analysed.batches, key=lambda batch: batch.track)]
    for group in in_groups(tracks, len, BATCHES_AT_ONCE):
        yield replace(analysed, batches=[batch for track in group for batch in track])


def _hindrances(draft: Draft, analysed: Analysed, settings: Settings) -> Iterator[pl.DataFrame]:
    """The train ahead can be on any route, so no single batch knows it. It is sought a period at a time."""
    shared = shared_track(_scan(draft, RouteGeometry))
    for stretches, runs, phases in read_ahead(_traffic_by_period(draft, analysed)):
        yield find_hindrances(stretches, runs.lazy(), phases, shared, settings)


def _traffic_by_period(draft: Draft, analysed: Analysed) -> Iterator[tuple[pl.DataFrame, pl.DataFrame, pl.LazyFrame]]:
    """The lost stretches of each period that has any, with the runs and phases round it."""
    for start, end in _periods(analysed):
        earliest, latest = start - MARGIN, end + MARGIN
        near = analysed.between(earliest.date(), latest.date())
        stretches = pl.concat(near.parts(LOST_STRETCHES)).filter(DEPARTURE.is_between(start, end, closed="left"))
        if stretches.is_empty():
            continue
        parts = in_chunks(near.parts(Runs.table_name(), OCCUPATION_COLUMNS))
        runs = joined(Runs, (part.filter(DEPARTURE.is_between(earliest, latest)) for part in parts))
        yield stretches, runs, _scan(draft, Phases).filter(pl.col("start").is_between(earliest, latest))


def _periods(analysed: Analysed) -> Iterator[tuple[datetime, datetime]]:
    """Consecutive periods of at most `RUNS_A_PERIOD` runs, or else of one day. Together they hold every departure."""
    runs: Counter[date] = Counter()
    for batch in analysed.batches:
        runs.update({day.day: day.runs for day in batch.days})
    if not runs:
        return iter(())
    groups = in_groups(sorted(runs), runs.__getitem__, RUNS_A_PERIOD)
    edges = [min(runs) - MARGIN, *(days[0] for days in groups[1:]), max(runs) + MARGIN]
    return pairwise(datetime.combine(day, time(), UTC) for day in edges)


def _scan(draft: Draft, table: type[Table]) -> pl.LazyFrame:
    return pl.scan_parquet(table.path(draft.folder), glob=False)


def _link_fixes(draft: Draft, analysed: Analysed) -> None:
    folder = draft.folder / Fixes.table_name()
    folder.mkdir()
    if not analysed.batches:
        Fixes.write(Fixes.create_empty(), folder / "empty.parquet")
    for batch in analysed.batches:
        link_or_copy(analysed.cache.folder / batch.key / FIXES_FILE, folder / batch.file_name)
    parts = [analysed.cache.entry(batch.key).fixes for batch in analysed.batches]
    draft.record.tables[Fixes.table_name()] = Published(
        rows=sum(part.rows for part in parts),
        sha256=sha256("".join(part.sha256 for part in parts).encode()).hexdigest(),
    )
