"""The rules that reject a run."""

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.ingest import earth
from railcoast.pipeline.runs.motion import floats
from railcoast.pipeline.settings.analysis import FilterSettings
from railcoast.pipeline.tables.runs import REJECT_REASONS

LEAST_SHARE = 0.25  # of the way between its stations; a shuffle half way can change which one is nearest

# Every combination of reasons, so that a run's list is a look-up by its bits.
REASON_LISTS = pl.Series(
    [[rule for bit, rule in enumerate(REJECT_REASONS) if bits >> bit & 1] for bits in range(1 << len(REJECT_REASONS))],
    dtype=pl.List(pl.String),
)


def reject_reasons(
    runs: pl.DataFrame,
    *,
    direction: Ints,
    other_consist: Flags,
    distance_m: Floats,
    hindered: Flags,
    covered: Flags,
    settings: FilterSettings,
) -> pl.Series:
    """Every rule that each run fails. A run without a known delay is not late."""
    failed = {
        "consist": other_consist,
        "late_departure": floats(runs["departure_delay_s"]) > settings.late_departure_s,
        "late_arrival": floats(runs["arrival_delay_s"]) > settings.late_arrival_s,
        "distance": _odd_distance(direction, distance_m, settings) | (distance_m < LEAST_SHARE * _apart_m(runs)),
        "hindered": hindered,
        "coverage": ~covered,
    }
    bits = np.sum([failed[rule].astype(np.int64) << bit for bit, rule in enumerate(REJECT_REASONS)], axis=0)
    return REASON_LISTS.gather(bits)


def _apart_m(runs: pl.DataFrame) -> Floats:
    places = (floats(runs[f"{end}_{axis}"]) for end in ("origin", "destination") for axis in ("lat", "lon"))
    return earth.distance_m(*places)


def _odd_distance(direction: Ints, distance_m: Floats, settings: FilterSettings) -> Flags:
    odd = np.zeros(len(direction), dtype=bool)
    for own in (direction == 0, direction == 1):
        if own.sum() >= settings.distance_min_runs:
            low_m, high_m = np.quantile(
                distance_m[own], [settings.distance_tail_share, 1 - settings.distance_tail_share]
            )
            odd[own] = (distance_m[own] < low_m) | (distance_m[own] > high_m)
    return odd
