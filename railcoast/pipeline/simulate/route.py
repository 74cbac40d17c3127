"""One route's night: calibrate the model, check it, and work out the advice and its saving."""

from dataclasses import dataclass, field

import numpy as np

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.physics import JOULES_PER_KWH
from railcoast.pipeline.settings.simulation import SimulationSettings
from railcoast.pipeline.simulate.advisor import Advisor, advisor
from railcoast.pipeline.simulate.batch import every_node
from railcoast.pipeline.simulate.card import saving_share
from railcoast.pipeline.simulate.fleet import Fleet
from railcoast.pipeline.simulate.grid import discretise
from railcoast.pipeline.simulate.measured import PERCENTILES, Measured
from railcoast.pipeline.simulate.replay import Model, calibrated_pace, check, energy_factor
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.simulate.trust import run_savings, why_no_saving, why_withheld
from railcoast.pipeline.split import Columns, Row
from railcoast.pipeline.tables.runs import STYLES
from railcoast.pipeline.tables.simulation import RESISTANCE_SOURCES

CELLS = 70
STEPS_M = (25.0, 300.0)
"""Longer cells than the commands use keep a night short, and move a running time by a fraction of a second."""

FEWEST_FOR_FACTOR = 10
"""A service with fewer replayed runs gets the route's energy factor."""

COMPARED_RUNS = 20
"""A line of the card is compared with this many replayed runs, those nearest to it in delay."""


@dataclass
class RouteResult:
    """One route's part of the tables."""

    summary: Row
    profile: Columns = field(default_factory=dict)
    styles: list[Row] = field(default_factory=list)
    main_card: list[Row] = field(default_factory=list)
    cards: list[Row] = field(default_factory=list)
    services: list[Row] = field(default_factory=list)
    """Each with its `runs`, as `run_savings` gives them, or with the `note` why it has none."""


def simulate_route(measured: Measured, fleet: Fleet, settings: SimulationSettings) -> RouteResult:
    summary: Row = {
        "route": measured.route,
        "measured_runs": measured.kept_runs,
        "simulated_runs": 0,
        "reliable": False,
        "planned_running_time_s": measured.planned_s,
        "assumed": [],
        **{f"measured_p{p}_s": time_s for p, time_s in zip(PERCENTILES, measured.running_times_s, strict=True)},
    }
    if not any(service.sample["kept"].any() for service in measured.services):
        return RouteResult(summary | {"note": "The route has too few kept runs, or their fixes are too sparse."})
    if not measured.track:
        return RouteResult(summary | {"note": "The runs show no speed limits."})
    try:
        result = _simulate(measured, measured.track, fleet, settings)
    except InputError as error:
        return RouteResult(summary | {"note": str(error)})
    result.summary = summary | result.summary
    return result


def _simulate(measured: Measured, track: Track, fleet: Fleet, settings: SimulationSettings) -> RouteResult:
    models = _models(measured, track, fleet)
    pace = calibrated_pace(models)
    advisors = [advisor(model, pace, model.train.name in fleet.listed, settings) for model in models]
    node_m = models[0].grid.position_m
    parts = [_replayed(*pair, pace, node_m) for pair in zip(models, advisors, strict=True)]
    replayed = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    checked = check(replayed)

    kept = {name: values[replayed["kept"]] for name, values in replayed.items()}
    at_percentiles = np.array(PERCENTILES) * len(kept["kept"]) // 100
    speeds_ms = _speeds_at(measured.position_m, node_m, np.sort(kept["speed_ms"], axis=0)[at_percentiles])
    main, sources = advisors[0], [fleet.resistance_source(model.train.name) for model in models]
    summary = _match(measured, kept["simulated_s"], speeds_ms[1]) | {
        "consist": main.train.name,
        "line": main.service.line,
        "pace": pace,
        "energy_factor": energy_factor(replayed),
        "checked_on": measured.checked_on,
        "check_runs": checked.runs,
        "check_error_share": checked.time_error,
        "check_energy_error_share": abs(checked.energy_error),
        "resistance_source": max(sources, key=RESISTANCE_SOURCES.index),
    }
    summary |= _minimum(main, _assumed(measured, track, models))
    withheld = why_withheld(summary, measured.median_ms.mean(), sources[0], settings)
    summary |= {"reliable": not withheld, "withheld": withheld}
    profile = {
        "position_m": measured.position_m,
        **{f"p{p}_ms": speed_ms for p, speed_ms in zip(PERCENTILES, speeds_ms, strict=True)},
        "fastest_ms": _speeds_at(measured.position_m, main.fastest.position_m, main.fastest.speed_ms)[0],
    }
    advised = [one for one, source in zip(advisors, sources, strict=True) if source != "assumed"]
    main_card, cards = _cards([main] if withheld else advised, settings)
    result = RouteResult(summary, profile, _styles(kept), _beside_today(main_card, parts[0]), [] if withheld else cards)
    for row in (*result.main_card, *result.cards):
        if row["consist"] not in fleet.listed:
            row["energy_kwh"] = None
    for one, part, source in zip(advisors, parts, sources, strict=True):
        factor = energy_factor(part if len(part["kept"]) >= FEWEST_FOR_FACTOR else replayed)
        note = withheld or why_no_saving(source, factor)
        runs = None if note else run_savings(one, factor, checked)
        names = {"line": one.service.line, "consist": one.train.name, "weighed": one.train.name in fleet.listed}
        result.services.append(names | {"free_runs": len(one.service.runs["day"]), "note": note, "runs": runs})
    if not all(service["weighed"] for service in result.services):
        result.styles = [row | {"energy_kwh": None} for row in result.styles]
    return result


