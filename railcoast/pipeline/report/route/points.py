"""Where drivers coast and brake, and how that goes with running time and delay."""

from collections.abc import Iterator

import numpy as np

from railcoast.pipeline.fit.distributions import density
from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.links import CHANGES, at_route
from railcoast.pipeline.report.listing import Listing
from railcoast.pipeline.report.page import Section
from railcoast.pipeline.report.plots import (
    MAX_DOTS,
    Figure,
    Trace,
    count_axis,
    dots,
    figure,
    histogram,
    line,
    round_edges,
    spread_evenly,
)
from railcoast.pipeline.report.route.data import RouteData
from railcoast.pipeline.report.style import BLUE, GREEN, INK, PHASE_COLOURS, RED
from railcoast.pipeline.report.wording import KM_PER_M, MIN_PER_S, fixed, interval, listed, p_value, percent, whole
from railcoast.pipeline.split import Row
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.fits import (
    ALL,
    AdvisedCoasting,
    BrakingDistributions,
    CoastingDistributions,
    DriverTypes,
    Trends,
)
from railcoast.pipeline.tables.simulation import AdviceCards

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
    bests = {f"{title.lower()}s": data.row(table, delay_class=ALL, best=True) for title, table in POINTS.values()}
    if unfitted := [name for name, best in bests.items() if not best]:
        text += f" The {listed(unfitted)} are too few, or too much alike, to fit a distribution."
    if poor := [name for name, best in bests.items() if best and (best["p_value"] or 1) < POOR_FIT_P]:
        text += f" The {listed(poor)} differ by more than chance from even the best of the fitted distributions."
    candidates = [
        {
            "Point": title,
            "Candidate": family_name(row),
            "Best": row["best"],
            "BIC (lower is better)": whole(row["bic"]),
            "Largest gap in share": fixed(3)(row["ks_distance"]),
            "p": p_value(row["p_value"]),
            "Median (km)": data.km(row["p50_m"]),
        }
        for title, table in POINTS.values()
        for row in data.rows[table]
        if row["delay_class"] == ALL
    ]
    return Section(
        "Coasting and braking points", text, figures, [Listing("All fitted distributions", candidates, folded=True)]
    )


def trends_section(data: RouteData) -> Section | None:
    pairs = (("running_time_s", "coast_start_m"), ("coast_start_m", "departure_delay_s"))
    figures = [chart for pair in pairs if (chart := _scatter(data, *pair))]
    if not figures:
        return None
    text = "Each dot is a kept green run." + (" Their delays are not known." if len(figures) == 1 else "")
    classes = [
        {
            "Departure delay": row["delay_class"],
            "Runs": whole(row["class_runs"]),
            "Green": percent(row["share"]) or "too few runs",
            "95% interval": interval(percent, row["share_low"], row["share_high"]),
            "Fitted median coasting point (km)": data.km(fit["p50_m"]) if fit else None,
            "Best fit": family_name(fit) if fit else None,
        }
        for row in data.rows[DriverTypes]
        if row["delay_class"] != ALL and row["class_runs"]
        for fit in [data.row(CoastingDistributions, delay_class=row["delay_class"], best=True)]
    ]
    caption = "By departure delay, including runs that were rejected only for leaving late"
    links = [at_route(CHANGES, data.summary["route"], "This route week by week")]
    return Section("Time and delay", text, figures, [Listing(caption, classes)], links=links)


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
    if phase == "coast":
        traces += _advised_points(data, 1.05 * traces[0]["y"].max())
    caption = f"{title}s of {counted(points_km.size, 'run')}"
    return figure(caption, traces, f"{title} (km)", "Runs", half=True, showlegend=True, yaxis=count_axis(traces[0]))


def _advised_points(data: RouteData, height: float) -> Iterator[Trace]:
    if advice := data.row(AdvisedCoasting):
        yield line("advised", [advice["advised_m"] * KM_PER_M] * 2, [0, height], RED, dash="dash")
    if (card := data.row(AdviceCards, departure_delay_s=0)) and card["coast_start_m"] is not None:
        yield line("advice card", [card["coast_start_m"] * KM_PER_M] * 2, [0, height], BLUE, dash="dot")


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
