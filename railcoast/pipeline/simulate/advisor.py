"""The advice for one line and consist on one route: its card, and what each measured run would save by it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.settings.simulation import SimulationSettings
from railcoast.pipeline.simulate.advice import QUICK, Ladder, climb
from railcoast.pipeline.simulate.batch import Traces, drive, drivers, every_node
from railcoast.pipeline.simulate.card import card_rows
from railcoast.pipeline.simulate.measured import Service
from railcoast.pipeline.simulate.replay import Model
from railcoast.pipeline.simulate.train import Train
from railcoast.pipeline.split import Columns, Row

STEPS_PER_RUNG = 8
"""Plans driven between two rungs. Chosen so that a card's running time is within about a second of its aim."""

SLOW_SERVICE_SHARE = 0.85
"""A service whose fastest measured run stays under this share of the train's top speed has a limit of its own."""

BRISK_QUANTILE = 0.9
"""A train without rolling stock is taken to pull as this quantile of its runs does."""

LONGEST_SHARE = 1.5
"""No advised run takes longer than this times the median run. A timetable that gives more expects a wait."""

CARD_LINES, NARROWEST_STEP_S, NOTABLE_RISE = 7, 3, 0.04
"""A card gets further lines, up to what fits a page, where the energy rises by this share from one to the next."""

PASSING_STEPS_M = np.array([200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000, 500_000])
MOST_PASSING_POINTS = 7


