"""Fixes that carry the time at which a feed was polled, in place of the time at which they were measured."""

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Flags, Floats
from railcoast.pipeline.ingest.clean.cleaning import Cleaning
from railcoast.pipeline.ingest.clean.frozen import is_held
from railcoast.pipeline.ingest.clean.points import TIME

# Chosen so that a receiver that freezes now and then is not taken for a polled one.
LEAST_LEAPS, LEAP_SHARE = 5, 0.15
STEADY_SHARE = 0.8  # of the intervals between reports; the rest allows for lost ones
MOVING_MS, TRAVELLING_MS = 4.0, 8.0  # slower than the latter, scatter in the positions passes for an error in time
LONGEST_POLL_S = 25.0  # over a longer step, the speeds at its ends do not give its duration to a second
JITTER_S = 1.5  # more than rounding to whole seconds explains
LEAST_JITTERS, JITTER_SHARE = 6, 0.3
SCATTER_SHARE = 0.25  # of the error that the stamps seem to cause
SMOOTHER_SHARE = 0.9  # less of a gain can be chance
SMOOTHED_FIXES = 9  # leaves a third of a random lateness


def drop_held_positions(cleaning: Cleaning) -> None:
    """Where polls are more frequent than reports, positions stand and then leap. Only the first of each is news."""
    held = is_held(cleaning.points, cleaning.series)
    fresh = np.flatnonzero(held[:-1] & ~held[1:]) + 1
    is_far = np.linalg.norm(cleaning.places[fresh] - cleaning.places[fresh - 1], axis=1) > cleaning.limits.jump_m
    if cleaning.count(cleaning.series[fresh[is_far]]).max() < LEAST_LEAPS:
        return

    # A leap is too long for a train that stood at the fix before.
    longest_start_m = cleaning.limits.jump_m + cleaning.limits.accel_ms2 / 2 * (col("step_s") + 1) ** 2
    fixes = _with_steps(cleaning).with_columns(held=held, is_leap=(col("step_m") > longest_start_m).fill_null(False))
    after_hold = (col("is_leap") & col("held").shift()).sum()
    is_polled = (after_hold >= LEAST_LEAPS) & (after_hold >= LEAP_SHARE * col("is_leap").sum())
    news_s = pl.when(~col("held")).then("time_s")
    fixes = fixes.with_columns(
        poll_s=pl.when(is_polled.over("series")).then(col("step_s").median().over("series")),
        since_news_s=col("time_s") - news_s.forward_fill().shift(),
        until_news_s=news_s.backward_fill().over("series") - col("time_s"),
    )
    # A position that is held for longer than one lost report explains shows a real standstill up to then.
    interval_s = 2 * col("since_news_s").filter("is_leap").median().over("series")
    is_stale = _flags(fixes, col("poll_s").is_not_null() & col("held") & (col("until_news_s") < interval_s))
    if is_stale.any():
        cleaning.drop("poll_time", is_stale)
        _even_out(cleaning, fixes["poll_s"].to_numpy()[~is_stale])


def _even_out(cleaning: Cleaning, poll_s: Floats) -> None:
    """Reports at a steady interval are seen up to a poll late. Their times are put back on that interval."""
    fixes = _with_steps(cleaning).with_columns(poll_s=pl.Series(poll_s, nan_to_null=True))
    # At rest the reports cannot be told apart, so their interval shows only on the move.
    moves = (col("step_m") > MOVING_MS * col("step_s")) & (col("step_m").shift() > 0)
    fixes = fixes.with_columns(interval_s=pl.when(moves).then("step_s"))
    off_s = (col("interval_s") - col("interval_s").median().over("series")).abs()
    fixes = fixes.with_columns(is_usual=off_s <= 1.5 * col("poll_s"))
    is_steady = col("is_usual").mean().over("series") >= STEADY_SHARE
    surplus_s = col("interval_s") - col("interval_s").filter("is_usual").mean().over("series")
    _retime(cleaning, fixes.with_columns(surplus_s=pl.when(is_steady & col("is_usual")).then(surplus_s)))


