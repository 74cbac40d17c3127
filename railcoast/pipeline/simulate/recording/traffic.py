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
from railcoast.pipeline.simulate.drawing import draw
from railcoast.pipeline.simulate.grid import Grid, discretise
from railcoast.pipeline.simulate.population import Population
from railcoast.pipeline.simulate.recording.following import follow
from railcoast.pipeline.simulate.recording.geography import headings
from railcoast.pipeline.simulate.recording.options import Recording
from railcoast.pipeline.simulate.recording.receiver import record
from railcoast.pipeline.simulate.recording.truth import label
from railcoast.pipeline.simulate.track import Track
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
    """One way over the track, discretised for every train, with and without the temporary restriction."""

    def __init__(
        self, track: Track, backwards: bool, trains: list[Train], population: Population, recording: Recording
    ) -> None:
        def own_m(file_km: object) -> Floats:
            position_m = 1000 * np.reshape(np.array(file_km, float), (-1, 2))
            return np.sort(track.length_m - position_m if backwards else position_m)

        self.track = track.mirrored() if backwards else track
        self.tunnels_m = own_m(recording.tunnels_km)
        self.grids = [self._lay_out(train, population) for train in trains]
        for grid, train in zip(self.grids, trains, strict=True):
            drive(grid, train, drivers(1, train)).completed(track.source, train)
        planned_s = max(map(population.planned_s, self.grids, trains))
        self.planned_s = population.planned_running_time_s or 30 * np.ceil(planned_s / 30)
        self.population = population.model_copy(update={"planned_running_time_s": self.planned_s})
        self.restricted: list[Grid] = []
        if restriction := recording.restriction:
            start_m, self.restricted_to_m = own_m([restriction.from_km, restriction.to_km])[0]
            for grid, train in zip(self.grids, trains, strict=True):
                inside = (grid.position_m[1:] > start_m) & (
                    grid.position_m[:-1] < self.restricted_to_m + train.length_m
                )
                limit_ms = np.minimum(grid.limit_ms, np.where(inside, restriction.limit_kmh * MS_PER_KMH, np.inf))
                self.restricted.append(grid._replace(limit_ms=limit_ms))

    def _lay_out(self, train: Train, population: Population) -> Grid:
        grid = discretise(self.track, train, population.braking, step_m=STEP_M)
        east, north = headings(self.track, grid.position_m)
        return grid._replace(east=east, north=north)


@dataclass(frozen=True)
class Traffic:
    directions: tuple[Direction, Direction]
    trains: list[Train]
    recording: Recording
    runs: int
    """A day, on each copy of the track in each direction."""
    copies: int
    seed: int
    with_truth: bool
    cards: list[list[pl.DataFrame]]
    """With a training: for each direction, the advice card of each train."""

    def day(self, day: date) -> Day:
        """A day depends on the seed and its date alone, so more days can be added later."""
        rng = np.random.default_rng([self.seed, day.toordinal()])
        wind_ms = rng.normal(0, self.recording.wind_kmh * MS_PER_KMH, 2)
        plan = self._timetable(day, rng)
        at_once = 1 + CELLS_AT_ONCE // len(self.directions[0].grids[0].gradient)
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
        grid = way.grids[plan["train"][0]]
        drawn = draw(way.population, way.track, grid, train, rng, plan.height)
        records = drawn.drivers
        records["east_wind_ms"], records["north_wind_ms"] = wind_ms
        records["load_kg"] += rng.normal(0, self.recording.load_share, plan.height).clip(-0.3, 0.3) * train.mass_kg
        slowed_to_m = _hinder(records, grid, self.recording.hindered_share, rng)
        restriction = self.recording.restriction
        if restricted := bool(restriction and restriction.first_date <= day <= restriction.last_date):
            grid = way.restricted[plan["train"][0]]
            slowed_to_m = np.maximum(slowed_to_m, way.restricted_to_m)
        np.maximum(drawn.coasting.start_m, slowed_to_m[:, None] + RECOVERY_M, out=drawn.coasting.start_m)

        traces = drive(grid, train, records, drawn.coasting, every_node(grid)).completed(way.track.source, train)
        fixes = record(traces, way.track, train.length_m, way.tunnels_m, self.recording, rng)
        if (training := self.recording.training) and day >= training.first_date:
            # The usual runs have drawn their random numbers, so delays, loads and wind are those without training.
            own_rng = np.random.default_rng([self.seed, day.toordinal(), plan["run"][0]])
            follows = (own_rng.random(plan.height) < training.share) & np.isinf(slowed_to_m)
            card = self.cards[plan["backwards"][0]][plan["train"][0]]
            trained = follow(card, follows, drawn.departure_delay_s, records, drawn.coasting, grid, train)
            traces = drive(grid, train, *trained, every_node(grid)).completed(way.track.source, train)
            fixes = record(traces, way.track, train.length_m, way.tunnels_m, self.recording, own_rng)
        runs = plan.with_columns(
            departure_delay_s=drawn.departure_delay_s.round().astype(np.int64),
            planned_s=pl.lit(float(way.planned_s)),
            hindered=np.isfinite(records["hindered_from_m"]),
            restricted=restricted,
        )
        if self.with_truth:
            facts, phase = label(traces, fixes)
            traction_j_per_kg = traces.drawn_j[:, -1] * train.efficiency / (train.mass_kg + records["load_kg"])
            facts = facts.with_columns(traction_j_per_kg=traction_j_per_kg)
            runs, fixes = runs.hstack(facts), fixes.with_columns(phase)
        return Day(runs, fixes.with_columns(run=plan["run"].gather(fixes["run"])))


def _hinder(records: Drivers, grid: Grid, share: float, rng: np.random.Generator) -> Floats:
    """Put a signal in the way of some runs, where the track is fast. Gives where each is free again."""
    along = grid.position_m[:-1] / grid.position_m[-1]
    open_track = (along > 0.15) & (along < 0.8)
    places = np.flatnonzero(open_track & (grid.limit_ms >= 0.75 * grid.limit_ms[open_track].max()))
    hindered = rng.random(len(records)) < share
    cell = rng.choice(places, len(records))
    halts = rng.random(len(records)) < HALT_SHARE
    slow_ms = np.minimum(rng.uniform(*HINDERED_KMH, len(records)) * MS_PER_KMH, grid.limit_ms[cell] / 2)
    records["hindered_from_m"] = np.where(hindered, grid.position_m[cell], np.inf)
    records["hindered_to_m"] = records["hindered_from_m"] + np.where(halts, 0, rng.uniform(100, 600, len(records)))
    records["hindered_ms"] = np.where(halts, 0, slow_ms)
    records["halt_s"] = rng.uniform(*HALT_S, len(records))
    return np.where(hindered, records["hindered_to_m"], -np.inf)
