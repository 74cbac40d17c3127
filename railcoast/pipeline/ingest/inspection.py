"""What is understood of each input file and what is wrong with it, found out without publishing anything."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.clean import clean_fixes
from railcoast.pipeline.ingest.digitraffic import has_trains
from railcoast.pipeline.ingest.earth import distance_m
from railcoast.pipeline.ingest.gtfs import read_feeds
from railcoast.pipeline.ingest.positions import read_positions
from railcoast.pipeline.ingest.problems import DETAILS, Problem, count_problems
from railcoast.pipeline.ingest.raw_folder import NEEDS_STATIONS, Sources, route_key
from railcoast.pipeline.ingest.reference import Reference, rolling_stock, stations, timetable, tracks
from railcoast.pipeline.plurals import counted
from railcoast.pipeline.readers.files import unpack
from railcoast.pipeline.readers.sheet import Understood, plain_name
from railcoast.pipeline.readers.table import Field, describe_table
from railcoast.pipeline.settings import Settings

_BATCH_FIXES = 2_000_000  # bounds memory
_FAR_M = 300_000  # further than any network's trains get from all of its stations


@dataclass(eq=False)
class Finding:
    """One file."""

    path: Path
    subject: str
    understood: Sequence[Understood] = ()
    rows: int = 0
    span: tuple[datetime, datetime] | None = None
    content: str = ""
    """What a reference file holds, in words."""
    problems: list[Problem] = field(default_factory=list)
    trains: frozenset[str] = frozenset()
    consists: frozenset[str] = frozenset()
    place: tuple[float, float] | None = None
    error: InputError | None = None


def inspect_positions(paths: Iterable[Path], settings: Settings) -> Iterator[Finding]:
    """Neighbouring files are cleaned together, since a snapshot shows its repeats and jumps only beside others."""
    findings: list[Finding] = []
    frames: list[pl.DataFrame] = []
    fixes = 0
    for path in paths:
        try:
            read = read_positions(path, settings)
        except InputError as error:
            yield Finding(path, "positions", error=error)
            continue
        except (Exception, pl.exceptions.PanicException) as error:  # a night skips such a file too
            yield Finding(path, "positions", error=InputError(path, f"reading it failed unexpectedly ({error!r})"))
            continue
        findings.append(Finding(path, "positions", read.understood, read.rows, read.span))
        findings[-1].problems.extend(read.problems)
        frames.append(read.fixes)
        fixes += read.fixes.height
        if fixes >= _BATCH_FIXES:
            yield from _cleaned(findings, frames, settings)
            findings, frames, fixes = [], [], 0
    yield from _cleaned(findings, frames, settings) if frames else ()


def _cleaned(findings: list[Finding], frames: list[pl.DataFrame], settings: Settings) -> list[Finding]:
    numbers = pl.int_range(len(frames), eager=True).repeat_by(pl.Series([frame.height for frame in frames]))
    fixes = pl.concat(frames, rechunk=True).with_columns(file=numbers.explode().drop_nulls())
    cleaned = clean_fixes(fixes, settings)
    for file, kind, action, rows, first_row in count_problems(cleaned.dropped, cleaned.repaired).iter_rows():
        findings[file].problems.append(Problem(kind, rows, first_row, action, DETAILS[kind]))
    names = fixes.group_by("file").agg(pl.col("train_id", "consist").drop_nulls().unique(), pl.median("lat", "lon"))
    for file, trains, consists, lat, lon in names.iter_rows():
        findings[file].place = lat, lon
        findings[file].trains, findings[file].consists = frozenset(trains), frozenset(consists)
    return findings


def inspect_reference(sources: Sources, settings: Settings) -> Iterator[Finding]:
    """Each file by itself, so that one fault does not hide the next."""
    kinds: list[tuple[str, Iterable[Path], Sequence[Field], Callable[[Finding, Settings], None]]] = [
        ("stations", sources.stations, stations.FIELDS, _stations),
        ("timetable", sources.timetables, timetable.FIELDS, _timetable),
        ("rolling stock", sources.rolling_stock, rolling_stock.FIELDS, _rolling_stock),
        ("track", sources.tracks.values(), tracks.TRACK_FIELDS, _track),
        ("speed floor", sources.floors.values(), tracks.FLOOR_FIELDS, _floor),
        ("stations, timetable and shapes", sources.gtfs, (), _feed),
    ]
    for subject, paths, fields, describe in kinds:
        for finding in (Finding(path, subject) for path in paths):
            try:
                describe(finding, settings)
                finding.understood = finding.understood or _layouts(finding.path, fields, settings)
            except InputError as error:
                finding.error = error
            yield finding


def _layouts(path: Path, fields: Sequence[Field], settings: Settings) -> list[Understood]:
    layouts = (
        Understood("Digitraffic trains") if has_trains(part) else describe_table(part, fields, settings.input.encoding)
        for part in unpack(path)
    )
    return list(dict.fromkeys(layouts))


def _stations(finding: Finding, settings: Settings) -> None:
    finding.content = _listed(stations.read_stations([finding.path], settings)["station"], "station")


def _rolling_stock(finding: Finding, settings: Settings) -> None:
    finding.content = _listed(rolling_stock.read_rolling_stock([finding.path], settings)["consist"], "consist")


def _timetable(finding: Finding, settings: Settings) -> None:
    planned = timetable.read_calls(finding.path, stations.read_stations([], settings), settings)
    calls = pl.concat([planned.dated, planned.daily])
    finding.content = f"{counted(calls.height, 'call')} by {_listed(calls['train_id'], 'train')}"
    if planned.daily.height:
        finding.content += f", every day in {settings.zone}"
    if len(moments := pl.concat([planned.dated["arrival"], planned.dated["departure"]]).drop_nulls().sort()):
        finding.span = moments[0], moments[-1]


def _track(finding: Finding, settings: Settings) -> None:
    finding.content = _stretch(tracks.read_track(finding.path, settings).points["position_m"])


def _floor(finding: Finding, settings: Settings) -> None:
    finding.content = _stretch(tracks.read_floor(finding.path, settings)["position_m"])


def _feed(finding: Finding, settings: Settings) -> None:
    feeds = read_feeds(finding.path, settings.input.encoding)
    finding.understood = list(dict.fromkeys(Understood("static GTFS", zone=feed.zone) for feed in feeds))
    finding.content = "; ".join(
        f"{counted(feed.trips.height, 'rail trip')} from {feed.edition.first_day} to {feed.edition.last_day}, "
        f"{counted(feed.shapes['shape_id'].n_unique(), 'shape')}, {_listed(feed.stations['station'], 'station')}"
        for feed in feeds
    )


def mismatches(reference: Reference, positions: Sequence[Finding], settings: Settings) -> Iterator[str]:
    """Where files that are each in order do not fit together."""
    codes = set(reference.stations["station"])
    calls = pl.concat([reference.planned.dated(), reference.planned.daily])
    if codes and (unknown := set(calls["station"].unique()) - codes):
        yield f"The timetable has {_listed(unknown, 'station')} that the list of stations lacks."
    if codes:
        yield from _unusable_route_files(reference, settings)
    elif calls.height or reference.tracks or reference.floors:
        yield NEEDS_STATIONS
    lat, lon = (reference.stations[name].to_numpy() for name in ("lat", "lon"))
    far = [
        one.path.name for one in positions if codes and one.place and distance_m(lat, lon, *one.place).min() > _FAR_M
    ]
    if far:
        yield f"No station is near the positions in {_listed(far, 'file')}. If lat and lon are swapped, set `timezone`."
    used = {plain_name(name) for one in positions for layout in one.understood for _, name in layout.columns}
    for role, name in settings.input.columns.model_dump(exclude_none=True).items():
        if used and not any(column.endswith(plain_name(name)) for column in used):
            yield f"No position file has the column {name!r} that `input.columns.{role}` names."
    stock = set(reference.rolling_stock["consist"])
    seen = pl.Series(list({consist for finding in positions for consist in finding.consists}), dtype=pl.String)
    if stock and seen.is_empty():
        yield "The positions name no consist, so the rolling stock is not used. Add or map a column `consist`."
    if stock and (unknown := set(rolling_stock.as_listed(seen, reference.rolling_stock)) - stock):
        yield f"The positions have {_listed(unknown, 'consist')} that the rolling stock lacks."
    with suppress(ValueError):
        last = max(finding.span[1] for finding in positions if finding.span)
        day = pl.Series([last]).dt.convert_time_zone(settings.zone).dt.date()[0]
        trains = {train for finding in positions for train in finding.trains}
        if (calls.height or reference.feeds) and trains.isdisjoint(reference.timetable(day)["train_id"]):
            yield f"The timetable of {day}, the last day with positions, has none of their {_listed(trains, 'train')}."


def _unusable_route_files(reference: Reference, settings: Settings) -> Iterator[str]:
    places = {route_key(code): (lat, lon) for code, lat, lon in reference.stations["station", "lat", "lon"].rows()}
    ends = {
        route: (places[route[:at]], places[route[at + 1 :]])
        for route in (*reference.tracks, *reference.floors)
        for at, sign in enumerate(route)
        if sign == "-" and route[:at] in places and route[at + 1 :] in places
    }
    if strays := {*reference.tracks, *reference.floors} - ends.keys():
        yield f"No two listed stations give the name of {_listed(strays, 'route file')}; write ORIGIN-DESTINATION."
    short = [
        route
        for route, track in reference.tracks.items()
        if route in ends and not tracks.between_stations(track, *ends[route], settings.runs.station_radius_m)
    ]
    if short:
        yield f"A night sets aside {_listed(short, 'track file')}: a track must reach both its stations."


def _listed(names: Iterable[str], noun: str) -> str:
    """As in `2 stations (Ddr, Rsd)`."""
    distinct = sorted(set(names))
    shown = ", ".join(distinct[:4]) + (", …" if distinct[4:] else "")
    return counted(len(distinct), noun) + (f" ({shown})" if distinct else "")


def _stretch(positions_m: pl.Series) -> str:
    return f"{counted(len(positions_m), 'point')} from {positions_m[0] / 1000:.1f} to {positions_m[-1] / 1000:.1f} km"
