"""The tables about a batch's runs."""

import numpy as np
import polars as pl

from railcoast.pipeline.classify.classified import ClassifiedRuns
from railcoast.pipeline.classify.style import GREEN, UNTOLD
from railcoast.pipeline.classify.timeline import Timeline
from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.filter.rules import FilteredRuns
from railcoast.pipeline.runs.coverage import Coverage
from railcoast.pipeline.runs.matched import MatchedRuns
from railcoast.pipeline.tables.runs import PHASES, Runs

PHASE_NAMES = pl.Series(PHASES)
STYLE_NAMES = pl.Series([None, "sporty", "green"])
ANTENNA_NAMES = pl.Series([None, "head", "tail"])
UTC_TIME = pl.Datetime("us", "UTC")

Columns = dict[str, pl.Series | np.ndarray]


def runs_table(
    matched: MatchedRuns,
    coverage: Coverage,
    classified: ClassifiedRuns,
    filtered: FilteredRuns,
    driving: dict[str, Floats],
) -> pl.DataFrame:
    figures = {
        "distance_m": matched.distance_m,
        "fix_count": np.diff(matched.offsets) - 2,
        "sampling_s": coverage.sampling_s,
        "longest_gap_s": coverage.longest_gap_s,
        "kept": filtered.kept,
        "reject_reasons": filtered.reasons,
        # Which train was in the way shows only across routes, after the batches.
        "hindered_by": pl.repeat(None, matched.runs.height, dtype=pl.String, eager=True),
        "lost_s": np.full(matched.runs.height, np.nan),
        "antenna": ANTENNA_NAMES.gather(matched.antenna),
        **_coasting_columns(matched, coverage, classified),
        **_braking_columns(matched, classified),
        **driving,
    }
    return matched.runs.hstack(pl.DataFrame(figures, nan_to_null=True))[Runs.column_names()]


def _coasting_columns(matched: MatchedRuns, coverage: Coverage, classified: ClassifiedRuns) -> Columns:
    controls, runs = classified.controls, np.arange(matched.runs.height)
    stretches, green = controls.stretches, classified.style == GREEN
    time_s, position_m, speed_ms = (
        np.where(green, controls.at_coasting_point(values), np.nan)
        for values in (stretches.time_s, stretches.position_m, stretches.speed_ms)
    )
    sd_s = np.where(green, controls.coasting_sd_s, np.nan)
    return {
        "style": STYLE_NAMES.gather(classified.style),
        "green_probability": np.where(classified.shows_driving, controls.green_probability, np.nan),
        "coast_start": _moments(matched, runs, time_s),
        "coast_start_m": position_m,
        "coast_start_sd_s": sd_s,
        "coast_start_sd_m": sd_s * speed_ms,
        "coast_start_inferred": pl.Series(coverage.meets_gap(runs, time_s, time_s)).scatter(runs[~green], None),
        "coast_speed_ms": speed_ms,
        "coast_s": np.where(classified.style == UNTOLD, np.nan, controls.coast_s),
    }


def _braking_columns(matched: MatchedRuns, classified: ClassifiedRuns) -> Columns:
    stretches = classified.controls.stretches
    time_s, position_m, speed_ms = (
        np.where(classified.shows_driving, classified.controls.at_braking_point(values), np.nan)
        for values in (stretches.time_s, stretches.position_m, stretches.speed_ms)
    )
    return {
        "brake_start": _moments(matched, np.arange(matched.runs.height), time_s),
        "brake_start_m": position_m,
        "brake_speed_ms": speed_ms,
    }


def fixes_table(matched: MatchedRuns, coverage: Coverage, classified: ClassifiedRuns) -> pl.DataFrame:
    timeline, fixes = classified.timeline, matched.fixes
    real = np.ones(matched.offsets[-1], dtype=bool)
    real[matched.offsets[:-1]] = real[matched.offsets[1:] - 1] = False
    run = matched.run[real]
    figures: Columns = {
        "time": pl.Series(fixes["time_us"].to_numpy()[real]).cast(UTC_TIME),
        "speed_ms": fixes["speed_ms"].to_numpy()[real],
        "accel_ms2": fixes["accel_ms2"].to_numpy()[real],
        "position_m": matched.position_m[real].astype(np.float32),
        "phase": PHASE_NAMES.gather(timeline.phase[timeline.row_at(run, matched.time_s[real])]),
        "inferred": (coverage.after_gap | np.roll(coverage.after_gap, -1))[real] | ~classified.shows_driving[run],
    }
    return _beside_runs(matched.runs, run, ("run_id", "train_id", "route"), figures)


def phases_table(matched: MatchedRuns, coverage: Coverage, classified: ClassifiedRuns) -> pl.DataFrame:
    timeline = classified.timeline
    run = timeline.run
    figures: Columns = {
        "phase": PHASE_NAMES.gather(timeline.phase),
        "start": _moments(matched, run, timeline.start_s),
        "end": _moments(matched, run, timeline.end_s),
        "start_s": timeline.start_s,
        "duration_s": timeline.duration_s,
        "start_m": timeline.start_m,
        "end_m": timeline.end_m,
        "start_speed_ms": timeline.start_speed_ms,
        "end_speed_ms": timeline.end_speed_ms,
        "mean_speed_ms": (timeline.end_m - timeline.start_m).clip(0) / timeline.duration_s,
        "mean_accel_ms2": (timeline.end_speed_ms - timeline.start_speed_ms) / timeline.duration_s,
        "inferred": coverage.meets_gap(run, timeline.start_s, timeline.end_s) | ~classified.shows_driving[run],
    }
    return _beside_runs(matched.runs, run, ("run_id", "route"), figures)


def slowdowns_table(matched: MatchedRuns, timeline: Timeline) -> pl.DataFrame:
    braked, resumed = timeline.dips
    figures: Columns = {
        "start_m": timeline.end_m[braked],
        "end_m": timeline.start_m[resumed],
        "speed_ms": timeline.end_speed_ms[braked],
    }
    return _beside_runs(matched.runs, timeline.run[braked], ("run_id", "route", "service_date"), figures)


def _beside_runs(runs: pl.DataFrame, run: Ints, names: tuple[str, ...], figures: Columns) -> pl.DataFrame:
    """Each row of figures, after the named columns of its run."""
    return runs[run, names].hstack(pl.DataFrame(figures))


def _moments(matched: MatchedRuns, run: Ints, since_departure_s: Floats) -> pl.Series:
    since = np.rint(since_departure_s * 1000).astype("timedelta64[ms]")
    return pl.Series(matched.runs["departure"].to_numpy()[run] + since).cast(UTC_TIME)
