"""One day of generated traffic: who drives what, what hinders them, and what the receivers report."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl
from polars import col

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.simulate.batch import Drivers, drive, drivers, every_node
from railcoast.pipeline.simulate.course import Course, lay_out
from railcoast.pipeline.simulate.line import Line
from railcoast.pipeline.simulate.population import Population, draw
from railcoast.pipeline.simulate.recording.geography import headings
from railcoast.pipeline.simulate.recording.options import Recording
from railcoast.pipeline.simulate.recording.receiver import record
from railcoast.pipeline.simulate.recording.truth import label
from railcoast.pipeline.simulate.train import Train

SERVICE_HOURS = (5, 21)
FIRST_TRAIN_NUMBER = 1000
STEP_M = 25.0
CELLS_AT_ONCE = 250_000
HINDERED_KMH = (25.0, 60.0)
HALT_S = (10.0, 90.0)
HALT_SHARE = 0.3
RECOVERY_M = 3000.0
"""A driver who was slowed does not coast before this much further on."""


class Day(NamedTuple):
    runs: pl.DataFrame
    fixes: pl.DataFrame
    """`run` is the row in `runs`."""


class Direction:
    """One way over the line, laid out for every train, with and without the temporary restriction."""

    def __init__(
        self, line: Line, backwards: bool, trains: list[Train], population: Population, recording: Recording
    ) -> None:
        def own_m(file_km: object) -> Floats:
            position_m = 1000 * np.reshape(np.array(file_km, float), (-1, 2))
            return np.sort(line.length_m - position_m if backwards else position_m)

        self.line = line.mirrored() if backwards else line
        self.tunnels_m = own_m(recording.tunnels_km)
        self.courses = [self._lay_out(train, population) for train in trains]
        for course, train in zip(self.courses, trains, strict=True):
            drive(course, train, drivers(1, train)).completed(line.source, train)
        planned_s = max(map(population.planned_s, self.courses, trains))
        self.planned_s = population.planned_running_time_s or 30 * np.ceil(planned_s / 30)
        self.population = population.model_copy(update={"planned_running_time_s": self.planned_s})
        self.restricted: list[Course] = []
        if restriction := recording.restriction:
            start_m, self.restricted_to_m = own_m([restriction.from_km, restriction.to_km])[0]
            for course, train in zip(self.courses, trains, strict=True):
                inside = (course.position_m[1:] > start_m) & (
                    course.position_m[:-1] < self.restricted_to_m + train.length_m
                )
                limit_ms = np.minimum(course.limit_ms, np.where(inside, restriction.limit_kmh * MS_PER_KMH, np.inf))
                self.restricted.append(course._replace(limit_ms=limit_ms))

    def _lay_out(self, train: Train, population: Population) -> Course:
        course = lay_out(self.line, train, population.braking, step_m=STEP_M)
        east, north = headings(self.line, course.position_m)
        return course._replace(east=east, north=north)


@dataclass(frozen=True)
class Traffic:
    directions: tuple[Direction, Direction]
    trains: list[Train]
    recording: Recording
    runs: int
    """A day, on each copy of the line in each direction."""
    copies: int
    seed: int
    with_truth: bool

    def day(self, day: date) -> Day:
        """A day depends on the seed and its date alone, so more days can be added later."""
        rng = np.random.default_rng([self.seed, day.toordinal()])
        wind_ms = rng.normal(0, self.recording.wind_kmh * MS_PER_KMH, 2)
        plan = self._timetable(day, rng)
        at_once = 1 + CELLS_AT_ONCE // len(self.directions[0].courses[0].gradient)
        parts = [
            self._drive(batch, day, wind_ms, rng)
            for alike in plan.partition_by("backwards", "train")
            for batch in alike.iter_slices(at_once)
        ]
        return Day(pl.concat(part.runs for part in parts).sort("run"), pl.concat(part.fixes for part in parts))

    def _timetable(self, day: date, rng: np.random.Generator) -> pl.DataFrame:
        run = np.arange(2 * self.runs * self.copies)
        first = datetime.combine(day, time(SERVICE_HOURS[0]), UTC)
        service_min = timedelta(hours=SERVICE_HOURS[1] - SERVICE_HOURS[0]) // timedelta(minutes=1)
        copy, slot = np.divmod(run, 2 * self.runs)
        return pl.DataFrame(
            {
                "run": run,
                "copy": copy,
                "backwards": run % 2,
                "train": rng.integers(len(self.trains), size=len(run)),
                "minute": slot * service_min // (2 * self.runs),
            }
        ).with_columns(
            train_id=(col("run") + FIRST_TRAIN_NUMBER).cast(pl.String),
            planned_departure=pl.lit(first) + pl.duration(minutes="minute"),
        )

    def _drive(self, plan: pl.DataFrame, day: date, wind_ms: Floats, rng: np.random.Generator) -> Day:
        """Runs of one train in one direction."""
        way, train = self.directions[plan["backwards"][0]], self.trains[plan["train"][0]]
        course = way.courses[plan["train"][0]]
        drawn = draw(way.population, way.line, course, train, rng, plan.height)
        records = drawn.drivers
        records["east_wind_ms"], records["north_wind_ms"] = wind_ms
        records["load_kg"] += rng.normal(0, self.recording.load_share, plan.height).clip(-0.3, 0.3) * train.mass_kg
        slowed_to_m = _hinder(records, course, self.recording.hindered_share, rng)
        restriction = self.recording.restriction
        if restricted := bool(restriction and restriction.first_date <= day <= restriction.last_date):
            course = way.restricted[plan["train"][0]]
            slowed_to_m = np.maximum(slowed_to_m, way.restricted_to_m)
        np.maximum(drawn.coasting.start_m, slowed_to_m[:, None] + RECOVERY_M, out=drawn.coasting.start_m)

        traces = drive(course, train, records, drawn.coasting, every_node(course)).completed(way.line.source, train)
        fixes = record(traces, way.line, train.length_m, way.tunnels_m, self.recording, rng)
        runs = plan.with_columns(
            departure_delay_s=drawn.departure_delay_s.round().astype(np.int64),
            planned_s=pl.lit(float(way.planned_s)),
            hindered=np.isfinite(records["hindered_from_m"]),
            restricted=restricted,
        )
        if self.with_truth:
            facts, phase = label(traces, fixes)
            runs, fixes = runs.hstack(facts), fixes.with_columns(phase)
        return Day(runs, fixes.with_columns(run=plan["run"].gather(fixes["run"])))


def _hinder(records: Drivers, course: Course, share: float, rng: np.random.Generator) -> Floats:
    """Put a signal in the way of some runs, where the line is fast. Gives where each is free again."""
    along = course.position_m[:-1] / course.position_m[-1]
    open_line = (along > 0.15) & (along < 0.8)
    places = np.flatnonzero(open_line & (course.limit_ms >= 0.75 * course.limit_ms[open_line].max()))
    hindered = rng.random(len(records)) < share
    cell = rng.choice(places, len(records))
    halts = rng.random(len(records)) < HALT_SHARE
    slow_ms = np.minimum(rng.uniform(*HINDERED_KMH, len(records)) * MS_PER_KMH, course.limit_ms[cell] / 2)
    records["hindered_from_m"] = np.where(hindered, course.position_m[cell], np.inf)
    records["hindered_to_m"] = records["hindered_from_m"] + np.where(halts, 0, rng.uniform(100, 600, len(records)))
    records["hindered_ms"] = np.where(halts, 0, slow_ms)
    records["halt_s"] = rng.uniform(*HALT_S, len(records))
    return np.where(hindered, records["hindered_to_m"], -np.inf)
