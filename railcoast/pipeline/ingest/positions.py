"""One file of positions, in any format, as fixes in SI units. The result depends on the file and settings alone."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest import dialects, misread, names
from railcoast.pipeline.ingest.coordinates import in_degrees, with_hemisphere_columns
from railcoast.pipeline.ingest.earth import find_swapped
from railcoast.pipeline.ingest.fix_times import check_dates, clock_zone, place_in_time, read_times
from railcoast.pipeline.ingest.identifiers import NAMING_ROLES, identify
from railcoast.pipeline.ingest.problems import ROUTINE, Problem, RowTally, summed
from railcoast.pipeline.ingest.speed_unit import to_metres_per_second
from railcoast.pipeline.readers.cells import is_blank, to_numbers, to_text
from railcoast.pipeline.readers.detect import read_sheet
from railcoast.pipeline.readers.files import unpack_in_pieces
from railcoast.pipeline.readers.sheet import Sheet, Understood, join_sheets
from railcoast.pipeline.readers.table import find_columns
from railcoast.pipeline.readers.times import UTC
from railcoast.pipeline.settings import Settings

FIX_COLUMNS = pl.Schema(
    [
        ("train_id", pl.String()),
        ("unit_id", pl.String()),
        ("time", UTC),
        *((name, pl.Float64()) for name in ("lat", "lon", "speed_ms", "accel_ms2", "delay_s", "altitude_m")),
        ("consist", pl.String()),
        ("line", pl.String()),
        ("stop_id", pl.String()),  # The stop that the feed says the vehicle is at, or is heading for.
        ("labels", pl.String()),  # The columns that `input.labels` names, joined by LABEL_SEPARATOR.
        ("row", pl.UInt32()),
    ]
)
LABEL_SEPARATOR = "\x1f"
_NOTHING = FIX_COLUMNS.to_frame().clear(1).to_dict()
_BATCH_ROWS = 200_000
"""Chosen so that the fixed cost of reading a sheet is small beside that of its rows."""
_MAP_IT = "Name it so, or map it under [input.columns] in settings.toml"


@dataclass(frozen=True)
class PositionFile:
    fixes: pl.DataFrame
    """In `FIX_COLUMNS`, in the order of the file."""
    problems: list[Problem]
    """The dropped rows and the fixes add up to `rows`."""
    rows: int
    understood: list[Understood]
    """Several if the files in an archive differ."""

    @property
    def span(self) -> tuple[datetime, datetime] | None:
        """The times of the first and last fix."""
        times = self.fixes["time"]
        return (cast(datetime, times.min()), cast(datetime, times.max())) if len(times) else None


class _Member(NamedTuple):
    source: str
    stem: str
    sheet: Sheet


@dataclass(frozen=True)
class _Part:
    fixes: pl.DataFrame
    tally: RowTally
    understood: Understood


def read_positions(path: Path, settings: Settings) -> PositionFile:
    """Raises InputError if nothing can be read. In an archive, row numbers run on from file to file."""
    errors: list[InputError] = []
    parts = [
        part for batch in _batches(_members(path, settings, errors)) for part in _read_batch(batch, settings, errors)
    ]
    if not parts:
        raise errors[0] if errors else InputError(path, "the archive is empty", "Pack it again, or remove it")
    problems = summed([problem for part in parts for problem in part.tally.problems])
    rows = sum(len(part.tally.rows) for part in parts)
    if any(problem.kind == "trip_update" and problem.rows == rows for problem in problems):
        raise InputError(path, "this GTFS-Realtime feed has no vehicle positions", "Fetch VehiclePositions instead")
    for failure in errors:
        message = str(failure).removeprefix(f"{path}/")
        problems.append(Problem("unreadable_member", 1, None, "skipped", message))
    fixes = pl.concat([part.fixes for part in parts]) if parts[1:] else parts[0].fixes
    return PositionFile(fixes, problems, rows, list(dict.fromkeys(part.understood for part in parts)))


def _members(path: Path, settings: Settings, errors: list[InputError]) -> Iterator[_Member]:
    """The file, or each file in the archive. Those that cannot be read go to `errors`."""
    rows_before = 0
    for content in unpack_in_pieces(path):
        try:
            sheet = read_sheet(content, names.position_columns(settings.input))
        except InputError as error:
            errors.append(error)
            continue
        if rows_before:
            sheet = replace(sheet, rows=pl.Series("row", sheet.rows.to_numpy() + np.uint32(rows_before)))
        rows_before = sheet.rows[-1] if len(sheet.rows) else rows_before
        yield _Member(content.source, content.stem, sheet)


def _batches(members: Iterable[_Member]) -> Iterator[list[_Member]]:
    """Snapshots of one format are read together. That is quicker, and the positions can then show the speed's unit."""
    batch: list[_Member] = []
    rows = 0
    for member in members:
        if batch and (member.sheet.format != batch[0].sheet.format or not member.sheet.snapshots or rows > _BATCH_ROWS):
            yield batch
            batch, rows = [], 0
        if member.sheet.snapshots:
            batch.append(member)
            rows += len(member.sheet.rows)
        else:
            yield [member]
    if batch:
        yield batch


