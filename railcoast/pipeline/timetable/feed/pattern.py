"""One period of a day's trains, as a periodic timetable."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Flags, Floats, Ints
from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.wording import listed, percent
from railcoast.pipeline.timetable.feed.blocks import block_turns
from railcoast.pipeline.timetable.feed.day import ServiceDay
from railcoast.pipeline.timetable.feed.series import best_repeats
from railcoast.pipeline.timetable.periodic.model import HOUR_S, MINUTE_S, Call, PeriodicTimetable, Trip
from railcoast.pipeline.timetable.periodic.skipped import skipped_stations
from railcoast.pipeline.timetable.periodic.words import time_of_day

LEAST_EXACT_SHARE = 0.5
"""Share of the calls that must recur at the same minute. Trains at random, 10 minutes apart, reach about 0.2."""
LEAST_REPEATING_SHARE = 0.8
"""Share of a period's trains that must repeat. Chosen so that one extra train in five still leaves a pattern."""
REMEDY = "Choose other hours or fewer lines, or raise `tolerance_s` in network.toml."


class NoPatternError(Exception):
    """The trains do not repeat. This is an answer about the timetable, not a fault of the feed."""


@dataclass(frozen=True)
class FeedPattern:
    timetable: PeriodicTimetable
    day: date
    hours_s: tuple[float, float]
    """The part of the service day in which the pattern holds."""
    notes: tuple[str, ...]
    """Which trains were taken, and which were left out."""


def find_pattern(
    day: ServiceDay, hours_s: tuple[float, float] | None, period_s: float | None, tolerance_s: float
) -> FeedPattern:
    """The repeating trains of the busiest period within `hours_s` in which nearly all trains repeat."""
    first_s, last_s = hours_s or (0, np.inf)
    in_hours = day.trips["departure_s"].is_between(first_s, last_s, closed="left").to_numpy()
    when = f"on {day}" + (f", {_between(first_s, last_s)}" if hours_s else "")
    if not in_hours.any():
        raise NoPatternError(f"There is no pattern to judge: no train departs {when}.")

    repeats = best_repeats(day.trips, in_hours, period_s, tolerance_s)
    period_s = repeats.period_s
    no_pattern = f"The timetable has no repeating pattern {when}"
    if repeats.exact_share < LEAST_EXACT_SHARE:
        recurring = f"only {percent(repeats.exact_share)} of the calls recur after {period_s / MINUTE_S:g} min"
        raise NoPatternError(f"{no_pattern}: {recurring}. {REMEDY}")

    trips = _with_series(day.trips, *repeats.series(day.trips.height), period_s)
    starts_s = _starts_s(day.trips["departure_s"].to_numpy()[in_hours], hours_s, period_s)
    trains = _departures(trips, starts_s, period_s)
    repeating = _departures(trips.filter("repeats"), starts_s, period_s)
    has_pattern = (repeating > 0) & (repeating >= LEAST_REPEATING_SHARE * trains)
    if not has_pattern.any():
        busiest = trains.argmax()
        few = f"only {repeating[busiest]} of the {counted(trains[busiest], 'train')} of the busiest period repeat"
        raise NoPatternError(f"{no_pattern}: {few}. {REMEDY}")

    chosen = _middle_of_first_run(has_pattern & (repeating == repeating[has_pattern].max()))
    start_s = starts_s[chosen]
    in_period = trips.filter(col("slot_s").is_between(start_s, start_s + period_s, closed="left"))
    pattern = in_period.filter("repeats")
    members = trips.join(pattern, on="series", how="semi")
    holds = _departures(members, starts_s, period_s) >= LEAST_REPEATING_SHARE * pattern.height
    first, last = _run_around(holds, chosen)
    holds_s = (float(starts_s[first]), float(starts_s[last] + period_s))

    zero_s = start_s // HOUR_S * HOUR_S
    notes = [
        _taken(day, pattern.height, start_s, period_s, holds_s),
        *_left_out(day, in_period.filter(~col("repeats"))),
    ]
    if HOUR_S % period_s:
        notes.append(f"Times within the period count from {time_of_day(zero_s)}.")
    if trains.max() > trains[chosen] and not has_pattern[busiest := trains.argmax()]:
        period = _between(starts_s[busiest], starts_s[busiest] + period_s)
        notes.append(f"More trains depart {period}, but they are not judged: too few of the {trains[busiest]} repeat.")
    timetable = PeriodicTimetable(
        period_s,
        tuple(_trip(row, day, period_s).shifted(-zero_s) for row in pattern.iter_rows(named=True)),
        day.names,
        skipped_stations(day.trips["stations"].unique(maintain_order=True).to_list()),
        block_turns(trips, pattern, period_s),
    )
    return FeedPattern(timetable, day.day, holds_s, tuple(notes))


