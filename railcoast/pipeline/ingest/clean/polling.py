"""Fixes that carry the time at which a feed was polled, in place of the time at which they were measured."""

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.ingest.clean.cleaning import Cleaning
from railcoast.pipeline.ingest.clean.frozen import is_held
from railcoast.pipeline.ingest.clean.points import TIME

# Chosen so that a receiver that freezes now and then is not taken for a polled one.
LEAST_LEAPS, LEAP_SHARE = 5, 0.15
TRAVELLING_MS = 8.0  # slower than this, scatter in the positions passes for an error in time
LONGEST_POLL_S = 25.0  # over a longer step, the speeds at its ends do not give its duration to a second
JITTER_S = 1.5  # more than rounding to whole seconds explains
LEAST_STEPS, JITTER_SHARE = 20, 0.3
SCATTER_SHARE = 0.25
SMOOTHED_FIXES = 9


def drop_held_positions(cleaning: Cleaning) -> None:
    """Where polls are more frequent than reports, positions stand and then leap. Only the first of each is news."""
    held = is_held(cleaning.points, cleaning.series)
    if not held.any():
        return
    time_s, series, limits = cleaning.time_s, cleaning.series, cleaning.limits
    # A leap is too long for a train that stood at the fix before.
    step_m = np.append(0, np.linalg.norm(np.diff(cleaning.places, axis=0), axis=1))
    step_s = np.diff(time_s, prepend=time_s[0])
    is_leap = (step_m > limits.jump_m + limits.accel_ms2 / 2 * (step_s + 1) ** 2) & (np.diff(series, prepend=-1) == 0)
    after_hold = cleaning.count(series[is_leap & np.roll(held, 1)])
    is_polled = (after_hold >= LEAST_LEAPS) & (after_hold >= LEAP_SHARE * cleaning.count(series[is_leap]))
    if not is_polled.any():
        return
    fixes = pl.DataFrame({"series": series, "time_s": time_s, "held": held, "is_leap": is_leap, "step_s": step_s})
    news_s = pl.when(~col("held")).then("time_s")
    fixes = fixes.with_columns(
        since_news_s=col("time_s") - news_s.forward_fill().shift(),
        until_news_s=news_s.backward_fill().over("series") - col("time_s"),
    ).with_columns(interval_s=col("since_news_s").filter("is_leap").quantile(0.9).over("series"))
    # A position that is held for longer than a report's interval shows a real standstill up to then.
    is_stale = fixes.select(col("held") & (col("until_news_s") < col("interval_s"))).to_series().fill_null(False)
    is_stale = is_stale.to_numpy() & is_polled[series]
    poll_s = fixes.select(col("step_s").median().over("series")).to_series().to_numpy()
    cleaning.drop("poll_time", is_stale)
    _even_out(cleaning, np.where(is_polled[series], poll_s, 0)[~is_stale])


def _even_out(cleaning: Cleaning, poll_s: Floats) -> None:
    """Reports at a steady interval are seen up to a poll late. Their times are put back on that interval."""
    fixes = pl.DataFrame({"series": cleaning.series, "time_s": cleaning.time_s, "poll_s": poll_s})
    step_s = col("time_s").diff().over("series")
    fixes = fixes.with_columns(step_s=step_s).with_columns(
        is_usual=(col("step_s") - col("step_s").median().over("series")).abs() <= 1.5 * col("poll_s")
    )
    is_steady = (col("poll_s") > 0) & (col("is_usual").mean().over("series") >= 0.8)
    surplus_s = col("step_s") - col("step_s").filter("is_usual").mean().over("series")
    _retime(cleaning, fixes.select("series", "time_s", surplus_s=pl.when(is_steady & col("is_usual")).then(surplus_s)))


def restore_fix_times(cleaning: Cleaning) -> None:
    """Where every poll brings a new fix, only the reported speeds show that it is of varying age."""
    steps = cleaning.steps
    usable = steps.goes_on & (steps.reported_ms > TRAVELLING_MS) & (steps.duration_s <= LONGEST_POLL_S)
    is_off = usable & (np.abs(steps.moved_ms - steps.reported_ms) * steps.duration_s > JITTER_S * steps.reported_ms)
    off = cleaning.count(steps.series[is_off])
    is_suspect = (off >= JITTER_SHARE * LEAST_STEPS) & (off >= JITTER_SHARE * cleaning.count(steps.series[usable]))
    if not is_suspect.any():
        return
    step_m = np.append(0, np.linalg.norm(np.diff(cleaning.places, axis=0), axis=1))
    fixes = pl.DataFrame(
        {"series": cleaning.series, "time_s": cleaning.time_s, "speed_ms": cleaning.speed_ms, "step_m": step_m},
        nan_to_null=True,
    ).with_columns(step_s=col("time_s").diff().over("series"), speed_ms=(col("speed_ms") + col("speed_ms").shift()) / 2)
    surplus_s = col("step_s") - col("step_m") / col("speed_ms")
    travels = pl.Series(is_suspect[cleaning.series]) & (col("speed_ms") > TRAVELLING_MS / 2)
    is_jitter = travels & (col("step_s") <= LONGEST_POLL_S) & (surplus_s.abs() <= col("step_s"))
    fixes = fixes.with_columns(surplus_s=pl.when(is_jitter).then(surplus_s))
    # A late stamp lengthens one step and shortens the next. So does scatter, but that shows at rest as well.
    alternates = pl.corr("surplus_s", col("surplus_s").shift()) < 0
    is_unbiased = col("surplus_s").mean().abs() < col("surplus_s").abs().mean() / 2  # unlike a wrong speed
    scatter_m = col("step_m").filter(col("speed_ms") < 1).median()
    is_precise = scatter_m < SCATTER_SHARE * (col("surplus_s") * col("speed_ms")).abs().median()
    _retime(
        cleaning, fixes.with_columns(pl.when((alternates & is_precise & is_unbiased).over("series")).then("surplus_s"))
    )


def _retime(cleaning: Cleaning, fixes: pl.DataFrame) -> None:
    """`surplus_s` is by how much the step to each fix seems too long, and is empty where that is unknown.

    Their running sum is each stamp's lateness, but for a slow drift, which its moving average takes out.
    """
    total_s = col("surplus_s").fill_null(0).cum_sum()
    late_s = total_s - total_s.rolling_mean(SMOOTHED_FIXES, center=True, min_samples=1)
    fixes = fixes.with_columns(stretch=col("surplus_s").is_null().cum_sum())
    fixes = fixes.with_columns(true_s=col("time_s") - late_s.over("stretch").round(2))
    keeps_order = (col("true_s").diff() > 0) | (col("time_s").diff() == 0)
    is_moved = fixes.select(keeps_order.all().over("series") & (col("true_s") != col("time_s"))).to_series().to_numpy()
    cleaning.repair("fix_time", is_moved, TIME, fixes["true_s"].to_numpy()[is_moved])
