"""Telling the two passes of the hour that autumn repeats apart, for fixes in local time."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Ints
from railcoast.pipeline.ingest.earth import distance_m

_SECOND = 1_000_000
_NEARBY_S = 600  # after a longer silence, a train could be anywhere on its way
_OUT_OF_ORDER_S = 120  # rows that arrive late step back by less, and the clock by far more
_MAX_CHAINS = 8  # bounds the work on scattered fixes
_NEIGHBOURS = 3  # so that one outlier does not decide
_MIN_TRAINS = 5  # fewer may be in order by chance


def resolve(fixes: pl.DataFrame, max_speed_ms: float) -> pl.Series:
    """The time of each fix: `early` or `late`, which differ only in that hour. Null where nothing tells.

    The order of the rows tells, if the clock steps back just once. Otherwise the path does: a train carries on from
    where it was. This loops in Python, but over one hour of the year.
    """
    fixes = fixes.with_row_index("index").with_columns(pl.col("early", "late").dt.epoch("us"))
    doubtful = pl.col("early") != pl.col("late")
    resolved = fixes.select(pl.when(~doubtful).then("early")).to_series()
    near = fixes.filter(pl.col("lat").is_finite(), pl.col("lon").is_finite(), pl.col("early").is_not_null())
    for hour in (
        near.filter(doubtful).group_by(pl.col("early") // (30 * 86_400 * _SECOND)).agg(end=pl.max("late"))["end"]
    ):
        night = near.filter((pl.col("early") - hour).abs() < 3 * 3600 * _SECOND)
        # Trains that take turns row by row share one clock.
        series = night.select(pl.struct("train_id", "unit_id").hash()).to_series()
        is_merged = series.rle_id().n_unique() > 2 * series.n_unique()
        if is_merged and (times := _by_order(night)) is not None:
            resolved.scatter(night["index"], times)
            continue
        trains = night.partition_by("train_id", "unit_id")
        for one in trains:
            times = _by_order(one)
            resolved.scatter(one["index"], _by_path(one, max_speed_ms) if times is None else times)
        if not is_merged:
            _by_order_of_trains(trains, resolved)
    return resolved.cast(pl.Datetime("us", "UTC"))


def _by_order(fixes: pl.DataFrame) -> Ints | None:
    """The times, if the rows run oldest first or newest first once the clock has been set back at one row."""
    for direction in (1, -1):
        early, late = (fixes[name].to_numpy()[::direction] for name in ("early", "late"))
        steps_back = np.flatnonzero(np.diff(early) < -_OUT_OF_ORDER_S * _SECOND)
        if len(steps_back) == 1 and np.mean(np.diff(early) >= 0) > 0.6:
            times = np.where(np.arange(len(early)) > steps_back[0], late, early)
            if (np.diff(times) >= -_OUT_OF_ORDER_S * _SECOND).all():
                return times[::direction]
    return None


def _by_order_of_trains(trains: list[pl.DataFrame], resolved: pl.Series) -> None:
    """Settle trains that run wholly within the hour, if the file lists its trains by their first fix."""
    starts = pl.concat(train.head(1) for train in trains)
    if len(trains) < _MIN_TRAINS or (times := _by_order(starts)) is None:
        return
    if (resolved.gather(starts["index"]) != pl.Series(times)).any():
        return
    for train, is_late in zip(trains, times != starts["early"].to_numpy(), strict=True):
        if not resolved.gather(train["index"]).count():
            resolved.scatter(train["index"], train["late" if is_late else "early"])


@dataclass(frozen=True)
class _Fix:
    index: int
    early: int
    late: int
    lat: float
    lon: float

    def metres_to(self, other: "_Fix") -> float:
        return float(distance_m(np.array(self.lat), np.array(self.lon), other.lat, other.lon))


def _by_path(series: pl.DataFrame, max_speed_ms: float) -> pl.Series:
    """Chain the doubtful fixes by clock and place. A chain is early or late by what it follows on or leads to."""

    def leads(before: _Fix, left: int, after: _Fix, reached: int) -> bool:
        seconds = (reached - left) / _SECOND
        return 0 <= seconds <= _NEARBY_S and before.metres_to(after) <= max_speed_ms * seconds + 100

    fixes = series.select("index", "early", "late", "lat", "lon").sort("early", "lat", "lon")
    every = [_Fix(*row) for row in fixes.rows()]
    certain = [fix for fix in every if fix.early == fix.late]
    chains: list[list[_Fix]] = []
    for fix in (fix for fix in every if fix.early != fix.late):
        open_chains = [chain for chain in chains[-_MAX_CHAINS:] if leads(chain[-1], chain[-1].early, fix, fix.early)]
        if open_chains:
            chain = min(open_chains, key=lambda chain: chain[-1].metres_to(fix))
            chains.remove(chain)
            chains.append([*chain, fix])
        else:
            chains.append([fix])
    times = {fix.index: fix.early for fix in certain}
    # Only the fixes next to the hour count: from further off, a train could reach either chain.
    hour = chains[0][0].early if chains else 0
    before = [fix for fix in certain if fix.early < hour][-_NEIGHBOURS:]
    after = [fix for fix in certain if fix.early > hour][:_NEIGHBOURS]
    for chain in chains:
        first, last = chain[0], chain[-1]
        follows_on = any(leads(fix, fix.early, first, first.early) for fix in before)
        leads_on = any(leads(last, last.late, fix, fix.late) for fix in after)
        others = [other for other in chains if other is not chain]
        is_early = follows_on or any(leads(last, last.early, other[0], other[0].late) for other in others)
        is_late = leads_on or any(leads(other[-1], other[-1].early, first, first.late) for other in others)
        if is_early != is_late:
            times |= {fix.index: fix.early if is_early else fix.late for fix in chain}
    return pl.Series([times.get(index) for index in series["index"]], dtype=pl.Int64)
