"""NMEA 0183 logs. The sentences that a receiver sends for one moment become one row.

The sentences are parsed column by column. pynmeagps, which the tests compare with, takes them one at a time and is
about 20 times slower.
"""

import re

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Flags
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.files import refuse_large_document
from railcoast.pipeline.readers.sheet import Sheet

# Any talker but P, which marks a maker's own sentences. A logger may write anything round a sentence.
_SENTENCE = r"\$[A-OQ-Z][A-Z](?:RMC|GGA|GNS|GLL|VTG|ZDA),[ -#%-)+-~]{0,200}(?:\*[0-9A-Fa-f]{2})?"
_ANY_SENTENCE = re.compile(rb"\$(?:G[A-Z]|BD|II|IN)(?:RMC|GGA|GNS|GLL|GSV|GSA|TXT),")
_FIELDS = {
    "clock": {"RMC": 1, "GGA": 1, "GNS": 1, "GLL": 5, "ZDA": 1},
    "lat": {"RMC": 3, "GGA": 2, "GNS": 2, "GLL": 1},
    "north_south": {"RMC": 4, "GGA": 3, "GNS": 3, "GLL": 2},
    "lon": {"RMC": 5, "GGA": 4, "GNS": 4, "GLL": 3},
    "east_west": {"RMC": 6, "GGA": 5, "GNS": 5, "GLL": 4},
    "status": {"RMC": 2, "GLL": 6},
    "mode": {"RMC": 12, "GGA": 6, "GNS": 6, "GLL": 7, "VTG": 9},
    "speed_knots": {"RMC": 7, "VTG": 5},
    "altitude_m": {"GGA": 9, "GNS": 9},
    "ddmmyy": {"RMC": 9},
    "day": {"ZDA": 2},
    "month": {"ZDA": 3},
    "year": {"ZDA": 4},
}
"""Where each type of sentence has a field. The address is field 0."""
_UNMEASURED = r"^(?:[0678]|[NEMS]+)$"
"""Modes without a measured position: no fix, estimated, entered by hand, or simulated."""
_DAY_S = 86_400
_ASCII_ONLY = bytes(byte if byte < 128 else ord("?") for byte in range(256))


def has_sentences(opening: bytes) -> bool:
    return b"$" in opening and _ANY_SENTENCE.search(opening) is not None


def read_nmea(data: bytes, source: str) -> Sheet:
    refuse_large_document(len(data), source)
    sentences = _sentences(data)
    is_damaged = _is_damaged(sentences["text"])
    moments = _moments(_fields(sentences.filter(~is_damaged)))
    fixes = _with_times(moments, source).filter("has_position_sentence")
    fixes = fixes.select("row", "time", "lat", "lon", "speed_knots", "altitude_m", is_damaged=False)
    damaged = sentences.filter(is_damaged).select("row", is_damaged=True)
    rows = pl.concat([fixes, damaged], how="diagonal").sort("row", maintain_order=True)
    faults = {"bad_checksum": rows["is_damaged"].to_numpy()}
    return Sheet("NMEA 0183", rows.drop("row", "is_damaged"), rows["row"], faults, zone="UTC")


def _sentences(data: bytes) -> pl.DataFrame:
    """`row` and `text`. Receivers mix binary messages in, so other bytes than ASCII are blanked."""
    lines = pl.Series("text", [data.translate(_ASCII_ONLY).decode()]).str.split("\n").explode()
    found = lines.str.extract_all(_SENTENCE).to_frame().with_row_index("row", 1)
    return found.explode("text").drop_nulls()


def _is_damaged(sentences: pl.Series) -> Flags:
    """The checksum is the exclusive or of all between `$` and `*`. A log may do without, if most sentences do."""
    if sentences.is_empty():
        return np.zeros(0, dtype=bool)
    parts = sentences.str.splitn("*", 2).struct
    bodies, stated = parts[0], parts[1].str.to_integer(base=16)
    lengths = bodies.str.len_bytes().cast(pl.Int64).to_numpy()
    letters = np.frombuffer(bodies.str.join().item().encode(), dtype=np.uint8)
    computed = np.bitwise_xor.reduceat(letters, np.cumsum(lengths) - lengths) ^ ord("$")
    needs_checksum = stated.count() >= len(sentences) / 2
    return (stated != pl.Series(computed)).fill_null(needs_checksum).to_numpy()


