"""What a route's numbers say, in a few sentences."""

from collections.abc import Iterator

import numpy as np

from pipeline.report.route.data import RouteData
from pipeline.report.wording import RULES, counted, fixed, km, kmh, minutes, percent, period, whole
from pipeline.tables.fits import AdvisedCoasting, FilterFunnel, Trends
from pipeline.tables.lines import Restrictions
from pipeline.tables.simulation import AdviceCards


def findings(data: RouteData) -> list[str]:
    kept = data.summary["kept_runs"]
    if kept < data.min_runs:
        scarce = f"This route has too little data: a summary of its driving needs {data.min_runs} kept runs."
        return [scarce, _kept(data), *_restrictions(data)]
    return [_kept(data), *_coasting(data), *_trends(data), *_restrictions(data), *_advice(data)]


def headlines(data: RouteData) -> list[tuple[str, str]]:
    route = data.summary
    figures = {"Runs": whole(route["runs"]), "Kept": percent(route["kept_runs"] / route["runs"])}
    if route["kept_runs"] >= data.min_runs:
        figures |= {
            "Green": percent(route["green_share"]),
            "Coasting point": route["coast_start_m"] and f"km {km(route['coast_start_m'])}",
            "Running time": route["running_time_s"] and f"{minutes(route['running_time_s'])} min",
            "Energy at the wheel": fixed(0, unit=" kWh")(route["energy_kwh"]),
        }
    return [(label, value) for label, value in figures.items() if value]


def _kept(data: RouteData) -> str:
    runs, kept = data.summary["runs"], data.summary["kept_runs"]
    text = f"Of {counted(runs, 'run')}, {whole(kept) if kept else 'none'} passed the filter."
    worst = max(data.rows[FilterFunnel], key=lambda row: row["runs_failing"], default=None)
    if worst and worst["runs_failing"]:
        reason, failing = RULES[worst["rule"]], counted(worst["runs_failing"], "run")
        text += f" The commonest reason for rejection is “{reason}” ({failing})."
    return text


def _coasting(data: RouteData) -> Iterator[str]:
    share, points_m = data.summary["green_share"], data.runs["coast_start_m"][data.runs["kept"]]
    points_m = points_m[np.isfinite(points_m)]
    if share is None:
        yield "The fixes cannot tell whether these drivers coast."
        return
    text = f"Drivers coast before the approach in {percent(share)} of the kept runs whose style can be told."
    if points_m.size >= data.min_runs:
        early, median, late = np.percentile(points_m, (10, 50, 90))
        text += f" Half of them start before km {km(median)}, and eight in ten between km {km(early)} and {km(late)}."
    yield text
    if advice := data.row(AdvisedCoasting, enough=True):
        yield (
            f"{percent(advice['share'])} of the runs start coasting within {whole(advice['within_m'])} m of the "
            f"advised point, km {km(advice['advised_m'])}."
        )


def _trends(data: RouteData) -> Iterator[str]:
    if time := data.row(Trends, response="running_time_s", predictor="coast_start_m", significant=True):
        change = "longer" if time["slope"] < 0 else "less"
        yield f"Runs that start coasting one kilometre earlier take {abs(time['slope']) * 1000:.1f} s {change}."
    if delay := data.row(Trends, response="coast_start_m", predictor="departure_delay_s", significant=True):
        change = "later" if delay["slope"] > 0 else "earlier"
        yield f"With each minute of delay at departure, coasting starts {km(abs(delay['slope']) * 60)} km {change}."


def _restrictions(data: RouteData) -> Iterator[str]:
    if latest := max(data.rows[Restrictions], key=lambda row: row["last_date"], default=None):
        yield (
            f"A temporary restriction slowed trains to {kmh(latest['speed_ms'])} km/h near km {km(latest['start_m'])}: "
            f"{period(latest['first_date'], latest['last_date'])}."
        )


def _advice(data: RouteData) -> Iterator[str]:
    card = data.row(AdviceCards, departure_delay_s=0)
    if card and card["coast_start_m"] is not None:
        text = f"A train that leaves on time is advised to coast from km {km(card['coast_start_m'])}."
        if (card["today_saving_share"] or 0) >= 0.005:
            text += f" In simulation, the advice saves {percent(card['today_saving_share'])} of today's energy."
        yield text
