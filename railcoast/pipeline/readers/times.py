"""Times in any spelling. What cannot be read becomes null; what can be read in two ways is refused."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Flags
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.cells import nulls, trimmed

UTC = pl.Datetime("us", "UTC")
CLOCK = pl.Datetime("us")

_MONTHS = ("jan", "feb", "mar|mrt|maa", "apr", "may|mei", "jun", "jul", "aug", "sep", "oct|okt", "nov", "dec")
_MONTH_NUMBERS = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split("|")}
_ZONE_OFFSETS = {"z": "+00", "utc": "+00", "gmt": "+00", "cet": "+01", "cest": "+02", "eet": "+02", "eest": "+03"}
_SPELLING = (
    r"^(?:(?:mo|ma|tu|di|we|wo|th|do|fr|vr|sa|za|su|zo)(?:n|e|d|u|i|t|[a-z]*da[yg])?,? )??"
    r"(?<a>\d{1,4}|[a-z]{3,9})(?<mark>[-/. ]) ?(?<b>\d{1,2}|[a-z]{3,9})[-/., ]+(?<c>\d{1,4})"
    r"(?:[t_, ]+(?<hour>\d{1,2})[:.](?<minute>\d\d)(?:[:.](?<second>\d\d(?:[.,]\d+)?))? ?(?<half>[ap]m)?"
    r" ?(?<zone>z|utc|gmt|[ce]es?t)? ?(?<offset>[+-]\d\d?(?::?\d\d)?)?(?: ?[\[(].*[\])])?)?$"
).replace(r"\d", "[0-9]")  # Digits of other scripts match `\d`, but are no numbers to polars.
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)?")
_SPREADSHEET_EPOCH_DAYS = 25569
"""1 January 1970 as a spreadsheet's day number."""
_SPREADSHEET_DAYS = (2e4, 8e4)
"""The years 1954 to 2119 as day numbers."""
_DIGITS = (1.9e13, 2.2e13)
"""The years 1900 to 2200 written as yyyymmddhhmmss."""
_EPOCH_UNITS = {3e8: np.nan, 1e11: 1e6, 1e14: 1e3, 1e17: 1.0}
"""Microseconds per unit for epoch times below each bound. Below the first is no time; above the last, nanoseconds."""
_DAY_ZERO = "1899-12-3[01] "
"""The date that spreadsheets put before a bare clock time."""


@dataclass(frozen=True)
class Times:
    """Each cell is a moment, a clock time in a zone that it does not state, or neither."""

    column: str
    spelling: str
    moments: pl.Series
    clock: pl.Series | None = None
    is_rounded: bool = False
    """Whether the cells lack seconds, as when a spreadsheet saves what it shows."""

    def unread(self) -> Flags:
        return nulls(self.moments) if self.clock is None else nulls(self.moments) & nulls(self.clock)


def _times(cells: pl.Series, spelling: str, parsed: pl.Series) -> Times:
    if parsed.dtype == UTC:
        return Times(cells.name, spelling, parsed)
    return Times(cells.name, spelling, parsed.cast(UTC).clear(len(parsed)), parsed)


def parse_times(cells: pl.Series, source: str, date_order: str | None = None, *, needs_clock: bool = False) -> Times:
    """`date_order` is as in the settings. With `needs_clock`, a bare date is no time."""
    if isinstance(cells.dtype, pl.Datetime) and cells.dtype.time_zone:
        return _times(cells, "timestamps", cells.dt.convert_time_zone("UTC").dt.cast_time_unit("us"))
    if cells.dtype == pl.Datetime or (cells.dtype == pl.Date and not needs_clock):
        return _times(cells, "timestamps", cells.cast(CLOCK))
    if cells.dtype.is_numeric():
        return _from_numbers(cells.cast(pl.Float64))
    if cells.dtype == pl.String and (times := _from_iso(cells)):
        return times
    text = trimmed(cells)
    numbers = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    if numbers.count() > text.replace("", None).count() / 2:
        return _from_numbers(numbers)
    return _from_any_spelling(text, source, date_order, needs_clock)


def is_bare_clock(cells: pl.Series) -> pl.Series:
    return trimmed(cells).str.contains(rf"^({_DAY_ZERO})?(\d\d?:\d\d|\d\d?\.\d\d(\.\d\d)?$|\d{{6}}$)").fill_null(False)


def with_date(times: pl.Series, dates: pl.Series) -> pl.Series:
    """Bare clock times joined to the dates in another column. Anything else is left as it is."""
    if times.dtype not in (pl.String, pl.Time) or not (is_bare := is_bare_clock(times)).any():
        return times
    clock = trimmed(times).str.replace(f"^{_DAY_ZERO}", "")
    days = trimmed(dates).str.replace(r"[T ]00:00:00(\.0+)?$", "")
    return (days + " " + clock).fill_null(clock).zip_with(is_bare, clock).alias(times.name)


