"""Measured against simulated, and the advice that follows from the simulation."""

from pipeline.report.listing import Listing
from pipeline.report.page import Section
from pipeline.report.plots import Trace, band, figure, line
from pipeline.report.route.data import RouteData
from pipeline.report.route.speed import POSITION, SPEED
from pipeline.report.split import Columns, Row
from pipeline.report.style import GREY, INK, RED
from pipeline.report.wording import KM_PER_M, KMH_PER_MS, fixed, interval, km, kmh, minutes, percent, sentence, whole
from pipeline.tables.lines import SpeedProfiles
from pipeline.tables.simulation import AdviceCards, SimulatedProfiles, SimulatedRoutes, StyleEnergy

STYLE_NAMES = {"all": "as driven today", "fastest": "fastest run"}
fine_percent = fixed(1, 100, "%")


def simulation_section(data: RouteData) -> Section:
    simulated, profile = data.row(SimulatedRoutes), data.along[SimulatedProfiles]
    traces = _spread("measured", data.along[SpeedProfiles], INK) + _spread("simulated", profile, RED)
    if profile["position_m"].size:
        fastest_kmh = profile["fastest_ms"] * KMH_PER_MS
        traces.append(line("fastest run", profile["position_m"] * KM_PER_M, fastest_kmh, GREY, 1.5, dash="dot"))
    caption = "Median speed, with the band that holds 80% of the runs"
    figures = [figure(caption, traces, POSITION, SPEED, legend={"traceorder": "normal"})] if traces else []
    if not (simulated and simulated["simulated_runs"]):
        why = sentence(simulated["note"]) if simulated and simulated["note"] else ""
        return Section("Measured against simulated", f"This route was not simulated. {why}", figures)

    text = f"Drivers drawn from the fitted types drove {simulated['simulated_runs']:,} simulated runs."
    if simulated["time_error_share"] is not None:
        text += f" Their running times match the measured ones to {fine_percent(simulated['time_error_share'])}."
    if simulated["speed_error_ms"] is not None:
        text += f" The median speeds differ by {fixed(1, KMH_PER_MS)(simulated['speed_error_ms'])} km/h on average."
    times = [
        {
            "Running time (min)": kind,
            "Runs": whole(simulated[f"{kind}_runs"]),
            "10% under": minutes(simulated[f"{kind}_p10_s"]),
            "Median": minutes(simulated[f"{kind}_p50_s"]),
            "90% under": minutes(simulated[f"{kind}_p90_s"]),
        }
        for kind in ("measured", "simulated")
    ]
    styles = [
        {
            "Style": STYLE_NAMES.get(row["style"], row["style"]),
            "Share": percent(row["share"]),
            "Running time (min)": minutes(row["running_time_s"]),
            **_energy(row),
        }
        for row in data.rows[StyleEnergy]
    ]
    tables = [Listing("", times), Listing("What each style costs, simulated", styles)]
    return Section("Measured against simulated", text, figures, tables)


def advice_section(data: RouteData) -> Section:
    card = [
        {
            "Left late by (min)": minutes(row["departure_delay_s"]),
            "Power up to (km/h)": kmh(row["cruise_speed_ms"]),
            "Last coasting from (km)": km(row["coast_start_m"]),
            "Coast earlier too (km)": _earlier_coasting(row),
            "Running time (min)": minutes(row["running_time_s"]),
            "Arrives late by (min)": minutes(row["arrival_delay_s"]),
            **_energy(row),
            "Saved against today": fine_percent(row["today_saving_share"]),
        }
        for row in data.rows[AdviceCards]
    ]
    simulated = data.row(SimulatedRoutes)
    if not (card and simulated):
        return Section("Advice card", "There is no advice, since the route was not simulated.")
    train = f"consist {simulated['consist']}" if simulated["consist"] else "the usual train"
    text = f"How to arrive on time with the least energy, for {train} on a clear line."
    if simulated["allowance_s"] is not None:
        text += (
            f" The fastest run takes {minutes(simulated['minimum_running_time_s'])} min and the timetable gives "
            f"{minutes(simulated['planned_running_time_s'])} min."
        )
    return Section("Advice card", text, tables=[Listing("", card)])


def _spread(name: str, profile: Columns, colour: str) -> list[Trace]:
    if not profile["position_m"].size:
        return []
    along_km = profile["position_m"] * KM_PER_M
    low, median, high = (profile[f"p{percentile}_ms"] * KMH_PER_MS for percentile in (10, 50, 90))
    return [
        {**band(f"{name}, 80%", along_km, low, high, colour), "legendgroup": name, "showlegend": False},
        {**line(name, along_km, median, colour), "legendgroup": name},
    ]


def _energy(row: Row) -> Row:
    return {
        "Net energy (kWh)": whole(row["energy_kwh"]),
        "Net energy (J/kg)": whole(row["energy_j_per_kg"]) if row["energy_kwh"] is None else None,
        "Saved against fastest": fine_percent(row["saving_share"]),
    }


def _earlier_coasting(row: Row) -> str | None:
    stretches = zip(row["coast_starts_m"], row["coast_ends_m"], strict=True)
    return ", ".join(f"{interval(km, start, end)}" for start, end in stretches if start != row["coast_start_m"]) or None
