"""Each night: drive every route with its fitted drivers, compare with the measured runs, and work out the advice."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.physics import JOULES_PER_KWH
from railcoast.pipeline.settings.simulation import SimulationSettings
from railcoast.pipeline.simulate.advice import QUICK
from railcoast.pipeline.simulate.batch import Traces, drive, drivers, every_node
from railcoast.pipeline.simulate.card import advice_card, saving_share
from railcoast.pipeline.simulate.grid import Grid, discretise
from railcoast.pipeline.simulate.measured import PERCENTILES, Fleet, Measured, read_fleet, read_routes
from railcoast.pipeline.simulate.population import Draw, Population, draw
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.simulate.train import Train
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.runs import STYLES
from railcoast.pipeline.tables.simulation import AdviceCards, SimulatedProfiles, SimulatedRoutes, StyleEnergy

Row = dict[str, Any]

CELLS = 100
STEPS_M = (25.0, 300.0)
"""Longer cells than the commands use keep a night short, and move a running time by a fraction of a second."""


@dataclass
class Result:
    """One route's part of the tables."""

    summary: Row
    styles: list[Row] = field(default_factory=list)
    card: list[Row] = field(default_factory=list)
    profile: dict[str, Floats] = field(default_factory=dict)


def simulate_routes(inputs: Inputs) -> Tables:
    fleet, settings = read_fleet(inputs), inputs.settings.simulation
    with ThreadPoolExecutor(inputs.settings.nightly.threads) as pool:
        results = list(pool.map(lambda measured: _route(measured, fleet, settings), read_routes(inputs)))

    def table(schema: type[Table], rows: list[Row]) -> pl.DataFrame:
        return pl.DataFrame(rows, schema.create_empty().schema)

    def named(result: Result, rows: list[Row]) -> list[Row]:
        return [{"route": result.summary["route"], **row} for row in rows]

    profiles: pl.DataFrame = SimulatedProfiles.create_empty()
    if driven := [result for result in results if result.profile]:
        columns = {name: np.concatenate([one.profile[name] for one in driven]) for name in driven[0].profile}
        owner = np.repeat(np.arange(len(driven)), [len(one.profile["position_m"]) for one in driven])
        profiles = pl.DataFrame({"route": pl.Series([one.summary["route"] for one in driven])[owner], **columns})
    return {
        SimulatedRoutes: table(SimulatedRoutes, [result.summary for result in results]),
        SimulatedProfiles: profiles,
        StyleEnergy: table(StyleEnergy, [row for result in results for row in named(result, result.styles)]),
        AdviceCards: table(AdviceCards, [row for result in results for row in named(result, result.card)]),
    }


def _route(measured: Measured, fleet: Fleet, settings: SimulationSettings) -> Result:
    summary: Row = {
        "route": measured.route,
        "measured_runs": measured.runs,
        "simulated_runs": 0,
        "planned_running_time_s": measured.planned_s,
        "assumed": [],
        **{f"measured_p{p}_s": time_s for p, time_s in zip(PERCENTILES, measured.running_times_s, strict=True)},
    }
    if not measured.population:
        return Result(summary | {"note": "Too few kept runs with a known style to fit drivers."})
    if not measured.track:
        return Result(summary | {"note": "The runs show no speed limits."})
    try:
        result = _simulate(measured, measured.track, measured.population, fleet, settings)
    except InputError as error:
        return Result(summary | {"note": str(error)})
    result.summary = summary | result.summary
    return result