def to_utc(clock: pl.Series, zone: str, repeated_hour: str = "earliest") -> pl.Series:
    """Clock times as moments. A time in the hour that spring skips becomes null."""
    choice = pl.Series([repeated_hour])
    return clock.dt.replace_time_zone(zone, ambiguous=choice, non_existent="null").dt.convert_time_zone("UTC")


def no_zone(source: str, column: str, example: object) -> InputError:
    remedy = 'Set `timezone` in settings.toml, as in timezone = "Europe/Amsterdam", or write the times with an offset'
    return InputError(source, f"times such as {str(example)!r} in column `{column}` state no time zone", remedy)


def _from_iso(text: pl.Series) -> Times | None:
    """The quick way: nearly every cell is spelt like the first, in ISO 8601."""
    first = _ISO.fullmatch(next(iter(text.head(8).drop_nulls()), ""))
    if not first:
        return None
    zone = "" if not first[3] else "Z" if first[3] == "Z" else "%#z"
    for fraction in ("%.f",) if first[2] else ("", "%.f"):
        pattern = f"%Y-%m-%d{first[1]}%H:%M:%S{fraction}{zone}"
        parsed = text.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
        missed = parsed.null_count() > text.null_count()
        if not missed or not text.filter(parsed.is_null()).str.contains(r"\d[:.]\d\d").any():
            return _times(text, "ISO 8601", parsed.cast(UTC) if zone else parsed)
    return None


def _from_numbers(numbers: pl.Series) -> Times:
    """The size tells the unit, since the ranges of plausible dates do not overlap."""
    middle = numbers.median()
    size = middle if isinstance(middle, float) else 1e9
    if _SPREADSHEET_DAYS[0] < size < _SPREADSHEET_DAYS[1]:
        milliseconds = ((numbers - _SPREADSHEET_EPOCH_DAYS) * 86_400e3).round()
        return _times(numbers, "spreadsheet days", _from_microseconds(milliseconds * 1e3))
    if _DIGITS[0] < size < _DIGITS[1]:
        digits = numbers.cast(pl.Int64, strict=False).cast(pl.String)
        return _times(numbers, "digits", digits.str.to_datetime("%Y%m%d%H%M%S", time_unit="us", strict=False))
    value = numbers.to_numpy()
    to_microseconds = np.select([value < bound for bound in _EPOCH_UNITS], list(_EPOCH_UNITS.values()), 1e-3)
    microseconds = pl.Series(value * to_microseconds)
    unit = "seconds" if size < 1e11 else "milliseconds" if size < 1e14 else "microseconds or nanoseconds"
    # A spreadsheet saves 1710410405 as 1.71041E+09, so that all times are multiples of 100 s or more.
    first_us = np.nan_to_num(microseconds.to_numpy()[:100], posinf=0, neginf=0)
    is_rounded = not (first_us % 100e6).any()
    return Times(numbers.name, f"epoch {unit}", _from_microseconds(microseconds).cast(UTC), None, is_rounded)


def _from_microseconds(numbers: pl.Series) -> pl.Series:
    return pl.Series(np.rint(numbers.to_numpy().clip(-1e17, 1e17))).cast(pl.Int64, strict=False).cast(CLOCK)


def _from_any_spelling(text: pl.Series, source: str, date_order: str | None, needs_clock: bool) -> Times:
    values = text.unique(maintain_order=True)
    parts = _tidied(values).str.extract_groups(_SPELLING).struct.unnest()
    if needs_clock:
        parts = parts.with_columns(a=pl.when(pl.col("hour").is_not_null()).then("a"))
    order = date_order or _date_order(parts, values, source)
    clock, ahead = _date(order).cast(CLOCK) + _since_midnight(), _ahead_of_utc()
    parsed = parts.select(text=values, moment=(clock - ahead).cast(UTC), clock=pl.when(ahead.is_null()).then(clock))
    rows = text.to_frame("text").join(parsed, on="text", how="left", maintain_order="left")
    spelling = order if parts.select(_is_day_in_doubt().any()).item() else "dates and clock times"
    return Times(text.name, spelling, rows["moment"], rows["clock"], not parts["second"].count())


def _tidied(text: pl.Series) -> pl.Series:
    """In small letters, with marks between the numbers, and with the year before the clock time."""
    text = text.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+", " ")
    text = text.str.replace(r"^(\d{4})(\d\d)(\d\d)([t ]|$)", "${1}-${2}-${3}${4}")
    text = text.str.replace(r"([t ])(\d\d)(\d\d)(\d\d)", "${1}${2}:${3}:${4}")
    return text.str.replace(r"^(.+) (\d\d:\d\d:\d\d(?: [a-z]+| [+-]\d{4})?) (\d{4})$", "${1} ${3} ${2}")


