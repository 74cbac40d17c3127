"""The sections that show runs fix by fix. `runs.js` adds the fixes to their figures, from one copy in the page."""

from typing import Any

import numpy as np

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.listing import Listing
from railcoast.pipeline.report.page import Section
from railcoast.pipeline.report.plots import Figure, Trace, figure, line
from railcoast.pipeline.report.route.data import RouteData
from railcoast.pipeline.report.route.sample import STEPS_PER_KMH, STEPS_PER_MS2
from railcoast.pipeline.report.style import BLUE, DENSITY_SCALE, GREY, INK, MUTED, PHASE_COLOURS, RED, translucent
from railcoast.pipeline.report.wording import (
    KM_PER_M,
    KMH_PER_MS,
    RULES,
    interval,
    km_decimals,
    kmh,
    percent,
    period,
    whole,
)
from railcoast.pipeline.split import Row
from railcoast.pipeline.tables.fits import FilterFunnel
from railcoast.pipeline.tables.routes import Restrictions, Tracks
from railcoast.pipeline.tables.runs import PHASES

POSITION, SPEED, ACCELERATION = "Position (km)", "Speed (km/h)", "Acceleration (m/s²)"
LIMIT_NAMES = {"survey": "limit", "learnt": "learnt limit"}
HEIGHT_NOTES = {
    "other_route": " The height comes from the track file of another route over the same rails.",
    "terrain": " The height comes from the terrain tiles, and counts from sea level.",
    "altitude": " The height comes from the receivers' altitude, and counts from the origin.",
    "runs": " The height is learnt from how trains gain and lose speed, and counts from the origin.",
    "level": " No heights are known, so the track is taken as level.",
}
MOST_SHADED = 5


def script_data(data: RouteData) -> dict[str, Any]:
    return {
        "runs": data.sample,
        "fixes": data.fixes,
        "km_decimals": km_decimals(data.summary["length_m"]),
        "steps": {"speed": STEPS_PER_KMH, "accel": STEPS_PER_MS2},
        "phases": [{"name": phase, "colour": PHASE_COLOURS[phase]} for phase in PHASES],
        "colours": {"kept": MUTED, "rejected": RED, "ink": INK, "density": DENSITY_SCALE},
    }


def speed_section(data: RouteData) -> Section:
    track, source = data.along[Tracks], data.summary["height_source"] or "level"
    traces, layout = [_limit(data)], _speed_axes(data)
    drawn = int(data.sample["kept"].sum())
    text = "Each curve is one run, coloured by what the driver was doing. " + (
        _sample_note(drawn, data.summary["kept_runs"], "kept run") if drawn else "The runs drawn were all rejected."
    )
    if source != "level":
        height = line("height", track["position_m"] * KM_PER_M, track["height_m"], GREY, 1.5)
        traces.append({**height, "yaxis": "y2", "showlegend": False, "hovertemplate": "%{y:.1f} m<extra></extra>"})
        layout = _speed_axes(data, "Height (m)")
    text += HEIGHT_NOTES.get(source, "")
    chart = figure("", traces, POSITION, SPEED, height=500, meta={"drawer": "byPhase"}, **layout)
    return Section("Speed along the route", text, [chart])


def single_run_section(data: RouteData) -> Section:
    layout = _speed_axes(data, ACCELERATION, 0.3)
    chart = figure("", [_limit(data)], POSITION, SPEED, height=500, meta={"drawer": "oneRun"}, **layout)
    text = "Pick a run from the list, or click one in the figures above. Each dot is a fix."
    return Section("A single run", text, [chart])


