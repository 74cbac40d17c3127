"""One physical train that reports twice: coupled portions, each under its own number or from its own vehicle."""

from datetime import timedelta

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Flags, Floats
from railcoast.pipeline.runs.motion import Motion

SAME_MOMENT = timedelta(seconds=30)  # how far two estimates of one departure can differ with sparse fixes
EVENTS = (("origin", "departure"), ("destination", "arrival"))
MOST_UNITS = 4
SAMPLES = 9
SCATTER_M, CLOCKS_DIFFER_S = 30.0, 3.0  # chosen well under the time by which one train can follow another
TOGETHER_SHARE = 0.7
MISSED_STOP_S = 60.0  # a run that lasts this much longer than its twin has missed a stop
MUCH_DENSER = 1.5
PIECE_SPACING_S = 1e6  # longer than a day's window


def reported_twice(runs: pl.DataFrame, motion: Motion, within_m: float) -> Flags:
    """Which runs repeat another: they leave or arrive together, and keep their distance on the way."""
    repeats = np.zeros(runs.height, dtype=bool)
    if not any(_has_events_at_once(runs, *event) for event in EVENTS):
        return repeats
    runs = runs.select(
        "route",
        "origin",
        "destination",
        "departure",
        "arrival",
        "running_time_s",
        "trace",
        "rows",
        "due_departure",
        run=pl.int_range(pl.len()),
        piece=pl.Series(motion.piece[runs["first"].to_numpy()]),
        is_planned=col("due_departure").is_not_null(),
        trace_runs=pl.len().over("trace"),
    )
    pairs = pl.concat(_at_once(runs, *event) for event in EVENTS)
    differs_s = (col("running_time_s") - col("running_time_s_other")).abs()
    is_other_route = col("route") != col("route_other")  # one of them may have missed a stop
    pairs = pairs.filter((differs_s <= SAME_MOMENT.total_seconds()) | is_other_route)
    pairs = pairs.filter(~_planned_apart())
    if pairs.height:
        together = pairs.filter(_keep_their_distance(pairs, motion, within_m))
        # Trains on parallel tracks can keep together for one run by chance, so one run alone must match closely.
        same_traces = pl.min_horizontal("trace", "trace_other"), pl.max_horizontal("trace", "trace_other")
        shared_runs = pl.min_horizontal("run", "run_other").n_unique().over(same_traces)
        together = together.filter((shared_runs > 1) | (differs_s <= _timing_error_s()) | is_other_route)
        repeats[together.select(_worse_run()).to_series().to_numpy()] = True
    return repeats


def _planned_apart() -> pl.Expr:
    """Portions that are planned to run coupled have one time of departure."""
    return ((col("origin") == col("origin_other")) & (col("due_departure") != col("due_departure_other"))).fill_null(
        False
    )


def _timing_error_s() -> pl.Expr:
    """How far two measurements of one running time can differ: the mean interval of the sparser one's fixes."""
    intervals_s = (col(f"running_time_s{side}") / col(f"rows{side}") for side in ("", "_other"))
    return pl.max_horizontal(*intervals_s, CLOCKS_DIFFER_S)


def _has_events_at_once(runs: pl.DataFrame, station: str, event: str) -> bool:
    """Most days have none, and this tells it in a tenth of the time that `_at_once` takes."""
    events = runs[station, event].sort(station, event)
    stations, times = events[station].to_numpy(), events[event].to_numpy()
    return bool(((stations[1:] == stations[:-1]) & (np.diff(times) <= SAME_MOMENT)).any())


def _at_once(runs: pl.DataFrame, station: str, event: str) -> pl.DataFrame:
    """Pairs of runs with that event at one station and moment. The second's columns end in `_other`."""
    runs = runs.sort(station, event, "run")

    def matches(ahead: int) -> pl.Expr:
        same_station = col(station) == col(station).shift(-ahead)
        same_moment = col(event).shift(-ahead) - col(event) <= SAME_MOMENT
        other_trace = col("trace") != col("trace").shift(-ahead)
        return (same_station & same_moment & other_trace).fill_null(False).alias(f"{ahead} ahead")

    is_pair = runs.select(map(matches, range(1, MOST_UNITS))).to_numpy()  # by run, and by the runs between the two
    runs_between, first = np.nonzero(is_pair.T)
    second = first + runs_between + 1
    pairs = runs[first].hstack(runs[second].rename(lambda name: f"{name}_other"))
    return pairs.with_columns(rest_sample=pl.lit(0 if event == "departure" else SAMPLES - 1))


def _keep_their_distance(pairs: pl.DataFrame, motion: Motion, within_m: float) -> Flags:
    """A train that follows another drops back as they gather speed. Coupled units stay as they stood."""
    start_s = pairs.select(pl.max_horizontal("departure", "departure_other").dt.epoch("ms") / 1000).to_numpy()
    end_s = pairs.select(pl.min_horizontal("arrival", "arrival_other").dt.epoch("ms") / 1000).to_numpy()
    time_s = start_s + (end_s - start_s) * np.linspace(0, 1, SAMPLES)  # by pair and sample
    first_s = motion.time_s.min()
    clock_s = motion.piece * PIECE_SPACING_S + (motion.time_s - first_s)

    def sampled(piece: str) -> tuple[Floats, Floats]:
        """The points, by pair, sample and axis, and the speeds."""
        wanted_s = pairs[piece].to_numpy()[:, None] * PIECE_SPACING_S + (time_s - first_s)
        before = (np.searchsorted(clock_s, wanted_s, side="right") - 1).clip(0, len(clock_s) - 2)
        share = (wanted_s - clock_s[before]) / (clock_s[before + 1] - clock_s[before]).clip(1e-9)
        points = motion.points[before] + share[..., None] * (motion.points[before + 1] - motion.points[before])
        return points, motion.speed_ms[before] + share * (motion.speed_ms[before + 1] - motion.speed_ms[before])

    # Beyond its ends a piece must not borrow the positions of the next one.
    for piece in ("piece", "piece_other"):
        first, end = (np.searchsorted(motion.piece, pairs[piece].to_numpy(), side) for side in ("left", "right"))
        time_s = time_s.clip(motion.time_s[first, None], motion.time_s[end - 1, None])
    points, speed_ms = sampled("piece")
    other_points, _ = sampled("piece_other")
    apart_m = np.linalg.norm(points - other_points, axis=-1)
    at_rest_m = np.take_along_axis(apart_m, pairs["rest_sample"].to_numpy()[:, None], axis=1)
    allowed_m = SCATTER_M + CLOCKS_DIFFER_S * speed_ms
    together = (apart_m <= within_m) & (np.abs(apart_m - at_rest_m) <= allowed_m)
    return np.asarray(together.mean(axis=1) >= TOGETHER_SHARE)


def _worse_run() -> pl.Expr:
    """Of a pair, the run to leave out. The first sign that tells them apart decides."""

    def against(own: str, other: str) -> list[pl.Expr]:
        return [
            col(f"running_time_s{own}") > col(f"running_time_s{other}") + MISSED_STOP_S,
            col(f"is_planned{other}") & ~col(f"is_planned{own}"),
            col(f"rows{other}") > MUCH_DENSER * col(f"rows{own}"),
            col(f"trace_runs{other}") > col(f"trace_runs{own}"),
            col(f"trace{other}") < col(f"trace{own}"),
        ]

    signs = zip(against("", "_other"), against("_other", ""), strict=True)
    return pl.coalesce(pl.when(first).then("run").when(second).then("run_other") for first, second in signs)
