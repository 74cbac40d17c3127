"""The advice card: for each delay at departure, how to drive and what that saves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from railcoast.pipeline.physics import JOULES_PER_KWH
from railcoast.pipeline.simulate.advice import Search, coasts, least_energy
from railcoast.pipeline.simulate.batch import Coasting, Drivers, Traces, drive, drivers, every_node
from railcoast.pipeline.simulate.drawing import draw
from railcoast.pipeline.simulate.grid import Grid
from railcoast.pipeline.simulate.population import Population
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.simulate.train import Train


@dataclass(frozen=True)
class Card:
    rows: list[dict[str, Any]]
    """As in `AdviceCards`, without the route."""
    drivers: Drivers
    traces: Traces
    fastest: Traces


def advice_card(
    track: Track,
    grid: Grid,
    train: Train,
    planned_s: float,
    delays_s: Sequence[float],
    search: Search,
    today: Population | None = None,
    head_wind_ms: float = 0.0,
) -> Card:
    """`today` are the drivers to compare the advice with."""
    nodes, delay_s = every_node(grid), np.array(delays_s, float)
    fastest = drive(grid, train, drivers(1, train, head_wind_ms=head_wind_ms), nodes=nodes)
    fastest.completed(track.source, train)
    advised, coasting = least_energy(fastest, train, planned_s - delay_s, search, head_wind_ms)
    traces = drive(grid, train, advised, coasting, nodes).completed(track.source, train)
    today_s = today_j = np.full_like(delay_s, np.nan)
    if today:
        today = today.model_copy(update={"planned_running_time_s": planned_s})
        runs = search.compared_runs
        drawn = draw(today, track, grid, train, None, runs, delay_s.repeat(runs), head_wind_ms)
        driven = drive(grid, train, drawn.drivers, drawn.coasting).completed(track.source, train)
        today_s, today_j = np.reshape([driven.running_time_s, driven.energy_j], (2, -1, runs)).mean(axis=2)
    rows = card_rows(traces, advised, coasting, fastest, train)
    for run, row in enumerate(rows):
        row["departure_delay_s"] = delay_s[run]
        row["arrival_delay_s"] = max(delay_s[run] + fastest.running_time_s[0] - planned_s, 0.0)
        row["today_running_time_s"] = today_s[run]
        row["today_saving_share"] = saving_share(traces.energy_j[run], today_j[run])
    return Card(rows, advised, traces, fastest)


def card_rows(
    traces: Traces, advised: Drivers, coasting: Coasting, fastest: Traces, train: Train
) -> list[dict[str, Any]]:
    """How each advised run is driven, and its time and energy. `traces` needs every node."""
    last_leg_m = traces.position_m[:-1][fastest.speed_ms[0, :-1] == 0][-1]
    cruise_ms = np.minimum(advised["cruise_speed_ms"], traces.speed_ms.max(axis=1))
    time_s, energies_j, fastest_j = traces.running_time_s.tolist(), traces.energy_j.tolist(), float(fastest.energy_j[0])
    rows = []
    for run, (starts_m, ends_m) in enumerate(coasts(traces, coasting)):
        energy_j = energies_j[run]
        rows.append(
            {
                "running_time_s": time_s[run],
                "cruise_speed_ms": cruise_ms[run],
                "coast_start_m": starts_m[-1] if starts_m and starts_m[-1] >= last_leg_m else np.nan,
                "coast_starts_m": starts_m,
                "coast_ends_m": ends_m,
                "energy_j_per_kg": energy_j / train.mass_kg,
                "energy_kwh": energy_j / JOULES_PER_KWH,
                "saving_share": saving_share(energy_j, fastest_j),
            }
        )
    return rows


def saving_share(energy_j: float, instead_of_j: float) -> float:
    """Undefined where the other run uses no net energy, as on a long descent."""
    return round(float(1 - energy_j / instead_of_j), 9) if instead_of_j > 0 else np.nan