def filter_section(data: RouteData) -> Section:
    route, track, floor = data.summary, data.along[Tracks], []
    text = "Only runs that were free to drive as they liked are kept. "
    if route["floor_source"] == "none":
        text += "This route has no speed floor. "
    else:
        floor = [line("speed floor", track["position_m"] * KM_PER_M, track["floor_ms"] * KMH_PER_MS, INK, dash="dash")]
        text += "A run is hindered if it brakes to below the speed floor; coasting below it is no hindrance. "
    figures, all_kept = [], route["kept_runs"] == route["runs"]
    if floor or not all_kept:
        layout: Figure = _speed_axes(data) | {"shapes": list(map(_shading, data.rows[Restrictions][-MOST_SHADED:]))}
        figures.append(figure("Kept and rejected runs", floor, POSITION, SPEED, meta={"drawer": "byVerdict"}, **layout))
        text += _sample_note(len(data.sample["kept"]), route["runs"], "run")
    if all_kept:
        text += " No run was rejected."
    else:
        figures.append(_funnel(data))
    restrictions = [
        {
            "Days": period(row["first_date"], row["last_date"]),
            "Still in force": row["ongoing"],
            "Place (km)": interval(data.km, row["start_m"], row["end_m"]),
            SPEED: kmh(row["speed_ms"]),
            "Runs slowed": whole(row["runs"]),
            "Share of those days' runs": percent(row["share"]),
        }
        for row in data.rows[Restrictions]
    ]
    return Section("Filter", text, figures, [Listing("Temporary restrictions", restrictions)])


def density_figure() -> Figure:
    caption = "Speed against acceleration, over the fixes of the runs in the first figure"
    return figure(caption, [], SPEED, ACCELERATION, meta={"drawer": "density"})


def _limit(data: RouteData) -> Trace:
    track = data.along[Tracks]
    name = LIMIT_NAMES[data.summary["limit_source"]]
    changes = np.diff(track["limit_ms"], prepend=np.nan) != 0
    changes[-1:] = True
    along_km, limit_kmh = track["position_m"][changes] * KM_PER_M, track["limit_ms"][changes] * KMH_PER_MS
    limit = line(name, along_km, limit_kmh, INK, 1.5, shape="hv")
    return {**limit, "visible": bool(np.isfinite(track["limit_ms"]).any())}


def _speed_axes(data: RouteData, strip: str = "", share: float = 0.18) -> dict[str, Any]:
    """Speed from zero, over the whole line. `strip` is the title of a second, low plot under it."""
    along = {"autorangeoptions": {"include": [0, (data.summary["length_m"] or 0) * KM_PER_M]}}
    if not strip:
        return {"xaxis": along, "yaxis": {"rangemode": "tozero"}}
    return {
        "xaxis": along | {"anchor": "y2"},
        "yaxis": {"domain": [share + 0.05, 1], "rangemode": "tozero"},
        "yaxis2": {"domain": [0, share], "title": {"text": strip}},
    }


def _shading(restriction: Row) -> dict[str, Any]:
    place = {"x0": restriction["start_m"] * KM_PER_M, "x1": restriction["end_m"] * KM_PER_M, "y0": 0, "y1": 1}
    label = {"text": "restriction", "textposition": "bottom center", "font": {"size": 11}}
    return place | {
        "type": "rect",
        "yref": "paper",
        "layer": "below",
        "fillcolor": translucent(RED, 0.12),
        "line": {"width": 0},
        "label": label,
    }


def _sample_note(drawn: int, total: int, noun: str) -> str:
    if drawn == total:
        return f"The figure shows all {counted(total, noun)}." if total > 1 else f"The figure shows the one {noun}."
    return f"The figure shows a sample of {drawn:,} of the {counted(total, noun)}, taken from the latest."


def _funnel(data: RouteData) -> Figure:
    steps = sorted(data.rows[FilterFunnel], key=lambda row: row["step"])
    lost = [row["runs_in"] - row["runs_out"] for row in steps]
    rules = [f"{RULES[row['rule']]} ({row['runs_failing']:,})" for row in steps]
    bars = {"type": "bar", "orientation": "h", "y": rules, "cliponaxis": False}
    left = {"name": "remaining", "x": [row["runs_out"] for row in steps], "texttemplate": "%{x:,}"}
    rejected = {"name": "rejected", "x": lost, "text": [f"−{runs:,}" if runs else "" for runs in lost]}
    traces = [
        {**bars, **left, "marker": {"color": translucent(BLUE, 0.25)}, "textposition": "inside", "textangle": 0},
        {**bars, **rejected, "marker": {"color": RED}, "textposition": "outside"},
    ]
    layout: Figure = {"barmode": "stack", "yaxis": {"autorange": "reversed"}, "legend": {"traceorder": "normal"}}
    layout["xaxis"] = {"range": [0, 1.2 * data.summary["runs"]], "visible": False}
    caption = "The rules in turn. In brackets, all runs that fail a rule, also those already rejected"
    return figure(caption, traces, "Runs", "", height=240, **layout)
