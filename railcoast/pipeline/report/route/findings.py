"""What a route's numbers say, in a few sentences."""

from collections.abc import Iterator

import numpy as np

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.business_case import share_interval
from railcoast.pipeline.report.route.data import RouteData
from railcoast.pipeline.report.route.phases import FACTOR_NAMES
from railcoast.pipeline.report.wording import (
    RULES,
    fine_percent,
    fixed,
    kmh,
    listed,
    minutes,
    percent,
    period,
    wh_per_tonne,
    whole,
)
from railcoast.pipeline.tables.fits import AdvisedCoasting, Comparisons, FilterFunnel, Trends
from railcoast.pipeline.tables.routes import Restrictions
from railcoast.pipeline.tables.simulation import AdviceCards, SimulatedRoutes


def findings(data: RouteData) -> list[str]:
    if data.summary["kept_runs"] < data.min_runs:
        scarce = f"This route has too little data: a summary of its driving needs {data.min_runs} kept runs."
        return [scarce, _kept(data), *_restrictions(data)]
    effects = " ".join((*_trends(data), *_factors(data)))
    return list(filter(None, (" ".join(_coasting(data)), effects, *_advice(data), *_restrictions(data), _kept(data))))


def headlines(data: RouteData) -> list[tuple[str, str]]:
    route, per_tonne = data.summary, wh_per_tonne(data.summary["traction_j_per_kg"])
    figures = {
        "Runs": whole(route["runs"]),
        "Kept": percent(route["kept_runs"] / route["runs"]),
        "Green": percent(route["green_share"]),
        "Coasting point": route["coast_start_m"] and _at(data, route["coast_start_m"]),
        "Running time": route["running_time_s"] and f"{minutes(route['running_time_s'])} min",
        "Energy at the wheel": fixed(0, unit=" kWh")(route["energy_kwh"]) or (per_tonne and f"{per_tonne} Wh/t"),
    }
    return [(label, value) for label, value in figures.items() if value]


def _at(data: RouteData, position_m: float) -> str:
    return f"km\N{NO-BREAK SPACE}{data.km(position_m)}"


def _kept(data: RouteData) -> str:
    runs, kept = data.summary["runs"], data.summary["kept_runs"]
    if runs == 1:
        text = f"The one run {'passed' if kept else 'did not pass'} the filter."
    else:
        text = f"Of {runs:,} runs, {({0: 'none', runs: 'all'}).get(kept, whole(kept))} passed the filter."
    worst = max(data.rows[FilterFunnel], key=lambda row: row["runs_failing"], default=None)
    if worst and worst["runs_failing"]:
        reason, failing = RULES[worst["rule"]], counted(worst["runs_failing"], "run")
        text += f" The rule that most runs fail is “{reason}” ({failing})."
    return text


def _coasting(data: RouteData) -> Iterator[str]:
    route = data.summary
    if route["green_share"] is None:
        yield (
            f"The fixes show for {route['styled_runs'] or 'none'} of the {route['kept_runs']:,} kept runs whether the "
            f"driver coasts, and a share of green runs needs {data.min_runs}."
        )
        return
    told = "kept runs" if route["styled_runs"] == route["kept_runs"] else "kept runs whose style can be told"
    yield (
        f"Drivers coast before the approach (a green run) in {percent(route['green_share'])} of the "
        f"{route['styled_runs']:,} {told}."
    )
    if route["coast_start_m"] is not None:
        early_m, late_m = np.nanpercentile(data.runs["coast_start_m"][data.runs["kept"]], (10, 90))
        yield (
            f"Half of the green runs coast from before {_at(data, route['coast_start_m'])}, and eight in ten between "
            f"{_at(data, early_m)} and {data.km(late_m)}."
        )
    if advice := data.row(AdvisedCoasting, enough=True):
        yield (
            f"{percent(advice['share'])} of the runs start coasting within {whole(advice['within_m'])} m of the "
            f"advised point, {_at(data, advice['advised_m'])}."
        )


def _trends(data: RouteData) -> Iterator[str]:
    if time := data.row(Trends, response="running_time_s", predictor="coast_start_m", significant=True):
        change = "longer" if time["slope"] < 0 else "less"
        yield f"Runs that start coasting one kilometre earlier take {abs(time['slope']) * 1000:.1f} s {change}."
    if delay := data.row(Trends, response="coast_start_m", predictor="departure_delay_s", significant=True):
        shift = f"{data.km(abs(delay['slope']) * 60)} km {'later' if delay['slope'] > 0 else 'earlier'}"
        yield f"With each minute of delay at departure, coasting starts {shift}."


def _factors(data: RouteData) -> Iterator[str]:
    if late := data.row(Comparisons, factor="delay_class", feature="green_share", significant=True):
        yield (
            f"Of the runs with a departure delay of {late['group']}, {percent(late['group_mean'])} are green, against "
            f"{percent(late['reference_mean'])} for a delay of {late['reference']}."
        )
    tests = [data.row(Comparisons, factor=factor, feature="coast_start_m") for factor in ("season", "consist")]
    for moves, words in ((True, "differs by"), (False, "shows no difference beyond chance by")):
        if factors := [FACTOR_NAMES[test["factor"]] for test in tests if test and test["significant"] == moves]:
            yield f"The coasting point {words} {listed(factors)}."


def _restrictions(data: RouteData) -> Iterator[str]:
    if latest := max(data.rows[Restrictions], key=lambda row: row["last_date"], default=None):
        yield (
            f"A temporary restriction slowed trains to {kmh(latest['speed_ms'])} km/h near "
            f"{_at(data, latest['start_m'])} ({period(latest['first_date'], latest['last_date'])})."
        )


def _advice(data: RouteData) -> Iterator[str]:
    route, card, simulated = data.summary, data.row(AdviceCards, departure_delay_s=0), data.row(SimulatedRoutes)
    if route["withheld"]:
        yield f"No advice is given. {route['withheld']}"
    if card and simulated and card["coast_start_m"] is not None:
        aim = "in the median time" if simulated["planned_running_time_s"] is None else "on time"
        also = " (and on the way, as the advice card says)" if len(card["coast_starts_m"]) > 1 else ""
        yield (
            f"To arrive {aim} with the least energy, power up to {kmh(card['cruise_speed_ms'])} km/h and coast from "
            f"{_at(data, card['coast_start_m'])}{also}."
        )
    if route["net_saving_low_share"] is not None:
        yield (
            f"Over the measured delays, the advice would save {fine_percent(route['net_saving_share'])} of the energy "
            f"({share_interval(route)}) and make up {whole(route['recovered_s'])} s of delay a run. The simulation "
            f"behind that was {fine_percent(route['check_error_share'])} off in running time when it was checked."
        )
