"""The sections that show runs fix by fix. `runs.js` adds the fixes to their figures, from one copy in the page."""

from typing import Any

import numpy as np

from pipeline.report.listing import Listing
from pipeline.report.page import Section
from pipeline.report.plots import Figure, Trace, figure, line
from pipeline.report.route.data import RouteData
from pipeline.report.route.sample import STEPS_PER_KMH, STEPS_PER_MS2
from pipeline.report.style import BLUE, DENSITY_SCALE, GREY, INK, PHASE_COLOURS, RED, translucent
from pipeline.report.wording import KM_PER_M, KMH_PER_MS, RULES, counted, interval, km, kmh, percent, period, whole
from pipeline.tables.fits import FilterFunnel
from pipeline.tables.lines import Restrictions, Tracks
from pipeline.tables.runs import PHASES

POSITION, SPEED, ACCELERATION = "Position (km)", "Speed (km/h)", "Acceleration (m/s²)"
LIMIT_NAMES = {"survey": "limit", "learnt": "limit, as the faster trains show it"}


def script_data(data: RouteData) -> dict[str, Any]:
    return {
        "runs": data.sample,
        "fixes": data.fixes,
        "steps": {"speed": STEPS_PER_KMH, "accel": STEPS_PER_MS2},
        "phases": [{"name": phase, "colour": PHASE_COLOURS[phase]} for phase in PHASES],
        "colours": {"kept": GREY, "rejected": RED, "ink": INK, "density": DENSITY_SCALE},
    }


def speed_section(data: RouteData) -> Section:
    track, source = data.along[Tracks], data.summary["gradient_source"]
    traces, layout = [_limit(data)], dict[str, Any]()
    if source != "level":
        name = "height" if source == "survey" else "learnt height"
        height = line(name, track["position_m"] * KM_PER_M, track["height_m"], GREY, 1.5)
        traces.append({**height, "yaxis": "y2", "showlegend": False, "hovertemplate": "%{y:.1f} m<extra></extra>"})
        layout = _with_strip(f"{name.capitalize()} (m)")
    drawn = int(data.sample["kept"].sum())
    text = _sample_note(drawn, data.summary["kept_runs"], "kept run") if drawn else "The runs drawn were all rejected."
    chart = figure("", traces, POSITION, SPEED, height=500, meta={"drawer": "byPhase"}, **layout)
    return Section(
        "Speed along the line", f"Each line is one run, coloured by what the driver was doing. {text}", [chart]
    )


def single_run_section(data: RouteData) -> Section:
    layout = _with_strip(ACCELERATION, 0.28)
    chart = figure("", [_limit(data)], POSITION, SPEED, height=460, meta={"drawer": "oneRun"}, **layout)
    text = "Pick a run from the list, or click one in the figures above. Each dot is a fix."
    return Section("A single run", text, [chart])


def filter_section(data: RouteData) -> Section:
    track, floor = data.along[Tracks], []
    if data.summary["floor_source"] != "none":
        floor = [line("speed floor", track["position_m"] * KM_PER_M, track["floor_ms"] * KMH_PER_MS, INK, dash="dash")]
    text = (
        "Only runs that were free to drive as they liked are kept. "
        + ("A run is hindered if it brakes to below the speed floor. " if floor else "This route has no speed floor. ")
        + _sample_note(len(data.sample["kept"]), data.summary["runs"], "run")
    )
    restrictions = [
        {
            "Days": period(row["first_date"], row["last_date"]),
            "Still in force": row["ongoing"],
            "Place (km)": interval(km, row["start_m"], row["end_m"]),
            SPEED: kmh(row["speed_ms"]),
            "Runs slowed": whole(row["runs"]),
            "Share of those days": percent(row["share"]),
        }
        for row in data.rows[Restrictions]
    ]
    every_run = figure("Kept and rejected runs", floor, POSITION, SPEED, meta={"drawer": "byVerdict"})
    return Section("Filter", text, [every_run, _funnel(data)], [Listing("Temporary restrictions", restrictions)])


def density_figure() -> Figure:
    caption = "Speed against acceleration, over the fixes of the runs drawn in the first figure"
    return figure(caption, [], SPEED, ACCELERATION, meta={"drawer": "density"})


def _limit(data: RouteData) -> Trace:
    track = data.along[Tracks]
    name = LIMIT_NAMES[data.summary["limit_source"]]
    limit = line(name, track["position_m"] * KM_PER_M, track["limit_ms"] * KMH_PER_MS, INK, 1.5, shape="hv")
    return {**limit, "visible": bool(np.isfinite(track["limit_ms"]).any())}


def _with_strip(title: str, share: float = 0.18) -> dict[str, Any]:
    """The layout of a second, low plot under the speeds."""
    return {
        "xaxis": {"anchor": "y2"},
        "yaxis": {"domain": [share + 0.05, 1], "rangemode": "tozero"},
        "yaxis2": {"domain": [0, share], "title": {"text": title}},
    }


def _sample_note(drawn: int, total: int, noun: str) -> str:
    if drawn == total:
        return f"The figure shows all {counted(total, noun)}." if total > 1 else f"The figure shows the one {noun}."
    return f"The figure shows a sample of {drawn:,} of the {counted(total, noun)}, taken from the latest."


def _funnel(data: RouteData) -> Figure:
    steps = sorted(data.rows[FilterFunnel], key=lambda row: row["step"])
    lost = [row["runs_in"] - row["runs_out"] for row in steps]
    bars = {"type": "bar", "orientation": "h", "y": [RULES[row["rule"]] for row in steps], "cliponaxis": False}
    left = {"name": "left after the rule", "x": [row["runs_out"] for row in steps], "texttemplate": "%{x:,}"}
    rejected = {"name": "rejected by it", "x": lost, "text": [f"−{runs:,}" if runs else "" for runs in lost]}
    traces = [
        {**bars, **left, "marker": {"color": translucent(BLUE, 0.25)}, "textposition": "inside", "textangle": 0},
        {**bars, **rejected, "marker": {"color": RED}, "textposition": "outside"},
    ]
    layout: Figure = {"barmode": "stack", "yaxis": {"autorange": "reversed"}, "legend": {"traceorder": "normal"}}
    return figure("The rules, applied in turn", traces, "Runs", "", height=280, **layout)
