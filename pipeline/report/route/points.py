"""Where drivers coast and brake, and how that goes with running time and delay."""

from typing import Any

import numpy as np

from pipeline.fit.distributions import density
from pipeline.report.listing import Listing
from pipeline.report.page import Section
from pipeline.report.plots import MAX_DOTS, Figure, dots, figure, histogram, line, round_edges, spread_evenly
from pipeline.report.route.data import RouteData
from pipeline.report.split import Row
from pipeline.report.style import GREEN, INK, PHASE_COLOURS, RED
from pipeline.report.wording import KM_PER_M, MIN_PER_S, counted, fixed, interval, km, p_value, percent, whole
from pipeline.tables.base import Table
from pipeline.tables.fits import ALL, AdvisedCoasting, BrakingDistributions, CoastingDistributions, DriverTypes, Trends

POINTS: dict[str, tuple[str, type[Table]]] = {
    "coast": ("Coasting point", CoastingDistributions),
    "brake": ("Braking point", BrakingDistributions),
}
AXES = {
    "coast_start_m": ("Coasting point (km)", KM_PER_M),
    "running_time_s": ("Running time (min)", MIN_PER_S),
    "departure_delay_s": ("Departure delay (min)", MIN_PER_S),
}
POOR_FIT_P = 0.05


def family_name(row: Row) -> str:
    family: str = row["family"]
    return {"weibull": "Weibull", "mixture": "mixture of normals"}.get(family, family)


def points_section(data: RouteData) -> Section:
    figures = [chart for phase in POINTS if (chart := _distribution(data, phase))]
    text = (
        "The coasting point is where traction ends for the last time before the approach, and the braking point is "
        "where the approach begins. The bars count every kept run that has such a point."
    )
    for title, table in POINTS.values():
        best = data.row(table, delay_class=ALL, best=True)
        if not best:
            text += f" There are too few {title.lower()}s, or they are too much alike, to fit a distribution."
        elif best["p_value"] is not None and best["p_value"] < POOR_FIT_P:
            text += f" Even the best candidate fits the {title.lower()}s poorly."
    candidates = [
        {
            "Point": title,
            "Candidate": family_name(row),
            "Best": row["best"],
            "BIC (lower is better)": whole(row["bic"]),
            "Largest gap in share": fixed(3)(row["ks_distance"]),
            "p": p_value(row["p_value"]),
            "Median (km)": km(row["p50_m"]),
        }
        for title, table in POINTS.values()
        for row in data.rows[table]
        if row["delay_class"] == ALL
    ]
    return Section("Coasting and braking points", text, figures, [Listing("All candidates", candidates, folded=True)])


def trends_section(data: RouteData) -> Section:
    pairs = (("running_time_s", "coast_start_m"), ("coast_start_m", "departure_delay_s"))
    figures = [chart for pair in pairs if (chart := _scatter(data, *pair))]
    text = "Each dot is a kept green run." if figures else "No kept run has a coasting point."
    if len(figures) == 1:
        text += " Their delays are not known."
    classes = [
        {
            "Departure delay": row["delay_class"],
            "Runs": whole(row["class_runs"]),
            "Green": percent(row["share"]) or "too few runs",
            "95% interval": interval(percent, row["share_low"], row["share_high"]),
            "Median coasting point (km)": km(fit["p50_m"]) if fit else None,
            "Best fit": family_name(fit) if fit else None,
        }
        for row in data.rows[DriverTypes]
        if row["delay_class"] != ALL and row["class_runs"]
        for fit in [data.row(CoastingDistributions, delay_class=row["delay_class"], best=True)]
    ]
    caption = "By departure delay, with the runs that were rejected only for leaving late"
    return Section("Coasting, time and delay", text, figures, [Listing(caption, classes)])


def _distribution(data: RouteData, phase: str) -> Figure | None:
    title, table = POINTS[phase]
    points_km = data.runs[f"{phase}_start_m"][data.runs["kept"]] * KM_PER_M
    points_km = points_km[np.isfinite(points_km)]
    if not points_km.size:
        return None
    bins = int(np.clip(2 * np.sqrt(points_km.size), 8, 50))
    edges_km = round_edges(points_km.min(), points_km.max(), bins, narrowest=0.01)
    traces = [histogram("runs", points_km, edges_km, PHASE_COLOURS[phase])]
    if best := data.row(table, delay_class=ALL, best=True):
        width_km = edges_km[1] - edges_km[0]
        along_km = np.linspace(edges_km[0] - width_km, edges_km[-1] + width_km, 200)
        expected = density(best, along_km / KM_PER_M) * points_km.size * width_km / KM_PER_M
        traces.append(line(f"fit: {family_name(best)}", along_km, expected, INK))
    layout: dict[str, Any] = {"showlegend": True}
    if phase == "coast" and (advice := data.row(AdvisedCoasting)):
        tallest = traces[0]["y"].max()
        traces.append(line("advised", [advice["advised_m"] * KM_PER_M] * 2, [0, tallest * 1.05], RED, dash="dash"))
    caption = f"{title}s of {counted(points_km.size, 'run')}"
    return figure(caption, traces, f"{title} (km)", "Runs", half=True, **layout)


def _scatter(data: RouteData, response: str, predictor: str) -> Figure | None:
    (x_title, x_scale), (y_title, y_scale) = AXES[predictor], AXES[response]
    x, y = data.runs[predictor], data.runs[response]
    known = np.flatnonzero(data.runs["kept"] & np.isfinite(x + y))
    if not known.size:
        return None
    shown = known[spread_evenly(known.size)]
    name = f"sample of {shown.size:,} from {known.size:,} runs" if known.size > MAX_DOTS else "runs"
    traces = [dots(name, x[shown] * x_scale, y[shown] * y_scale, GREEN)]
    if trend := data.row(Trends, response=response, predictor=predictor):
        ends = np.array([trend["predictor_min"], trend["predictor_max"]])
        name, dash = ("trend", "solid") if trend["significant"] else ("trend, within chance", "dot")
        traces.append(
            line(name, ends * x_scale, (trend["intercept"] + trend["slope"] * ends) * y_scale, INK, dash=dash)
        )
    caption = f"{y_title.partition(' (')[0]} against {x_title.partition(' (')[0].lower()}"
    return figure(caption, traces, x_title, y_title, half=True, showlegend=True)
