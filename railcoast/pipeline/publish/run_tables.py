"""The tables about a span's runs."""

import numpy as np
import polars as pl

from railcoast.pipeline.classify.order import ACCELERATE, BRAKE
from railcoast.pipeline.classify.recognise import Recognised
from railcoast.pipeline.classify.timeline import Timeline
from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.runs.coverage import Coverage
from railcoast.pipeline.runs.matched import MatchedRuns
from railcoast.pipeline.tables.runs import PHASES

PHASE_NAMES = pl.Series(PHASES)
STYLE_NAMES = pl.Series([None, "sporty", "green"])
ANTENNA_NAMES = pl.Series([None, "head", "tail"])
UTC_TIME = pl.Datetime("us", "UTC")


def style_columns(
    matched: MatchedRuns, recognised: Recognised, coverage: Coverage, told: Flags, green_coast_s: float
) -> dict[str, pl.Series | Floats]:
    """Style, coasting point and braking point, by their names in the runs table."""
    stretches, reading, runs = recognised.stretches, recognised.reading, np.arange(matched.runs.height)
    green = told & (recognised.coast_s >= green_coast_s)
    at_start = stretches.time_s, stretches.position_m, stretches.speed_ms
    coast_s, coast_m, coast_ms = (np.where(green, values[reading.coast], np.nan) for values in at_start)
    sd_s = np.where(green, recognised.coast_sd_s, np.nan)
    brake_s, brake_m, brake_ms = (recognised.at(values, reading.approach) for values in at_start)
    return {
        "style": STYLE_NAMES.gather(told.astype(np.int64) + green),
        "coast_start": _moments(matched, runs, coast_s),
        "coast_start_m": coast_m,
        "coast_start_sd_s": sd_s,
        "coast_start_sd_m": sd_s * coast_ms,
        "coast_start_inferred": pl.Series(coverage.meets_gap(runs, coast_s, coast_s)).scatter(runs[~green], None),
        "coast_speed_ms": coast_ms,
        "coast_s": np.where(told, recognised.coast_s, np.nan),
        "brake_start": _moments(matched, runs, brake_s),
        "brake_start_m": brake_m,
        "brake_speed_ms": brake_ms,
    }


def fixes_table(matched: MatchedRuns, timeline: Timeline, coverage: Coverage) -> pl.DataFrame:
    real = np.ones(matched.offsets[-1], dtype=bool)
    real[matched.offsets[:-1]] = real[matched.offsets[1:] - 1] = False
    run = matched.run[real]
    own = matched.fixes.select(pl.col("time_us").cast(UTC_TIME).alias("time"), "speed_ms", "accel_ms2").filter(real)
    return matched.runs.select("run_id", "train_id", "route")[run, :].with_columns(
        *own,
        position_m=matched.position_m[real].astype(np.float32),
        phase=PHASE_NAMES.gather(timeline.phase[timeline.row_at(run, matched.time_s[real])]),
        inferred=(coverage.after_gap | np.roll(coverage.after_gap, -1))[real],
    )


def phases_table(matched: MatchedRuns, timeline: Timeline, coverage: Coverage) -> pl.DataFrame:
    run = timeline.run
    return matched.runs.select("run_id", "route")[run, :].with_columns(
        phase=PHASE_NAMES.gather(timeline.phase),
        start=_moments(matched, run, timeline.start_s),
        end=_moments(matched, run, timeline.end_s),
        start_s=timeline.start_s,
        duration_s=timeline.duration_s,
        start_m=timeline.start_m,
        end_m=timeline.end_m,
        start_speed_ms=timeline.start_speed_ms,
        end_speed_ms=timeline.end_speed_ms,
        mean_speed_ms=(timeline.end_m - timeline.start_m).clip(0) / timeline.duration_s,
        mean_accel_ms2=(timeline.end_speed_ms - timeline.start_speed_ms) / timeline.duration_s,
        inferred=coverage.meets_gap(run, timeline.start_s, timeline.end_s),
    )


def slowdowns_table(matched: MatchedRuns, timeline: Timeline) -> pl.DataFrame:
    changes = np.flatnonzero((timeline.phase == BRAKE) | (timeline.phase == ACCELERATE))
    braked, resumed = changes[:-1], changes[1:]
    dips = (timeline.phase[braked] == BRAKE) & (timeline.phase[resumed] == ACCELERATE)
    dips &= timeline.run[braked] == timeline.run[resumed]
    braked, resumed = braked[dips], resumed[dips]
    return matched.runs.select("run_id", "route", "service_date")[timeline.run[braked], :].with_columns(
        start_m=timeline.end_m[braked], end_m=timeline.start_m[resumed], speed_ms=timeline.end_speed_ms[braked]
    )


def _moments(matched: MatchedRuns, run: Ints, since_departure_s: Floats) -> pl.Series:
    since_us = pl.Series(np.round(since_departure_s, 3) * 1e6, nan_to_null=True).round().cast(pl.Int64)
    return (matched.runs["departure"].to_physical().gather(run) + since_us).cast(UTC_TIME)