def _simulate(
    measured: Measured, track: Track, population: Population, fleet: Fleet, settings: SimulationSettings
) -> Result:
    trains = fleet.trains(measured, track)
    step_m = float(np.clip(track.length_m / CELLS, *STEPS_M))
    grids = [discretise(track, train, step_m=step_m) for train, _ in trains]
    measured_s = np.array(measured.running_times_s, float)
    planned_s = measured.planned_s or measured_s[1]
    population = population.model_copy(update={"planned_running_time_s": planned_s})

    train = trains[0][0]
    drawn = draw(population, track, grids[0], train, None, settings.runs)
    so_far = np.cumsum([0, *(runs for _, runs in trains)])
    shares = map(slice, so_far[:-1] * settings.runs // so_far[-1], so_far[1:] * settings.runs // so_far[-1])
    parts = [
        _drive(drawn, own, track, grid, consist, measured.position_m)
        for own, grid, (consist, _) in zip(shares, grids, trains, strict=True)
    ]
    runs = {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
    runs["style"] = np.array([kind.name for kind in population.types])[drawn.kind]
    simulated_s = np.percentile(runs["running_time_s"], PERCENTILES)
    speeds_ms = np.sort(runs["speed_ms"]).T[np.array(PERCENTILES) * settings.runs // 100]

    card = advice_card(track, grids[0], train, planned_s, settings.advice_delays_s, QUICK, population)
    minimum_s = card.fastest.running_time_s[0]
    summary = {
        "consist": train.name,
        "simulated_runs": settings.runs,
        **{f"simulated_p{p}_s": time_s for p, time_s in zip(PERCENTILES, simulated_s, strict=True)},
        "time_error_share": np.abs(simulated_s / measured_s - 1).max(),
        "speed_error_ms": np.sqrt(np.mean((speeds_ms[1] - measured.median_ms) ** 2)),
        "minimum_running_time_s": minimum_s,
        "allowance_s": measured.planned_s and planned_s - minimum_s,
        "allowance_share": measured.planned_s and planned_s / minimum_s - 1,
        "assumed": _assumed(measured, track, population, [train for train, _ in trains]),
    }
    profile = {
        "position_m": measured.position_m,
        **{f"p{p}_ms": speed_ms for p, speed_ms in zip(PERCENTILES, speeds_ms, strict=True)},
        "fastest_ms": _speeds_ms(card.fastest, measured.position_m)[:, 0],
    }
    styles = _styles(runs)
    if train.name not in fleet.listed:
        for row in (*styles, *card.rows):
            row["energy_kwh"] = None
    return Result(summary, styles, card.rows, profile)


def _drive(drawn: Draw, own: slice, track: Track, grid: Grid, train: Train, at_m: Floats) -> dict[str, Any]:
    """One consist's part of the runs, each beside the fastest run of that consist."""
    records, runs = drawn.drivers[own], own.stop - own.start
    traces = drive(grid, train, records, drawn.coasting.of(own), every_node(grid)).completed(track.source, train)
    fastest = drive(grid, train, drivers(1, train))
    return {
        "mass_kg": np.full(runs, train.mass_kg),
        "running_time_s": traces.running_time_s,
        "energy_j": traces.energy_j,
        "fastest_s": fastest.running_time_s.repeat(runs),
        "fastest_j": fastest.energy_j.repeat(runs),
        "speed_ms": _speeds_ms(traces, at_m),
    }


def _speeds_ms(traces: Traces, at_m: Floats) -> Floats:
    """A row per position. Between nodes, the square of the speed is linear in distance."""
    place = np.interp(at_m, traces.position_m, np.arange(len(traces.position_m)))
    node = np.minimum(place.astype(int), len(traces.position_m) - 2)
    squared, share = np.square(traces.speed_ms.T, order="C", dtype=np.float32), (place - node).astype(np.float32)
    return np.asarray(np.sqrt(squared[node] * (1 - share[:, None]) + squared[node + 1] * share[:, None]))


def _styles(runs: dict[str, Any]) -> list[Row]:
    def row(style: str, own: Any, time_s: Floats, energy_j: Floats) -> Row:
        return {
            "style": style,
            "share": None if style == "fastest" else own.mean(),
            "running_time_s": time_s[own].mean(),
            "energy_j_per_kg": (energy_j / runs["mass_kg"])[own].mean(),
            "energy_kwh": energy_j[own].mean() / JOULES_PER_KWH,
            "saving_share": saving_share(energy_j[own].mean(), runs["fastest_j"][own].mean()),
        }

    everyone = np.ones(len(runs["style"]), bool)
    groups = {style: runs["style"] == style for style in STYLES} | {"all": everyone}
    driven = [row(style, own, runs["running_time_s"], runs["energy_j"]) for style, own in groups.items() if own.any()]
    return [*driven, row("fastest", everyone, runs["fastest_s"], runs["fastest_j"])]


def _assumed(measured: Measured, track: Track, population: Population, trains: list[Train]) -> list[str]:
    assumptions = {
        "Speed limits are those that the runs show.": track.limits_include_tail,
        "Without a timetable, the advice aims at the median running time.": not measured.planned_s,
        "Too few green runs for their coasting points, so green drivers use up their allowance.": any(
            kind.coast_on_allowance and kind.share for kind in population.types
        ),
    }
    of_trains = dict.fromkeys(note for train in trains for note in train.assumed)
    return [*of_trains, *(note for note, holds in assumptions.items() if holds)]
