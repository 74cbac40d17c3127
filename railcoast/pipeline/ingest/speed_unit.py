"""Reported speeds in m/s. Their unit is measured against the distances between fixes."""

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Flags
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.earth import distance_m
from railcoast.pipeline.ingest.problems import RowTally
from railcoast.pipeline.settings.input import InputSettings

METRES_PER_SECOND = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600}
_SAMPLE_ROWS = 5000
# Chosen so that the shortest log can be read, while a stated unit yields only to strong evidence.
_STEPS_TO_SETTLE, _STEPS_TO_OVERRULE = 3, 100
_LONGEST_STEP_S, _TRAVELLING_MS = 120, 5
_TOLERANCE = 0.06
"""Under half the difference between the two closest units, mph and knots."""


def to_metres_per_second(
    fixes: dict[str, pl.Series], stated: str | None, tally: RowTally, source: str, settings: InputSettings
) -> tuple[pl.Series, str | None]:
    """The speeds in m/s, and the unit that they were in. `stated` is what the column's name or the format says."""
    speeds = fixes["speed"].to_numpy()
    unit = stated or settings.speed_unit
    if unit is None and (speeds[tally.kept] > 0).any():
        unit = _measure(fixes, tally.kept, _STEPS_TO_SETTLE)
        if unit is None:
            cause = "the speeds state no unit, and the positions do not settle it"
            remedy = 'Set `input.speed_unit` in settings.toml to "km/h" or "m/s", or call the column `speed_kmh`'
            raise InputError(source, cause, remedy)
    elif stated and len(speeds) >= _STEPS_TO_OVERRULE and _follows_trains(fixes["train_id"]):
        first_rows = {name: column.head(_SAMPLE_ROWS) for name, column in fixes.items()}
        unit = _measure(first_rows, tally.kept[:_SAMPLE_ROWS], _STEPS_TO_OVERRULE) or stated
        if unit != stated:
            tally.repair("speed_unit", ~np.isnan(speeds))
    speeds = speeds * METRES_PER_SECOND[unit or "m/s"]
    is_impossible = (speeds < 0) | (speeds > settings.max_speed_kmh / 3.6)
    tally.repair("impossible_speed", is_impossible)
    speeds[is_impossible] = np.nan
    return pl.Series(speeds, nan_to_null=True), unit


def _follows_trains(trains: pl.Series) -> bool:
    """A snapshot has about one row a train, so nothing to measure."""
    return trains.head(_SAMPLE_ROWS).n_unique() * 4 < min(len(trains), _SAMPLE_ROWS)


def _measure(fixes: dict[str, pl.Series], kept: Flags, min_steps: int) -> str | None:
    """The unit that most steps of moving trains agree with."""
    moving = pl.DataFrame({"unit_id": None, **fixes}).filter(kept, pl.col("speed") > 0)
    sample = moving.with_columns(series=pl.struct("train_id", "unit_id").hash()).sort("series", "time")
    series, lat, lon, speed = (sample[name].to_numpy() for name in ("series", "lat", "lon", "speed"))
    seconds = np.diff(sample["time"].dt.epoch("us").to_numpy()) / 1e6
    metres = distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:])
    usable = (
        (series[1:] == series[:-1]) & (seconds > 0) & (seconds <= _LONGEST_STEP_S) & (metres > _TRAVELLING_MS * seconds)
    )
    ratios = (metres[usable] / seconds[usable]) / ((speed[1:] + speed[:-1]) / 2)[usable]
    if len(ratios) < min_steps:
        return None
    for unit, factor in METRES_PER_SECOND.items():
        errors = ratios / factor - 1
        if abs(np.median(errors)) < _TOLERANCE and np.median(np.abs(errors)) < 3 * _TOLERANCE:
            return unit
    return None
