"""The simulator's tools, from files to results. Bad input raises `InputError`. See docs/simulator.md."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.settings.load import load_toml
from railcoast.pipeline.settings.simulation import SimulationSettings
from railcoast.pipeline.simulate import batch
from railcoast.pipeline.simulate.advice import THOROUGH
from railcoast.pipeline.simulate.card import advice_card
from railcoast.pipeline.simulate.drawing import Draw, draw
from railcoast.pipeline.simulate.files.drivers import read_population
from railcoast.pipeline.simulate.files.tracks import choose, read_track
from railcoast.pipeline.simulate.files.trains import read_trains
from railcoast.pipeline.simulate.grid import Grid, discretise
from railcoast.pipeline.simulate.population import RANGES, Population
from railcoast.pipeline.simulate.results import (
    PROFILE_RUNS,
    Simulation,
    profile_nodes,
    profile_table,
    run_table,
    track_table,
)
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.simulate.train import TOP_SPEED_MS, Train
from railcoast.pipeline.tables.simulation import Advice

Source = Path | str

MAX_RUNS = 1_000_000
POPULATION_RUNS = 1000
RUNS_A_DAY = 16
ON_TIME_S = 1.0
MAX_RUNNING_TIME_S = 1_000_000


class Setup(NamedTuple):
    """What the files and the options say of the track, the train and the weather."""

    route: str
    track: Track
    train: Train
    head_wind_ms: float
    assumed: tuple[str, ...]


def simulate(
    track: Source,
    train: Source,
    drivers: Source | None = None,
    *,
    runs: int | None = None,
    seed: int = 0,
    point_mass: bool = False,
    route: str | None = None,
    consist: str | None = None,
    resistance: Source | None = None,
    head_wind_kmh: float = 0.0,
    load_t: float = 0.0,
    departure_delay_s: float | None = None,
    running_time_s: float | None = None,
) -> Simulation:
    """Drive `train` over `track`: the fastest run, or `runs` runs by `drivers`. `.write(out)` saves the result.

    `train` and `drivers` are files or built-in names, and `resistance` is a published `resistance.parquet`.
    `route` and `consist` choose where a file holds several. `running_time_s` is the planned time, for drivers
    who coast on their allowance.
    """
    if runs is None:
        runs = POPULATION_RUNS if drivers else 1
    _expect("--seed", seed, 0, 2**63)
    _expect("--delay", departure_delay_s or 0, *RANGES["departure_delay_s"])
    setup = _read(track, train, route, consist, resistance, head_wind_kmh, load_t)
    _expect("--runs", runs, 1, MAX_RUNS // len(setup.track.stops_m))
    population = read_population(drivers or "fastest", setup.route, setup.track)
    if running_time_s is not None:
        _expect("--running-time", running_time_s, 1, MAX_RUNNING_TIME_S)
        population = population.model_copy(update={"planned_running_time_s": running_time_s})
    assumed = setup.assumed
    if any(kind.coast_on_allowance for kind in population.types) and not population.planned_running_time_s:
        assumed += (f"The planned running time is the fastest run plus {population.allowance_share:.0%}.",)

    grid = discretise(setup.track, setup.train, population.braking, point_mass=point_mass)
    fastest = _drive_fastest(setup, grid)
    delay_s = None if departure_delay_s is None else np.full(runs, float(departure_delay_s))
    rng = np.random.default_rng(seed)
    drawn = draw(population, setup.track, grid, setup.train, rng, runs, delay_s, setup.head_wind_ms)
    table, profiles = _drive_drawn(setup, grid, population, drawn)
    return Simulation(setup.route, setup.train.name, track_table(setup.track), table, profiles, fastest, assumed)


def _drive_fastest(setup: Setup, grid: Grid) -> pl.DataFrame:
    """The profile of the fastest run."""
    driver = batch.drivers(1, setup.train, head_wind_ms=setup.head_wind_ms)
    traces = batch.drive(grid, setup.train, driver, None, batch.every_node(grid))
    return profile_table(traces.completed(setup.track.source, setup.train), 1)


def _drive_drawn(setup: Setup, grid: Grid, population: Population, drawn: Draw) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The table of all runs, and the profiles of the first ones."""
    runs = len(drawn.drivers)
    shown = min(runs, PROFILE_RUNS)
    first = slice(shown)
    profiled = batch.drive(
        grid, setup.train, drawn.drivers[first], drawn.coasting.of(first), profile_nodes(grid, shown)
    )
    traces = profiled if shown == runs else batch.drive(grid, setup.train, drawn.drivers, drawn.coasting)
    traces.completed(setup.track.source, setup.train)

    kinds = pl.Series([kind.name for kind in population.types]).gather(drawn.kind)
    table = run_table(traces, drawn.drivers, kinds, drawn.departure_delay_s, drawn.coast_start_m)
    return table, profile_table(profiled, shown)


