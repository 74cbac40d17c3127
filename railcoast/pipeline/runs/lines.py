"""Each run's line: from the feed, else from the timetable, else from the train's pattern of stops."""

from collections import Counter, defaultdict
from typing import NamedTuple

import polars as pl
from polars import col

Leg = tuple[str, str]
"""Two successive stops, in alphabetical order, so that both directions are one line."""

# Chosen so that a missed or extra stop makes no line of its own, while a regular express does.
RARE_TRIPS, RARE_SHARE, SHARED_LEGS = 3, 0.2, 0.5
# Chosen to exceed what a timetable's rounding and peak supplements add to one line's journeys.
SLOWER_RATIO, SLOWER_S = 1.2, 120


class Pattern(NamedTuple):
    legs: frozenset[Leg]
    trips: int


def with_lines(runs: pl.DataFrame, planned: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The runs and the planned runs, each with a `line`. `runs` is in order of trace and time."""
    call = ["train_id", "origin", "due_departure"]
    planned = planned.with_columns(trip=_trips("journey"))
    plans = planned.select(*call, planned_line="line", planned_trip="trip").unique(call, keep="first")
    runs = runs.with_columns(trip=_trips("trace", "train_id") + planned.height + 1)
    runs = runs.join(plans, on=call, how="left", maintain_order="left").with_columns(
        line=_filled(col("line")).fill_null(_filled(col("planned_line"))),
        trip=_filled(col("planned_trip")).fill_null(col("trip")),
    )
    planned_s = (col("due_arrival") - col("due_departure")).dt.total_seconds()
    unnamed = [
        planned.filter(col("line").is_null()).select("trip", "origin", "destination", planned_s=planned_s),
        runs.filter(col("line").is_null(), col("trip") > planned.height).select("trip", "origin", "destination"),
    ]
    lines = _lines_by_pattern(pl.concat(unnamed, how="diagonal"))
    by_pattern = col("trip").replace_strict(lines["trip"], lines["line"], default=None, return_dtype=pl.String)
    line = col("line").fill_null(by_pattern)
    return runs.with_columns(line).drop("trip", "planned_line", "planned_trip"), planned.with_columns(line).drop("trip")


def _trips(*keys: str) -> pl.Expr:
    """Numbers the trips from 1. A new one begins where a key changes or the train turns back."""
    turns_back = col("destination") == col("origin").shift()
    begins = pl.any_horizontal(turns_back, *(col(key) != col(key).shift() for key in keys))
    return begins.fill_null(True).cum_sum().cast(pl.Int64)


def _filled(values: pl.Expr) -> pl.Expr:
    return values.fill_null(values.drop_nulls().first().over("trip"))


def _lines_by_pattern(runs: pl.DataFrame) -> pl.DataFrame:
    """The `line` of each `trip`. Trips with the same stops that are planned much slower are another line."""
    if runs.is_empty():
        return pl.DataFrame(schema={"trip": pl.Int64, "line": pl.String})
    ends = col("origin"), col("destination")
    runs = runs.with_columns(low=pl.min_horizontal(ends), high=pl.max_horizontal(ends))
    runs = runs.with_columns(code=pl.concat_str("low", "high", separator="\t").hash())
    leg_of = {code: (low, high) for code, low, high in runs.select("code", "low", "high").unique("code").rows()}
    trips = runs.group_by("trip").agg(
        codes=col("code").unique().sort(), planned_s=col("planned_s").mean() * col("code").n_unique()
    )
    previous_s = col("planned_s").shift()
    is_slower = col("planned_s") > pl.max_horizontal(SLOWER_RATIO * previous_s, previous_s + SLOWER_S)
    trips = trips.sort("planned_s", nulls_last=True).with_columns(
        pace=is_slower.fill_null(False).cum_sum().over("codes")
    )
    alike = trips.group_by("codes").agg("trip", "pace")
    counts = alike.select("codes", col("trip").list.len()).iter_rows()
    patterns = [Pattern(frozenset(leg_of[code] for code in codes), count) for codes, count in counts]
    names = name_patterns(patterns)
    named = alike.with_columns(line=pl.Series([names[pattern] for pattern in patterns])).explode("trip", "pace")
    suffix = pl.when(col("pace") == 1).then(pl.lit(" slow")).when(col("pace") > 1).then(pl.format(" slow {}", "pace"))
    return named.select("trip", line=pl.concat_str("line", suffix, ignore_nulls=True))


def name_patterns(patterns: list[Pattern]) -> dict[Pattern, str]:
    """A name such as `Sa-Sh (8 stops)` for each. A part of a line, or a rare variant of it, takes that line's name."""
    names: dict[Pattern, str] = {}
    lines_on: dict[Leg, list[Pattern]] = defaultdict(list)
    lines_called: dict[str, list[Pattern]] = defaultdict(list)
    for pattern in sorted(patterns, key=lambda pattern: (-pattern.trips * len(pattern.legs), sorted(pattern.legs))):
        shared = Counter(line for leg in sorted(pattern.legs) for line in lines_on[leg])
        line = next((line for line, legs in shared.most_common() if _belongs_to(line, pattern, legs)), None)
        if line:
            names[pattern] = names[line]
            continue
        name = _name(pattern)
        namesakes = lines_called[name]
        own_stops = _stops(pattern).keys() - {stop for other in namesakes for stop in _stops(other)}
        via = f" via {min(own_stops)}" if own_stops else f" {len(namesakes) + 1}"
        names[pattern] = name + via if namesakes else name
        namesakes.append(pattern)
        for leg in pattern.legs:
            lines_on[leg].append(pattern)
    return names


def _belongs_to(line: Pattern, pattern: Pattern, shared_legs: int) -> bool:
    is_rare = pattern.trips < max(RARE_TRIPS, RARE_SHARE * line.trips) and pattern.trips < line.trips
    return shared_legs >= len(pattern.legs) * (SHARED_LEGS if is_rare else 1)


def _stops(pattern: Pattern) -> Counter[str]:
    """How many legs meet at each stop."""
    return Counter(stop for leg in pattern.legs for stop in leg)


def _name(pattern: Pattern) -> str:
    stops = _stops(pattern)
    ends = sorted(stop for stop, legs in stops.items() if legs == 1) or [min(stops)]
    return f"{ends[0]}-{ends[-1]} ({max(len(stops), 2)} stops)"