def _fields(sentences: pl.DataFrame) -> pl.DataFrame:
    """Each sentence's values. A position that the receiver did not measure is left empty."""
    sentences = sentences.with_columns(
        kind=col("text").str.slice(3, 3), fields=col("text").str.replace(r"\*..$", "").str.split(",")
    )
    fields = sentences.select(
        "row",
        *(
            col("fields").list.get(col("kind").replace_strict(places, default=None), null_on_oob=True).alias(name)
            for name, places in _FIELDS.items()
        ),
    ).with_columns(col(pl.String).str.strip_chars())
    is_void = col("status").eq_missing("V") | col("mode").str.contains(_UNMEASURED).fill_null(False)
    hhmmss = _number("clock")
    hours, minutes, seconds = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
    is_clock = (hhmmss >= 0) & (hours < 24) & (minutes < 60) & (seconds < 61)
    return fields.select(
        "row",
        has_clock_field=col("clock").is_not_null(),
        has_position_sentence=col("lat").is_not_null(),
        is_void=is_void & col("lat").is_not_null(),
        clock_s=pl.when(is_clock).then(hours * 3600 + minutes * 60 + seconds),
        date=pl.coalesce(
            col("ddmmyy").str.to_date("%d%m%y", strict=False),
            pl.format("{}-{}-{}", "year", "month", "day").str.to_date("%Y-%m-%d", strict=False),
        ),
        lat=_degrees("lat", col("north_south").replace_strict({"N": 1, "S": -1}, default=None)),
        lon=_degrees("lon", col("east_west").replace_strict({"E": 1, "W": -1}, default=None)),
        speed_knots=pl.when(~is_void).then(_number("speed_knots")),
        altitude_m=_number("altitude_m"),
    )


def _number(name: str) -> pl.Expr:
    return col(name).cast(pl.Float64, strict=False)


def _degrees(name: str, sign: pl.Expr) -> pl.Expr:
    """From degrees and minutes written as one number: 4807.038 is 48° 7.038'."""
    degrees, minutes = _number(name) // 100, _number(name) % 100
    return pl.when(degrees >= 0, minutes <= 60).then(sign * (degrees + minutes / 60))


def _moments(fields: pl.DataFrame) -> pl.DataFrame:
    """Neighbouring sentences with one clock time, merged. VTG has no time, and belongs to the sentence before it."""
    clock_s = pl.when("has_clock_field").then(col("clock_s").fill_null(-1)).forward_fill()
    moments = fields.group_by(moment=clock_s.rle_id(), maintain_order=True).agg(
        col("row", "clock_s", "date", "lat", "lon", "speed_knots", "altitude_m").first(ignore_nulls=True),
        col("has_position_sentence", "is_void").any(),
    )
    return moments.with_columns(pl.when(~col("is_void")).then(col("lat", "lon")))


def _with_times(moments: pl.DataFrame, source: str) -> pl.DataFrame:
    """A moment without a date takes that of the nearest before it, and counts the midnights since."""
    midnights = (col("clock_s").forward_fill().diff() < -_DAY_S / 2).fill_null(False).cum_sum().cast(pl.Int64)
    # Until it has a fix, a receiver sends the date of its own clock, such as 6 January 1980.
    date = pl.when(~col("is_void"), col("date").dt.year().is_between(1900, 9999)).then("date")
    first_day = (date.cast(pl.Int64) - midnights).forward_fill().backward_fill()
    if moments["lat"].count() and not moments.select(first_day.count()).item():
        first_day = _day_in_name(source)
    epoch_ms = ((first_day + midnights) * _DAY_S + col("clock_s")) * 1000
    return moments.with_columns(time=epoch_ms.round().cast(pl.Int64).cast(pl.Datetime("ms", "UTC")))


def _day_in_name(source: str) -> pl.Expr:
    """The date in a file's name, in days since 1970."""
    named = re.search(r"(20\d\d)[-_]?(\d\d)[-_]?(\d\d)[^/]*$", source, re.ASCII)
    day = pl.Series(["-".join(named.groups()) if named else ""]).str.to_date("%Y-%m-%d", strict=False)
    if day.has_nulls():
        remedy = "Log RMC or ZDA sentences too, or put the first fix's UTC date in the file's name, as in 2024-03-04"
        raise InputError(source, "the NMEA sentences have no date", remedy)
    return pl.lit(day.cast(pl.Int64).item())