def advise(
    track: Source,
    train: Source,
    running_time_s: float,
    drivers: Source | None = None,
    *,
    point_mass: bool = False,
    route: str | None = None,
    consist: str | None = None,
    resistance: Source | None = None,
    head_wind_kmh: float = 0.0,
    load_t: float = 0.0,
) -> Simulation:
    """The run of `running_time_s` with least energy, and as `advice` a card for late departures.

    The card also gives the saving against `drivers`, where these are given. The keywords are those of `simulate`.
    """
    _expect("--running-time", running_time_s, 1, MAX_RUNNING_TIME_S)
    setup = _read(track, train, route, consist, resistance, head_wind_kmh, load_t)
    today = read_population(drivers, setup.route, setup.track) if drivers else None
    grid = discretise(setup.track, setup.train, today.braking if today else None, point_mass=point_mass)
    delays_s = SimulationSettings().advice_delays_s
    card = advice_card(setup.track, grid, setup.train, running_time_s, delays_s, THOROUGH, today, setup.head_wind_ms)
    if abs((reached_s := card.traces.running_time_s[0]) - running_time_s) > ON_TIME_S:
        bound = "fastest run" if reached_s > running_time_s else "slowest run that brakes only where it must"
        cause = f"{running_time_s:g} s is out of reach: the {bound} takes {reached_s:.1f} s"
        raise InputError("--running-time", cause, "Give the planned time in seconds")

    advice = Advice.conform(pl.DataFrame(card.rows).with_columns(route=pl.lit(setup.route)))
    kinds, coast_m = pl.Series(["advised"] * len(delays_s)), advice["coast_start_m"].to_numpy()
    runs = run_table(card.traces, card.drivers, kinds, np.array(delays_s), coast_m).head(1)
    profiles, fastest = profile_table(card.traces, 1), profile_table(card.fastest, 1)
    return Simulation(
        setup.route, setup.train.name, track_table(setup.track), runs, profiles, fastest, setup.assumed, advice
    )


def generate(
    track: Source,
    train: Source,
    drivers: Source | None,
    raw: Source,
    *,
    recording: Source | None = None,
    days: int = 1,
    runs: int | None = None,
    copies: int = 1,
    seed: int = 0,
    route: str | None = None,
    consist: str | None = None,
    truth: Source | None = None,
) -> int:
    """Write simulated traffic as the raw folder `raw`, and give the number of fixes. See docs/generated-data.md."""
    from railcoast.pipeline.simulate.recording.folder import write_raw_folder
    from railcoast.pipeline.simulate.recording.options import Recording

    runs = RUNS_A_DAY if runs is None else runs
    for option, value, most in (("--days", days, 36_500), ("--runs", runs, MAX_RUNS), ("--copies", copies, 10_000)):
        _expect(option, value, 1, most)
    _expect("--seed", seed, 0, 2**63)
    route, chosen_track = read_track(Path(track), route)
    trains = read_trains(train)
    chosen_train = [choose(trains, consist, train, "consist")[1]] if consist else list(trains.values())
    population = read_population(drivers or "fastest", route, chosen_track)
    options = load_toml(Path(recording), Recording) if recording else None
    truth = Path(truth) if truth else None
    try:
        return write_raw_folder(
            Path(raw),
            chosen_track,
            chosen_train,
            population,
            options,
            days=days,
            runs=runs,
            copies=copies,
            seed=seed,
            truth=truth,
        )
    except OSError as error:
        cause = f"cannot write here: {error.strerror or error}"
        raise InputError(error.filename or raw, cause, "Give another folder") from None


def _read(
    track: Source,
    train: Source,
    route: str | None,
    consist: str | None,
    resistance: Source | None,
    head_wind_kmh: float,
    load_t: float,
) -> Setup:
    route, chosen_track = read_track(Path(track), route)
    trains = read_trains(train, Path(resistance) if resistance else None)
    _, chosen_train = choose(trains, consist or next(iter(trains)), train, "consist")
    _expect("--head-wind", head_wind_kmh, *RANGES["head_wind_kmh"])
    _expect("--load", load_t, -chosen_train.mass_kg / 2000, RANGES["load_t"][1])
    assumed = chosen_train.assumed
    if len(trains) > 1 and not consist:
        assumed += (
            f"The train is {chosen_train.name}, the first of {len(trains)} in its file; --consist chooses another.",
        )
    if np.isinf(chosen_track.limit_ms).all():
        bound = "its top speed" if chosen_train.max_speed_ms < TOP_SPEED_MS else "nothing but its power"
        assumed += (f"The track has no speed limits, so the train is held back by {bound}.",)
    if not np.ptp(chosen_track.height_m):
        assumed += ("The track is level.",)
    return Setup(route, chosen_track, chosen_train.loaded(1000 * load_t), head_wind_kmh * MS_PER_KMH, assumed)


def _expect(option: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(option, f"{value} is out of range", f"Give a value from {low:,.0f} to {high:,.0f}")