def _read_batch(batch: list[_Member], settings: Settings, errors: list[InputError]) -> list[_Part]:
    """If a batch cannot be read as one, its members are read one by one, so that the fault costs only its own."""
    try:
        return [_read_part(batch[0]._replace(sheet=join_sheets([member.sheet for member in batch])), settings)]
    except InputError as error:
        if len(batch) == 1:
            errors.append(error)
            return []
    return [part for member in batch for part in _read_batch([member], settings, errors)]


def _read_part(member: _Member, settings: Settings) -> _Part:
    source, sheet = member.source, dialects.translate(member.sheet)
    tally = RowTally(sheet.rows)
    for kind, rows in sheet.faults.items():
        tally.drop(kind, rows)
    # A message without vehicles may lack the columns too.
    is_sound = all(problem.kind in ROUTINE for problem in tally.problems)
    if is_sound and not tally.kept.any() and (tally.problems or sheet.format.startswith("JSON")):
        return _Part(FIX_COLUMNS.to_frame(), tally, Understood(sheet.format))
    columns = _find_columns(sheet, source, settings)
    sheet = in_degrees(_emptied(sheet, tally), columns, settings.timezone)
    numbers = to_numbers(sheet, {r: columns[r] for r in names.NUMBERS if r in columns}, source, names.SMALL)
    times = read_times(sheet, columns, source, settings)
    zone = clock_zone(sheet, columns, times, source, settings)
    lat, lon = numbers["lat"].to_numpy(), numbers["lon"].to_numpy()
    tally.drop("empty_row", np.isnan(lat) & np.isnan(lon) & times.unread())
    if settings.input.routes and "route_id" in columns:
        on_route = to_text(sheet.cells[columns["route_id"]]).is_in(settings.input.routes)
        tally.drop("other_route", ~on_route.fill_null(False).to_numpy())
    found = identify(sheet, columns, member.stem) | _locate(lat, lon, tally, settings)
    moments = place_in_time(found, times, zone, tally, settings)
    found |= {"time": check_dates(moments, sheet.snapshots, tally, settings), "row": sheet.rows}
    found |= _measurements(sheet, columns, numbers, tally)
    if settings.input.labels:
        found["labels"] = _labels(sheet, settings.input.labels)
    speed_unit = None
    if "speed" in columns:
        stated = names.stated_unit(columns["speed"], sheet, settings.input)
        found["speed_ms"], speed_unit = to_metres_per_second(found, stated, tally, source, settings.input)
    fixes = _kept_fixes(found, tally)
    ignored = tuple(name for name in sheet.cells.columns if name not in columns.values())
    misread.refuse_mistyped(columns, ignored, source, settings.input)
    if fixes.is_empty():
        misread.refuse_unusable(tally, {role: sheet.cells[name] for role, name in columns.items()}, source)
    if not columns.keys() & NAMING_ROLES:
        misread.refuse_unnamed_fleet(fixes, ignored, source, settings.input)
    if times.is_rounded:
        misread.refuse_rounded_times(fixes, times.column, source)
    understood = Understood(sheet.format, tuple(columns.items()), ignored, speed_unit, times.spelling, zone)
    return _Part(fixes, tally, understood)