def _since_midnight() -> pl.Expr:
    """A timetable's clock may run on into the next day, and a minute may have a leap second."""
    hour = pl.col("hour").cast(pl.Int64).fill_null(0)
    hour = pl.when(pl.col("half").is_null()).then(hour).otherwise(hour % 12 + 12 * (pl.col("half") == "pm"))
    minute = pl.col("minute").cast(pl.Int64).fill_null(0)
    second = pl.col("second").str.replace(",", ".").cast(pl.Float64).fill_null(0)
    microseconds = ((hour * 3600 + minute * 60 + second) * 1e6).round().cast(pl.Int64)
    return pl.when(hour < 48, minute < 60, second < 61).then(microseconds.cast(pl.Duration("us")))


def _ahead_of_utc() -> pl.Expr:
    """Empty for a time that states no zone."""
    offset = pl.coalesce("offset", pl.col("zone").replace_strict(_ZONE_OFFSETS, default=None, return_dtype=pl.String))
    signed = offset.str.extract_groups(r"^([+-])(\d\d??):?(\d\d)?$").struct
    offset_minutes = signed[1].cast(pl.Int64) * 60 + signed[2].cast(pl.Int64).fill_null(0)
    return pl.duration(minutes=pl.when(signed[0] == "-").then(-offset_minutes).otherwise(offset_minutes))


def _is_day_in_doubt() -> pl.Expr:
    """Whether the spelling leaves open which number is the day."""
    return pl.col("a").str.contains(r"^\d\d?$") & pl.col("b").str.contains(r"^\d")


def _date(order: str) -> pl.Expr:
    def number(part: str) -> pl.Expr:
        month = pl.col(part).str.head(3).replace_strict(_MONTH_NUMBERS, default=None, return_dtype=pl.Int64)
        return pl.coalesce(pl.col(part).cast(pl.Int64, strict=False), month)

    a, b, c = map(number, "abc")
    year = pl.when(c < 70).then(c + 2000).when(c < 100).then(c + 1900).otherwise(c)
    year_first = _is_day_in_doubt() & (c < 100) & (order == "year-first")
    month_first = pl.col("a").str.contains("^[a-z]") | (_is_day_in_doubt() & (order == "month-first"))
    spelt = (
        pl.when(pl.col("a").str.contains(r"^\d{4}$"))
        .then(pl.format("{}-{}-{}", a, b, c))
        .when(year_first)
        .then(pl.format("{}-{}-{}", a + 2000, b, c))
        .when(month_first)
        .then(pl.format("{}-{}-{}", year, a, b))
        .otherwise(pl.format("{}-{}-{}", year, b, a))
    )
    return spelt.str.to_date("%Y-%m-%d", strict=False)


def _date_order(parts: pl.DataFrame, values: pl.Series, source: str) -> str:
    """Day or month first, where the dates themselves or the date in the file's name make it certain."""
    doubtful = parts.with_columns(text=values).filter(_is_day_in_doubt()).unique(["a", "b", "c"], maintain_order=True)
    if doubtful.is_empty():
        return "day-first"
    readings = {order: doubtful.select(_date(order)).to_series() for order in ("day-first", "month-first")}
    named = re.search(r"(20\d\d)-?(\d\d)-?(\d\d)[^/]*$", source)

    def is_named(days: pl.Series) -> bool:
        return named is not None and "-".join(named.groups()) in map(date.isoformat, days.drop_nulls())

    def is_consecutive(days: pl.Series) -> bool:
        return days.drop_nulls().n_unique() > 1 and bool((days.unique().sort().diff().dt.total_days() == 1).all())

    short_years = doubtful.select(_date("year-first")).to_series()
    if any(
        evidence(short_years) and not any(map(evidence, readings.values())) for evidence in (is_named, is_consecutive)
    ):
        return "year-first"
    if (doubtful["mark"] == ".").all() or readings["day-first"].equals(readings["month-first"]):
        return "day-first"
    # A date that exists in neither order is one bad cell, and says nothing about the others.
    exists = readings["day-first"].is_not_null() | readings["month-first"].is_not_null()
    readings = {order: days.filter(exists) for order, days in readings.items()}
    possible = [order for order, days in readings.items() if not days.has_nulls()]
    for evidence in (lambda days: True, is_named, is_consecutive):
        if len(fitting := [order for order in possible if evidence(readings[order])]) == 1:
            return fitting[0]
    cause = f"dates such as {doubtful['text'][0]!r} in column `{values.name}` may have the day or the month first"
    remedy = 'Write them as 2024-03-04, or in a raw folder set `input.date_order` to "day-first" or "month-first"'
    raise InputError(source, cause, remedy)
