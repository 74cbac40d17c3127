"""From the fixes of many files to one believable trace per physical train."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.ingest.clean.points import KINDS, Limits, to_points
from railcoast.pipeline.ingest.clean.traces import find_traces
from railcoast.pipeline.settings import Settings

# Fixes of one moment are put in order by their content, so the order of rows and files has no say.
_TIE_BREAKERS = ("lat", "lon", "speed_ms", "accel_ms2", "delay_s", "altitude_m", "consist", "file", "row")
_TRAVELS_DEGREES = 0.02


@dataclass(frozen=True)
class Cleaned:
    fixes: pl.DataFrame
    """The given columns and `trace`, sorted by trace and time. Time strictly increases within a trace."""
    dropped: pl.DataFrame
    """`file`, `row`, `time` and `kind` of every other fix. `problems.DETAILS` explains the kinds."""


def clean_fixes(fixes: pl.DataFrame, settings: Settings) -> Cleaned:
    """Drop repeats, conflicts, frozen positions and jumps, and follow one unit of each coupled train."""
    units = _ranks(fixes["unit_id"])
    unit_count = int(units.max(initial=0)) + 1
    series = _ranks(fixes["train_id"]) * unit_count + units
    order = _sort(fixes, series)
    series = series[order]
    options = settings.input
    limits = Limits(
        float(options.max_speed_kmh / 3.6),
        float(options.max_accel_ms2),
        float(options.jump_m),
        float(options.coupled_within_m),
    )
    kept, traces, kinds = find_traces(_points(fixes, order), series // unit_count, series, limits)
    lost = np.flatnonzero(kinds)
    return Cleaned(
        _without_dead_speeds(fixes[order[kept]].with_columns(trace=pl.Series(traces, dtype=pl.UInt32))),
        fixes.select("file", "row", "time")[order[lost]].with_columns(kind=pl.Series(KINDS).gather(kinds[lost])),
    )


def _without_dead_speeds(fixes: pl.DataFrame) -> pl.DataFrame:
    """A train that travels but never reports more than zero has no speed to report."""
    lat, lon = pl.col("lat"), pl.col("lon")
    traces = fixes.group_by("trace").agg(top=pl.max("speed_ms"), span=lat.max() - lat.min() + lon.max() - lon.min())
    dead = traces.filter(pl.col("top") == 0, pl.col("span") > _TRAVELS_DEGREES)["trace"].to_list()
    return fixes.with_columns(pl.when(~pl.col("trace").is_in(dead)).then("speed_ms")) if dead else fixes


def _ranks(names: pl.Series) -> Ints:
    """Each name's place in the alphabet, from 1; 0 for none."""
    if not names.count():
        return np.zeros(len(names), dtype=np.int64)
    ranked = names.cast(pl.Enum(names.unique().drop_nulls().sort())).to_physical()
    return (ranked.cast(pl.Int64) + 1).fill_null(0).to_numpy()


def _sort(fixes: pl.DataFrame, series: Ints) -> Ints:
    times = fixes["time"].to_physical().to_numpy()
    # Most files are in order of time within each train, and then a cheap sort by train is enough.
    order = np.argsort(series.astype(np.min_scalar_type(series.max(initial=0))), kind="stable")
    if ((np.diff(times[order]) < 0) & (np.diff(series[order]) == 0)).any():
        keys = pl.DataFrame({"series": series, "time": times})
        order = keys.select(pl.arg_sort_by("series", "time")).to_series().to_numpy().astype(np.int64)
    is_tied = (np.diff(series[order]) == 0) & (np.diff(times[order]) == 0)
    if is_tied.any():
        tied = np.flatnonzero(np.append(is_tied, False) | np.append(False, is_tied))
        moments = np.cumsum(np.append(True, ~is_tied))[tied]
        rows = fixes.select(_TIE_BREAKERS)[order[tied]].with_columns(moment=moments)
        within = rows.select(pl.arg_sort_by("moment", *_TIE_BREAKERS, nulls_last=True)).to_series().to_numpy()
        order[tied] = order[tied][within]
    return order


def _points(fixes: pl.DataFrame, order: Ints) -> Floats:
    lat, lon, speeds = (fixes[name].to_numpy()[order] for name in ("lat", "lon", "speed_ms"))
    return to_points(fixes["time"].to_physical().to_numpy()[order], lat, lon, speeds)
