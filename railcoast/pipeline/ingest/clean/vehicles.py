"""Sorting fixes into series, each from one receiver. A vehicle stays one series whatever numbers it shows."""

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Flags, Ints
from railcoast.pipeline.ingest.clean.cleaning import Cleaning
from railcoast.pipeline.ingest.clean.handover import LONGEST_CHANGE_S
from railcoast.pipeline.ingest.clean.points import Limits, to_points
from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.settings import Settings

# Fixes of one moment are put in order by their content, so the order of rows and files has no say.
_TIE_BREAKERS = ("lat", "lon", "speed_ms", "accel_ms2", "delay_s", "altitude_m", "consist", "train_id", "file", "row")
_SEAMLESS_SHARE = 0.8  # of an id's changes of number; the rest allows for outliers


def by_vehicle(fixes: pl.DataFrame, settings: Settings) -> Cleaning:
    """Follow each vehicle id through its numbers, unless the positions show that the id names no vehicle."""
    options = settings.input
    limits = Limits(
        float(options.max_speed_kmh * MS_PER_KMH),
        float(options.max_accel_ms2),
        float(options.jump_m),
        float(options.coupled_within_m),
    )
    numbers, units = _ranks(fixes["train_id"]), _ranks(fixes["unit_id"])
    rosters = _rosters(fixes, numbers, units)
    if not rosters.any() or "train_number" in options.rules_off:
        return _sorted(fixes, numbers, numbers, units, limits)
    followed = _sorted(fixes, numbers, np.where(rosters[units] > 0, rosters[units], numbers), units, limits)
    is_vehicle, leaps = _judge_ids(followed, units[followed.rows])
    if is_vehicle[rosters > 0].all():
        return followed
    if leaps.sum() > is_vehicle.sum():  # the others have then stayed in place by chance
        return _sorted(fixes.with_columns(unit_id=pl.lit(None, pl.String)), numbers, numbers, 0 * units, limits)
    return _sorted(fixes, numbers, np.where(is_vehicle[units], rosters[units], numbers), units, limits)


def _rosters(fixes: pl.DataFrame, numbers: Ints, units: Ints) -> Ints:
    """By unit: a code for the set of numbers that it shows, or 0 if it shows only one. Coupled units share theirs."""
    rosters = np.zeros(units.max(initial=0) + 1, np.int64)
    if len(rosters) == 1:
        return rosters
    firsts = pl.Series(numbers * len(rosters) + units).arg_unique().to_numpy()
    pairs = fixes.select("train_id", "unit_id")[firsts].with_columns(number=numbers[firsts], unit=units[firsts])
    is_number = col("train_id") != col("unit_id")  # a vehicle without a number goes by its own name
    shown = pairs.drop_nulls().group_by("unit").agg(col("number").filter(is_number).sort(), names=pl.len())
    shown = shown.filter(col("names") > 1).sort("number")
    new_code = col("number").rle_id() + int(numbers.max()) + 1
    code = pl.when(col("number").list.len() == 1).then(col("number").list.first()).otherwise(new_code)
    rosters[shown["unit"].to_numpy()] = shown.select(code).to_series().to_numpy()
    return rosters


def _judge_ids(followed: Cleaning, units: Ints) -> tuple[Flags, Flags]:
    """By unit: whether it stays in place when its number changes, and whether it leaps, as a place in a list does."""
    after = np.flatnonzero((np.diff(followed.number) != 0) & (np.diff(followed.series) == 0)) + 1
    after = after[followed.time_s[after] - followed.time_s[after - 1] <= LONGEST_CHANGE_S]
    duration_s = followed.time_s[after] - followed.time_s[after - 1]
    leap_m = np.linalg.norm(followed.places[after] - followed.places[after - 1], axis=1)
    is_seamless = leap_m <= followed.limits.speed_ms * duration_s + followed.limits.jump_m
    changes = np.bincount(units[after], minlength=units.max() + 1)
    stays = np.bincount(units[after], is_seamless, len(changes)) >= _SEAMLESS_SHARE * changes
    return stays & (changes > 0), ~stays


def _ranks(names: pl.Series) -> Ints:
    """Each name's place in the alphabet, from 1; 0 for none."""
    if not names.count():
        return np.zeros(len(names), dtype=np.int64)
    repeats = names.rle().struct.unnest()  # most files keep a train's rows together
    values = repeats["value"]
    ranked = values.cast(pl.Enum(values.unique().drop_nulls().sort())).to_physical()
    return np.repeat((ranked.cast(pl.Int64) + 1).fill_null(0).to_numpy(), repeats["len"].to_numpy())


def _sorted(fixes: pl.DataFrame, numbers: Ints, trains: Ints, units: Ints, limits: Limits) -> Cleaning:
    keys = trains * (units.max(initial=0) + 1) + units
    time_us = fixes["time"].to_physical().to_numpy()
    rows = _order(fixes, keys, time_us)
    keys = keys[rows]
    series = np.cumsum(np.diff(keys, prepend=keys[:1]) != 0)
    lat, lon, speed_ms = (fixes[name].to_numpy()[rows] for name in ("lat", "lon", "speed_ms"))
    points = to_points(time_us[rows], lat, lon, speed_ms)
    return Cleaning(fixes, limits, rows, points, numbers[rows], trains[rows], series)


def _order(fixes: pl.DataFrame, keys: Ints, time_us: Ints) -> Ints:
    # Most files are in order of time within each train, and then a cheap sort by train is enough.
    order = np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")
    same_key = np.diff(keys[order]) == 0
    step_us = np.diff(time_us[order])
    if (same_key & (step_us < 0)).any():
        both = pl.DataFrame({"key": keys, "time": time_us})
        order = both.select(pl.arg_sort_by("key", "time")).to_series().to_numpy().astype(np.int64)
        step_us = np.diff(time_us[order])
    is_tied = same_key & (step_us == 0)
    if is_tied.any():
        tied = np.flatnonzero(np.append(is_tied, False) | np.append(False, is_tied))
        moments = np.cumsum(np.append(True, ~is_tied))[tied]
        rows = fixes.select(_TIE_BREAKERS)[order[tied]].with_columns(moment=moments)
        within = rows.select(pl.arg_sort_by("moment", *_TIE_BREAKERS, nulls_last=True)).to_series().to_numpy()
        order[tied] = order[tied][within]
    return order
