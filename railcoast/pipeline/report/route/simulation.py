"""Measured against simulated, and the advice that follows from the simulation."""

import numpy as np

from railcoast.pipeline.report.links import CARDS, at_route
from railcoast.pipeline.report.listing import Listing
from railcoast.pipeline.report.page import Section
from railcoast.pipeline.report.plots import Figure, Trace, band, figure, line
from railcoast.pipeline.report.route.data import RouteData
from railcoast.pipeline.report.route.speed import POSITION, SPEED
from railcoast.pipeline.report.style import BLUE, INK, RED
from railcoast.pipeline.report.wording import (
    KM_PER_M,
    KMH_PER_MS,
    Format,
    fine_percent,
    fixed,
    interval,
    kmh,
    min_sec,
    minutes,
    percent,
    sentence,
    wh_per_tonne,
    whole,
)
from railcoast.pipeline.split import Columns, Row
from railcoast.pipeline.tables.routes import SpeedProfiles
from railcoast.pipeline.tables.simulation import AdviceCards, SimulatedProfiles, SimulatedRoutes, StyleEnergy

STYLE_NAMES = {"all": "as driven today", "fastest": "fastest run"}
CHECKED_ON = {"other_days": "every other day", "later_runs": "the earlier half of the runs"}


def simulation_section(data: RouteData) -> Section:
    simulated = data.row(SimulatedRoutes)
    traces = _measured(data.along[SpeedProfiles]) + _simulated(data.along[SimulatedProfiles])
    caption = "Median speed, and the range that holds 80% of the runs"
    layout: Figure = {"legend": {"traceorder": "normal"}, "yaxis": {"rangemode": "tozero"}, "showlegend": True}
    figures = [figure(caption, traces, POSITION, SPEED, **layout)] if traces else []
    if not (simulated and simulated["simulated_runs"]):
        why = sentence(simulated["note"]) if simulated and simulated["note"] else ""
        return Section("Measured against simulated", f"This route was not simulated. {why}", figures)

    text = (
        f"{simulated['simulated_runs']:,} kept runs were driven again in the simulator, each with its own habits. "
        f"The simulator was calibrated on {CHECKED_ON[simulated['checked_on']]}."
    )
    if (error := simulated["check_error_share"]) is not None:
        text += f" On the {simulated['check_runs']:,} other runs, its times are up to {fine_percent(error)} off."
    if simulated["speed_error_ms"] is not None:
        text += f" The median speeds differ by {fixed(1, KMH_PER_MS)(simulated['speed_error_ms'])} km/h on average."
    if simulated["withheld"]:
        text += f" {simulated['withheld']} Its advice and its energies are withheld."
    times = [
        {
            "Running time (min:s)": kind,
            "Runs": whole(simulated[f"{kind}_runs"]),
            "10% under": min_sec(simulated[f"{kind}_p10_s"]),
            "Median": min_sec(simulated[f"{kind}_p50_s"]),
            "90% under": min_sec(simulated[f"{kind}_p90_s"]),
        }
        for kind in ("measured", "simulated")
    ]
    styles = [
        {
            "Style": STYLE_NAMES.get(row["style"], row["style"]),
            "Share": percent(row["share"]),
            "Running time (min:s)": min_sec(row["running_time_s"]),
            **_energy(row),
        }
        for row in data.rows[StyleEnergy]
    ]
    tables = [
        Listing("", times),
        Listing("What each style costs in simulation, over the route's mix of consists", styles),
    ]
    return Section("Measured against simulated", text, figures, tables)


def advice_section(data: RouteData) -> Section | None:
    simulated = data.row(SimulatedRoutes)
    if not (data.rows[AdviceCards] and simulated):
        return None
    card = [
        {
            "Left late by (min:s)": min_sec(row["departure_delay_s"]),
            "Power up to (km/h)": kmh(row["cruise_speed_ms"]),
            "Coast on the way (km)": _earlier_coasting(row, data.km),
            "Coast from (km)": data.km(row["coast_start_m"]),
            "Running time (min:s)": min_sec(row["running_time_s"]),
            "Arrives late by (min:s)": min_sec(row["arrival_delay_s"]),
            **_energy(row),
        }
        for row in data.rows[AdviceCards]
    ]
    planned = minutes(simulated["planned_running_time_s"])
    text = (
        f"How to arrive with the least energy on a clear track, for line {simulated['line']} and consist "
        f"{simulated['consist']}. The fastest run takes {minutes(simulated['minimum_running_time_s'])} min, and "
        + (f"the timetable gives {planned} min." if planned else "for lack of a timetable the median run is on time.")
        + f" The simulation's running times were {fine_percent(simulated['check_error_share'])} off in its check."
    )
    if simulated["resistance_source"] != "fitted":
        text += " It does not have a measured resistance for every consist."
    links = [at_route(CARDS, simulated["route"], "The cards of every line and consist, with passing times, to print")]
    tables = [Listing("By delay at departure", card)]
    return Section("Advice card", text, tables=tables, headlines=_when_on_time(data), links=links)


def _when_on_time(data: RouteData) -> list[tuple[str, str]]:
    if not (card := data.row(AdviceCards, departure_delay_s=0)):
        return []
    earlier, last = _earlier_coasting(card, data.km), data.km(card["coast_start_m"])
    steps = {
        "Leaving on time, power up to": fixed(0, KMH_PER_MS, " km/h")(card["cruise_speed_ms"]),
        "Coast on the way": earlier and f"km {earlier}",
        "Coast to the end from": last and f"km {last}",
    }
    return [(label, value) for label, value in steps.items() if value]


def _measured(profile: Columns) -> list[Trace]:
    along_km, low, median, high = _percentiles(profile)
    traces = [band("measured, 80%", along_km, low, high, BLUE), line("measured", along_km, median, BLUE)]
    return traces if along_km.size else []


def _simulated(profile: Columns) -> list[Trace]:
    """The range is an outline, since two bands on top of each other would read as one."""
    along_km, low, median, high = _percentiles(profile)
    outline = np.concatenate([along_km, [np.nan], along_km]), np.concatenate([low, [np.nan], high])
    traces = [
        line("simulated, 80%", *outline, RED, 1, dash="dash"),
        line("simulated", along_km, median, RED),
        line("fastest run", along_km, profile["fastest_ms"] * KMH_PER_MS, INK, 1, dash="dot"),
    ]
    return traces if along_km.size else []


def _percentiles(profile: Columns) -> list[np.ndarray]:
    return [profile["position_m"] * KM_PER_M, *(profile[f"p{share}_ms"] * KMH_PER_MS for share in (10, 50, 90))]


def _energy(row: Row) -> Row:
    return {
        "Net energy (kWh)": whole(row["energy_kwh"]),
        "Net energy (Wh/t)": wh_per_tonne(row["energy_j_per_kg"]) if row["energy_kwh"] is None else None,
        "Saved against fastest": fine_percent(row["saving_share"]),
    }


def _earlier_coasting(row: Row, km: Format) -> str | None:
    stretches = zip(row["coast_starts_m"], row["coast_ends_m"], strict=True)
    return ", ".join(f"{interval(km, start, end)}" for start, end in stretches if start != row["coast_start_m"]) or None