def _models(measured: Measured, track: Track, fleet: Fleet) -> list[Model]:
    step_m = float(np.clip(track.length_m / CELLS, *STEPS_M))
    consists = dict.fromkeys(service.consist for service in measured.services)
    trains = {name: fleet.train(name, track, measured.position_m, measured.median_ms) for name in consists}
    grids = {name: discretise(track, train, step_m=step_m) for name, train in trains.items()}
    return [Model(service, trains[service.consist], grids[service.consist]) for service in measured.services]


def _replayed(model: Model, advice: Advisor, pace: float, node_m: Floats) -> Columns:
    """The service's sample, with what each run does in the simulator, and the fastest run beside it."""
    sample, train = model.service.sample, model.train
    runs = len(sample["kept"])
    traces = model.replay(np.arange(runs), pace, every_node(model.grid)).completed("tracks", train)
    return sample | {
        "simulated_s": traces.running_time_s,
        "simulated_j_per_kg": traces.drawn_j[:, -1] * train.efficiency / train.mass_kg,
        "net_j": traces.energy_j,
        "mass_kg": np.full(runs, train.mass_kg),
        "fastest_s": np.full(runs, advice.time_s[0]),
        "fastest_j": np.full(runs, advice.net_j[0]),
        "speed_ms": _speeds_at(node_m, traces.position_m, traces.speed_ms),
    }


def _speeds_at(at_m: Floats, node_m: Floats, speed_ms: Floats) -> Floats:
    """Each row of speeds at other positions. Between nodes, the square of the speed is linear in distance."""
    if at_m is node_m:
        return speed_ms
    place = np.interp(at_m, node_m, np.arange(len(node_m)))
    node = np.minimum(place.astype(int), len(node_m) - 2)
    share, squared = place - node, speed_ms**2
    return np.asarray(np.sqrt(squared[:, node] * (1 - share) + squared[:, node + 1] * share))


def _match(measured: Measured, simulated_s: Floats, median_ms: Floats) -> Row:
    """The columns of `SimulatedRoutes` that compare all kept runs with their replays."""
    measured_at, simulated_at = np.array(measured.running_times_s, float), np.percentile(simulated_s, PERCENTILES)
    return {
        "simulated_runs": len(simulated_s),
        **{f"simulated_p{p}_s": time_s for p, time_s in zip(PERCENTILES, simulated_at, strict=True)},
        "time_error_share": np.abs(simulated_at / measured_at - 1).max(),
        "speed_error_ms": np.sqrt(np.mean((median_ms - measured.median_ms) ** 2)),
    }


def _minimum(main: Advisor, assumed: list[str]) -> Row:
    """The columns of `SimulatedRoutes` on the minimum running time and the allowance."""
    minimum_s, planned_s, own_s = main.time_s[0], main.service.planned_s, main.service.runs["running_time_s"]
    if minimum_s > np.median(own_s):
        minimum_s = np.percentile(own_s, PERCENTILES[0])
        assumed = [*assumed, "Most runs beat the simulated fastest run, so the minimum is their 10th percentile."]
    return {
        "minimum_running_time_s": minimum_s,
        "planned_running_time_s": planned_s,
        "allowance_s": planned_s and planned_s - minimum_s,
        "allowance_share": planned_s and planned_s / minimum_s - 1,
        "assumed": assumed,
    }


def _styles(kept: Columns) -> list[Row]:
    def row(style: str, own: np.ndarray, time_s: Floats, energy_j: Floats) -> Row:
        return {
            "style": style,
            "share": None if style == "fastest" else own.mean(),
            "running_time_s": time_s[own].mean(),
            "energy_j_per_kg": (energy_j / kept["mass_kg"])[own].mean(),
            "energy_kwh": energy_j[own].mean() / JOULES_PER_KWH,
            "saving_share": saving_share(energy_j[own].mean(), kept["fastest_j"][own].mean()),
        }

    groups = {style: kept[style] for style in STYLES} | {"all": kept["kept"]}
    driven = [row(style, own, kept["simulated_s"], kept["net_j"]) for style, own in groups.items() if own.any()]
    return [*driven, row("fastest", kept["kept"], kept["fastest_s"], kept["fastest_j"])]


def _cards(advisors: list[Advisor], settings: SimulationSettings) -> tuple[list[Row], list[Row]]:
    """The rows of `AdviceCards`, which are for the first advisor, and those of `LineCards`."""
    delays_s = settings.advice_delays_s
    main = [(delay_s, settings.make_up_delay) for delay_s in delays_s]
    rows: list[Row] = []
    for one in advisors:
        own = [(delay_s, kind) for kind in (True, False) for delay_s in one.card_delays_s(delays_s, kind)]
        rows += one.cards(own if rows else main + own)
    return rows[: len(main)], rows[len(main) :]


def _beside_today(card: list[Row], replayed: Columns) -> list[Row]:
    """The card, each line compared with the replayed runs of its service that left with about that delay."""
    delay_s = np.nan_to_num(replayed["departure_delay_s"])
    rows = []
    for row in card:
        nearest = np.abs(delay_s - row["departure_delay_s"]).argsort(kind="stable")[:COMPARED_RUNS]
        today_j_per_kg = replayed["net_j"][nearest].mean() / replayed["mass_kg"][0]
        today = {
            "today_running_time_s": replayed["simulated_s"][nearest].mean(),
            "today_saving_share": saving_share(row["energy_j_per_kg"], today_j_per_kg),
        }
        rows.append(row | today)
    return rows


def _assumed(measured: Measured, track: Track, models: list[Model]) -> list[str]:
    assumptions = {
        "Speed limits are those that the runs show.": track.limits_include_tail,
        "Without a timetable, the advice aims at the median running time.": not measured.planned_s,
    }
    of_trains = dict.fromkeys(note for model in models for note in model.train.assumed)
    return [*of_trains, *(note for note, holds in assumptions.items() if holds)]
