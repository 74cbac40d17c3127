"""When each fix was taken, in UTC."""

from contextlib import suppress
from datetime import UTC, datetime
from time import time as now_s
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Flags, Ints
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest import repeated_hour
from railcoast.pipeline.ingest.problems import RowTally
from railcoast.pipeline.readers.cells import nulls, to_text, trimmed
from railcoast.pipeline.readers.sheet import Sheet, plain_name
from railcoast.pipeline.readers.times import UTC as MOMENT
from railcoast.pipeline.readers.times import Times, no_zone, parse_times, to_utc, with_date
from railcoast.pipeline.settings import Settings

_DAY_US = 86_400_000_000
_ROLLOVER_US = 1024 * 7 * _DAY_US
_FUTURE_US = 10 * 365 * _DAY_US


def read_times(sheet: Sheet, columns: dict[str, str], source: str, settings: Settings) -> Times:
    name = next((columns[role] for role in ("time", "feed_time", "date") if role in columns), None)
    if name is None:
        raise InputError(
            source, "there is no column `time`", "Name it so, or set `input.columns.time` in settings.toml"
        )
    cells = sheet.cells[name]
    if "time" in columns and "date" in columns:
        cells = with_date(cells, sheet.cells[columns["date"]])
    elif "time" in columns and "feed_time" in columns and cells.has_nulls():
        cells = trimmed(cells).fill_null(trimmed(sheet.cells[columns["feed_time"]]))
    return parse_times(cells, source, settings.input.date_order, needs_clock=True)


def clock_zone(sheet: Sheet, columns: dict[str, str], times: Times, source: str, settings: Settings) -> str | None:
    """The zone of the times that state none, if there are any."""
    if times.clock is None or not times.clock.count():
        return None
    name = plain_name(times.column)
    is_utc = "utc" in name or name.endswith("gmt") or name == "gpsdatumtijd"
    if sheet.zone or is_utc:
        return sheet.zone or "UTC"
    if "zone" in columns and len(stated := to_text(sheet.cells[columns["zone"]]).drop_nulls().unique()) == 1:
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(stated[0]).key
    if zone := settings.input.timezone or settings.timezone:
        return zone
    raise no_zone(source, times.column, times.clock.drop_nulls()[0])


def place_in_time(
    fixes: dict[str, pl.Series], times: Times, zone: str | None, tally: RowTally, settings: Settings
) -> pl.Series:
    """Each fix's moment. Rows that have none are dropped in the tally."""
    tally.drop("no_time", times.unread())
    if times.clock is None or zone is None:
        return times.moments
    certain = times.clock.cast(MOMENT) if zone == "UTC" else to_utc(times.clock, zone, "null")
    if certain.null_count() == times.clock.null_count():
        return times.moments.fill_null(certain) if times.moments.count() else certain
    early, late = (times.moments.fill_null(to_utc(times.clock, zone, choice)) for choice in ("earliest", "latest"))
    tally.drop("skipped_hour", nulls(early))
    doubtful = pl.DataFrame({"unit_id": None, **fixes, "early": early, "late": late})
    moments = repeated_hour.resolve(doubtful, settings.input.max_speed_kmh / 3.6)
    tally.drop("repeated_hour", nulls(moments))
    return moments


def check_dates(moments: pl.Series, snapshots: tuple[int, ...], tally: RowTally, settings: Settings) -> pl.Series:
    """Mend dates that are 1,024 weeks off, which old receivers give, and drop those that cannot be right."""
    earliest = datetime.combine(settings.input.earliest_date, datetime.min.time(), UTC).timestamp() * 1e6
    now = now_s() * 1e6
    stamps = np.where(nulls(moments), int(now), moments.to_numpy().view(np.int64))
    too_early, too_late = stamps < earliest, stamps > now + _FUTURE_US
    if too_early.any() or too_late.any():
        shifted = stamps + _ROLLOVER_US * (too_early.astype(np.int64) - too_late)
        is_mended: Flags = (too_early | too_late) & (shifted >= earliest) & (shifted <= now + _DAY_US)
        tally.drop("impossible_time", (too_early | too_late) & ~is_mended)
        tally.repair("week_rollover", is_mended)
        stamps = shifted
        moments = pl.Series(stamps).cast(MOMENT)
    if snapshots and tally.kept.any() and np.ptp(stamps[tally.kept]) > _DAY_US:
        tally.drop("stale", _is_stale(stamps, tally.kept, snapshots))
    return moments


def _is_stale(stamps: Ints, kept: Flags, snapshots: tuple[int, ...]) -> Flags:
    """Whether a fix is over a day older than the newest quarter of its snapshot."""
    fixes = pl.DataFrame({"stamp": stamps, "kept": kept, "snapshot": np.repeat(range(len(snapshots)), snapshots)})
    recent = pl.when("kept").then("stamp").quantile(0.75, "linear").over("snapshot")
    return fixes.select(pl.col("stamp") < recent - _DAY_US).to_series().fill_null(False).to_numpy()