def _with_series(trips: pl.DataFrame, first: Ints, place: Ints, period_s: float) -> pl.DataFrame:
    """Adds `series`, `repeats`, and `slot_s`: the departure if the series kept exactly to the period.

    A period then holds one train of each series, also where some of them start from a station further out.
    """
    slot_s = trips["departure_s"].to_numpy()[first] + place * period_s
    return trips.with_columns(series=first, slot_s=slot_s).with_columns(repeats=pl.len().over("series") > 1)


def _starts_s(departures_s: Floats, hours_s: tuple[float, float] | None, period_s: float) -> Floats:
    """The periods to choose from start every hour, or every period where that is shorter."""
    step_s = min(period_s, HOUR_S)
    if hours_s is None:
        return np.arange(departures_s.min() // step_s * step_s, departures_s.max() + 1, step_s)
    first_s, last_s = hours_s
    return np.arange(first_s, max(first_s, last_s - period_s) + 1, step_s)


def _departures(trips: pl.DataFrame, starts_s: Floats, period_s: float) -> Ints:
    """The number of trips in the period from each start."""
    slots_s = np.sort(trips["slot_s"].to_numpy())
    return np.searchsorted(slots_s, starts_s + period_s) - np.searchsorted(slots_s, starts_s)


def _middle_of_first_run(flags: Flags) -> int:
    """The middle of equally busy periods is furthest from the first and last trains, which often differ."""
    return sum(_run_around(flags, int(flags.argmax()))) // 2


def _run_around(flags: Flags, index: int) -> tuple[int, int]:
    """The first and last index of the unbroken run of true flags that includes `index`."""
    gaps = np.flatnonzero(~flags)
    return int(gaps[gaps < index].max(initial=-1)) + 1, int(gaps[gaps > index].min(initial=len(flags))) - 1


def _trip(row: dict[str, Any], day: ServiceDay, period_s: float) -> Trip:
    arrivals_s = [row["departures_s"][0], *row["arrivals_s"][1:]]
    departures_s = [*row["departures_s"][:-1], row["arrivals_s"][-1]]
    calls = tuple(map(Call, row["stations"], arrivals_s, departures_s))
    return Trip(row["line"], calls, period_s, line_id=row["line_id"], name=_name(row, day))


def _name(row: dict[str, Any], day: ServiceDay) -> str:
    """`Limited 216 from San Francisco 7:05`."""
    train = " ".join(dict.fromkeys(filter(None, (row["line"], row["number"]))))
    return f"{train} from {day.names[row['stations'][0]]} {time_of_day(row['departure_s'])}"


def _taken(day: ServiceDay, trains: int, start_s: float, period_s: float, holds_s: tuple[float, float]) -> str:
    every = f"every {period_s / MINUTE_S:g} min"
    holds_longer = holds_s[1] - holds_s[0] > period_s
    repetition = f"It repeats {every} {_between(*holds_s)}" if holds_longer else f"It is taken to repeat {every}"
    period = _between(start_s, start_s + period_s)
    return f"The pattern is that of {day}: {counted(trains, 'train')} {period}. {repetition}."


def _left_out(day: ServiceDay, trips: pl.DataFrame) -> Iterator[str]:
    if names := [_name(row, day) for row in trips.iter_rows(named=True)]:
        yield f"Left out, since no like train runs a period earlier or later: {listed(names)}."


def _between(start_s: float, end_s: float) -> str:
    return f"from {time_of_day(start_s)} to {time_of_day(end_s)}"