def restore_fix_times(cleaning: Cleaning) -> None:
    """Where every poll brings a new fix, only the reported speeds show that it is of varying age."""
    steps = cleaning.steps
    usable = steps.goes_on & (steps.reported_ms > TRAVELLING_MS) & (steps.duration_s <= LONGEST_POLL_S)
    is_off = usable & (np.abs(steps.moved_ms - steps.reported_ms) * steps.duration_s > JITTER_S * steps.reported_ms)
    jitters = cleaning.count(steps.series[is_off])
    is_suspect = (jitters >= LEAST_JITTERS) & (jitters >= JITTER_SHARE * cleaning.count(steps.series[usable]))
    if not is_suspect.any():
        return

    fixes = _with_steps(cleaning).with_columns(is_suspect=is_suspect[cleaning.series])
    surplus_s = col("step_s") - col("step_m") / col("step_ms")
    is_timed = col("is_suspect") & (col("step_ms") > MOVING_MS) & (col("step_s") <= LONGEST_POLL_S)
    fixes = fixes.with_columns(surplus_s=pl.when(is_timed & (surplus_s.abs() <= col("step_s"))).then(surplus_s))
    # A late stamp lengthens one step and shortens the next, unlike a wrong speed.
    surplus_s = col("surplus_s")
    alternates = (pl.corr(surplus_s, surplus_s.shift()) < 0) & (surplus_s.mean().abs() < surplus_s.abs().mean() / 2)
    # Scatter in the positions does so too, but shows at rest as well.
    scatter_m = col("step_m").filter(col("step_ms") < 1).median()
    is_precise = scatter_m < SCATTER_SHARE * (surplus_s * col("step_ms")).abs().median()
    _retime(cleaning, fixes.with_columns(pl.when((alternates & is_precise).over("series")).then("surplus_s")))


def _retime(cleaning: Cleaning, fixes: pl.DataFrame) -> None:
    """`surplus_s` is by how much the step to each fix seems too long, and is empty where that is unknown.

    Their running sum is each stamp's lateness, but for a slow drift, which its moving average takes out.
    """
    total_s = col("surplus_s").fill_null(0).cum_sum()
    late_s = total_s - total_s.rolling_mean(SMOOTHED_FIXES, center=True, min_samples=1)
    fixes = fixes.with_columns(stretch=col("surplus_s").is_null().cum_sum())
    fixes = fixes.with_columns(true_s=col("time_s") - late_s.over("stretch").round(2))
    keeps_order = (col("true_s").diff() > 0) | (col("time_s").diff() == 0)
    # The new times must prove themselves: the speeds that they give change less from step to step.
    is_smoother = _roughness("true_s") < SMOOTHER_SHARE * _roughness("time_s")
    is_moved = _flags(fixes, (keeps_order.all() & is_smoother).over("series") & (col("true_s") != col("time_s")))
    cleaning.repair("fix_time", is_moved, TIME, fixes["true_s"].to_numpy()[is_moved])


def _roughness(time_s: str) -> pl.Expr:
    speed_ms = pl.when(col("surplus_s").is_not_null()).then(col("step_m") / col(time_s).diff())
    return speed_ms.diff().abs().sum()


def _with_steps(cleaning: Cleaning) -> pl.DataFrame:
    """Each fix's series and time, with the duration, length and mean reported speed of the step to it."""
    step_m = np.append(0, np.linalg.norm(np.diff(cleaning.places, axis=0), axis=1))
    columns = {"series": cleaning.series, "time_s": cleaning.time_s, "speed_ms": cleaning.speed_ms, "step_m": step_m}
    within_series = pl.when(col("series") == col("series").shift())
    return pl.DataFrame(columns, nan_to_null=True).with_columns(
        step_s=within_series.then(col("time_s").diff()),
        step_m=within_series.then("step_m"),
        step_ms=(col("speed_ms") + col("speed_ms").shift()) / 2,
    )


def _flags(fixes: pl.DataFrame, condition: pl.Expr) -> Flags:
    return fixes.select(condition.fill_null(False)).to_series().to_numpy()