def _kept_fixes(found: dict[str, pl.Series], tally: RowTally) -> pl.DataFrame:
    """In `FIX_COLUMNS`. A column that was not found is empty."""
    height = len(tally.rows)
    columns = {name: found[name] if name in found else _NOTHING[name].new_from_index(0, height) for name in FIX_COLUMNS}
    fixes = pl.DataFrame(columns)
    return fixes if tally.kept.all() else fixes.filter(tally.kept)


def _find_columns(sheet: Sheet, source: str, settings: Settings) -> dict[str, str]:
    """A bare `id` numbers either the rows or the vehicles, and only a vehicle's comes back."""
    columns = find_columns(sheet, names.position_columns(settings.input), source, _MAP_IT)
    name = columns.pop("id", None)
    if name and not columns.keys() & NAMING_ROLES and 5 * to_text(sheet.cells[name]).n_unique() < len(sheet.rows):
        columns["unit_id"] = name
    return with_hemisphere_columns(sheet, columns)


def _emptied(sheet: Sheet, tally: RowTally) -> Sheet:
    """Dropped rows are emptied, lest half a time or number decide how the other rows are read."""
    if tally.kept.all():
        return sheet
    return replace(sheet, cells=sheet.cells.select(pl.when(pl.Series(tally.kept)).then(pl.all()).name.keep()))


def _labels(sheet: Sheet, labels: tuple[str, ...]) -> pl.Series:
    """A column that the file lacks counts as empty."""
    texts = []
    for label in labels:
        name = names.label_column(label).match(sheet.cells.columns).get(label)
        cells = to_text(sheet.cells[name]) if name else pl.repeat("", len(sheet.rows), eager=True)
        texts.append(cells.fill_null("").str.replace_all(LABEL_SEPARATOR, " ", literal=True))
    return pl.select(pl.concat_str(texts, separator=LABEL_SEPARATOR)).to_series()


def _locate(lat: Floats, lon: Floats, tally: RowTally, settings: Settings) -> dict[str, pl.Series]:
    # Railways cross the prime meridian, so a longitude of zero alone is a real place.
    tally.drop("no_position", ~(np.isfinite(lat) & np.isfinite(lon)) | (lat == 0))
    swapped = find_swapped(lat, lon, settings.timezone)
    if swapped.any():
        tally.repair("swapped_position", swapped)
        lat, lon = np.where(swapped, lon, lat), np.where(swapped, lat, lon)
    tally.drop("impossible_position", (np.abs(lat) > 90) | (np.abs(lon) > 180))
    return {"lat": pl.Series(lat), "lon": pl.Series(lon)}


def _measurements(
    sheet: Sheet, columns: dict[str, str], numbers: dict[str, pl.Series], tally: RowTally
) -> dict[str, pl.Series]:
    """The optional numbers. One that cannot be read is emptied, and its fix stays."""
    found = {}
    for role in (role for role in numbers if role not in ("lat", "lon")):
        found[role], cells = numbers[role], sheet.cells[columns[role]]
        is_unusable = ~np.isfinite(found[role].to_numpy())
        if is_unusable.sum() > cells.null_count():
            tally.repair("bad_number", is_unusable & ~is_blank(cells).to_numpy())
            found[role] = found[role].set(pl.Series(is_unusable), None)
    if "delay_min" in found:
        found.setdefault("delay_s", found["delay_min"] * 60)
    return found