@dataclass(frozen=True)
class Advisor:
    """The least energy of one service for every running time, as a curve of driven plans with rising times."""

    service: Service
    train: Train
    fastest: Traces
    ladder: Ladder
    heights: Floats
    time_s: Floats
    wheel_j: Floats
    net_j: Floats
    planned_s: float
    """The line's planned running time, or its median one without a timetable."""
    usual_late_s: float
    """The running time for late trains at which the mean arrival delay stays as it was measured."""

    def cards(self, requests: Sequence[tuple[float, bool]]) -> list[Row]:
        """A row of `LineCards`, without the route, for each delay at departure and value of `make_up_delay`."""
        aims_s = [round(max(self.planned_s - delay_s, self._shortest_s(kind)), 3) for delay_s, kind in requests]
        distinct_s, grid = sorted(set(aims_s)), self.fastest.grid
        advised, coasting = self.ladder.plans(np.interp(distinct_s, self.time_s, self.heights))
        traces = drive(grid, self.train, advised, coasting, every_node(grid))
        passing_m = _passing_points_m(grid.position_m[-1])
        service = {
            "line": self.service.line,
            "consist": self.service.consist,
            "planned_s": self.service.planned_s,
            "braking_ms2": self.train.braking_ms2,
            "passing_m": passing_m.tolist(),
        }
        rows = card_rows(traces, advised, coasting, self.fastest, self.train)
        plans = {
            aim_s: service | row | {"passing_s": np.interp(passing_m, grid.position_m, time_s).tolist()}
            for aim_s, row, time_s in zip(distinct_s, rows, traces.time_s, strict=True)
        }
        return [
            plans[aim_s]
            | {
                "departure_delay_s": delay_s,
                "make_up_delay": kind,
                "arrival_delay_s": max(round(delay_s + aim_s - self.planned_s, 2), 0.0),
            }
            for (delay_s, kind), aim_s in zip(requests, aims_s, strict=True)
        ]

    def card_delays_s(self, delays_s: Sequence[float], make_up_delay: bool) -> list[float]:
        """The delays that can be made up, then the delay from which on the advice is the same."""
        last_s = max(float(np.ceil(self.planned_s - self._shortest_s(make_up_delay))), delays_s[0])
        lines_s = [*(delay_s for delay_s in delays_s if delay_s < last_s), last_s]
        # Energy rises fastest in the last seconds, so a driver cannot read between two lines that are far apart there.
        while 1 < len(lines_s) < CARD_LINES:
            wheel_j = np.interp([self.planned_s - delay_s for delay_s in lines_s], self.time_s, self.wheel_j).tolist()
            rise_j, middle_s = max(
                ((high_j - low_j) * (late_s - early_s >= 2 * NARROWEST_STEP_S), (early_s + late_s) // 2)
                for (low_j, early_s), (high_j, late_s) in pairwise(zip(wheel_j, lines_s, strict=True))
            )
            if rise_j <= NOTABLE_RISE * self.wheel_j[0]:
                break
            lines_s = sorted([*lines_s, middle_s])
        return lines_s

    def savings(self, energy_factor: float, time_error: float, make_up_delay: bool) -> Columns:
        """For each measured run, its energy and the advised one, in J and in the terms of the measurement.

        `energy_factor` is measured over simulated energy. `time_error` is the model's relative error in time.
        """
        runs, train = self.service.runs, self.train
        own_s, available_s = runs["running_time_s"], _available_s(runs, self.planned_s)
        aim_s = self._aim_s(available_s, make_up_delay)

        def wheel_j(time_s: Floats) -> Floats:
            return energy_factor * np.interp(time_s, self.time_s, self.wheel_j)

        def net_j(time_s: Floats) -> Floats:
            return energy_factor * np.interp(time_s, self.time_s, self.net_j)

        today_j, advised_j = runs["traction_j_per_kg"] * train.mass_kg, wheel_j(aim_s)
        # Two runs of one running time meet about the same resistance, so any further traction ends in the brakes.
        braked_away_j = today_j - wheel_j(own_s)
        today_net_j = net_j(own_s) + braked_away_j * (1 / train.efficiency - train.regeneration)
        return {
            "day": runs["day"],
            "today_j": today_j,
            "advised_j": advised_j,
            "same_arrival_j": wheel_j(np.maximum(aim_s, own_s)),
            "today_net_j": today_net_j,
            "advised_net_j": net_j(aim_s),
            "time_effect_j": (wheel_j(aim_s * (1 - time_error)) - wheel_j(aim_s * (1 + time_error))) / 2,
            "recovered_s": (own_s - available_s).clip(0) - (aim_s - available_s).clip(0),
        }

    def _aim_s(self, available_s: Floats, make_up_delay: bool) -> Floats:
        """The running time that the advice asks of a train with so much time left."""
        return available_s.clip(self._shortest_s(make_up_delay), self.time_s[-1])

    def _shortest_s(self, make_up_delay: bool) -> float:
        return float(self.time_s[0] if make_up_delay else min(max(self.usual_late_s, self.time_s[0]), self.time_s[-1]))


def advisor(model: Model, pace: float, listed: bool, settings: SimulationSettings) -> Advisor:
    """`listed` says whether the train's force and power come from the rolling stock."""
    service, train = model.service, _as_driven(model, pace, listed)
    fastest = _fastest_run(model, train)
    own_s = service.runs["running_time_s"]
    median_s = float(np.median(own_s))
    planned_s = service.planned_s or median_s
    available_s = _available_s(service.runs, planned_s)
    wanted_s = max(planned_s - settings.advice_delays_s[0], available_s.max(), own_s.max())
    longest_s = min(wanted_s, LONGEST_SHARE * median_s)

    ladder = climb(fastest, train, longest_s, QUICK, head_wind_ms=0.0)
    heights = np.linspace(0, ladder.top, ladder.top * STEPS_PER_RUNG + 1)
    plans = drive(fastest.grid, train, *ladder.plans(heights))
    time_s = np.maximum.accumulate(plans.running_time_s)
    shown = slice(min(time_s.searchsorted(longest_s) + 1, np.isfinite(time_s).sum()))

    return Advisor(
        service,
        train,
        fastest,
        ladder,
        heights=heights[shown],
        time_s=time_s[shown],
        wheel_j=plans.drawn_j[shown, -1] * train.efficiency,
        net_j=plans.energy_j[shown],
        planned_s=planned_s,
        usual_late_s=_as_late_as_today_s(own_s, available_s),
    )


def _available_s(runs: Columns, planned_s: float) -> Floats:
    """The time from each run's departure to its planned arrival. An early train is taken to leave on time."""
    own_planned_s = np.where(runs["planned_s"] > 0, runs["planned_s"], planned_s)
    return np.asarray(own_planned_s - np.fmax(runs["departure_delay_s"], 0))


def _as_late_as_today_s(own_s: Floats, available_s: Floats) -> float:
    """The T for which Σ max(T − available, 0) equals the measured Σ max(own − available, 0)."""
    trial_s = np.sort(np.append(available_s, max(own_s.max(), available_s.max())))
    # From one trial to the next, every run with less time available gets later by the step.
    delay_s = np.append(0, np.cumsum(np.diff(trial_s) * np.arange(1, len(trial_s))))
    return float(np.interp((own_s - available_s).clip(0).sum(), delay_s, trial_s))


def _as_driven(model: Model, pace: float, listed: bool) -> Train:
    """The train, braking at least as hard as its median driver does."""
    train, sample = model.train, model.service.sample
    braking_ms2 = max(train.braking_ms2, pace * float(np.median(sample["braking_ms2"])))
    if listed:
        return replace(train, braking_ms2=braking_ms2)
    brisk = pace * float(np.quantile(sample["traction_share"], BRISK_QUANTILE))
    force_n, power_w = brisk * train.max_force_n, brisk * train.max_power_w
    return replace(train, braking_ms2=braking_ms2, max_force_n=force_n, max_power_w=power_w)


def _fastest_run(model: Model, train: Train) -> Traces:
    grid, top_ms = model.grid, model.service.sample["top_speed_ms"].max()
    fastest = drive(grid, train, drivers(1, train), nodes=every_node(grid))
    if top_ms < SLOW_SERVICE_SHARE * fastest.speed_ms.max():
        grid = grid._replace(limit_ms=np.minimum(grid.limit_ms, top_ms))
        fastest = drive(grid, train, drivers(1, train), nodes=every_node(grid))
    return fastest.completed("tracks", train)


def _passing_points_m(length_m: float) -> Floats:
    """Round distances from the origin, none of them right before the destination."""
    step_m = PASSING_STEPS_M[np.argmax(length_m / PASSING_STEPS_M <= MOST_PASSING_POINTS)]
    return np.arange(step_m, length_m - step_m / 4, step_m, dtype=float)
