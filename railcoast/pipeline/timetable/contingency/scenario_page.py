"""The part of the page on one scenario."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.listing import Listing
from railcoast.pipeline.report.page import Section
from railcoast.pipeline.report.plots import Figure, figure
from railcoast.pipeline.report.style import BLUE, GREY, ORANGE, plain
from railcoast.pipeline.report.wording import fixed, listed, percent, whole
from railcoast.pipeline.tables import planning
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.timetable.contingency.corridor import HOUR_MIN, Corridor
from railcoast.pipeline.timetable.contingency.diagram import line_diagram
from railcoast.pipeline.timetable.contingency.plans import Plan

Rows = Sequence[Mapping[str, Any]]

ACTIVITY_COLOURS = {"turn": ORANGE, "regular turn": BLUE, "stop": GREY, "pass": "#c3cad2"}


def short(value: float | None) -> str | None:
    """A figure with one decimal at most."""
    text = fixed(1)(value)
    return text and text.removesuffix(".0")


def scenario_section(corridor: Corridor, plan: Plan, rows: Mapping[type[Table], Rows]) -> Section:
    """`rows` holds this scenario's rows of each table."""
    stays = rows[planning.PlatformOccupation]
    stations = dict.fromkeys(stay["station"] for stay in stays)
    return Section(
        f"{plan.blockage.stretch.name}, {plan.blockage.kind}",
        " ".join(_summary(plan, rows[planning.Feasibility])),
        items=list(_passengers(plan)),
        svg=line_diagram(corridor, plan),
        figures=[_occupation(name, [stay for stay in stays if stay["station"] == name]) for name in stations],
        tables=[
            Listing("Tracks for turning", [_tracks(row) for row in rows[planning.TurningTracks]]),
            Listing("Lines", [_service(row) for row in rows[planning.Services]], folded=True),
            Listing("Turns", [_turn(row) for row in rows[planning.Turns]], folded=True),
            Listing("Detours", [_detour(row) for row in rows[planning.Detours]], folded=True),
            Listing("Capacity test", [_capacity(row) for row in rows[planning.Capacity]], folded=True),
            Listing("Checks", [check_row(row) for row in rows[planning.Feasibility]], folded=True),
        ],
    )


def check_row(row: Mapping[str, Any]) -> dict[str, Any]:
    unit = "%" if row["unit"] == "%" else f" {row['unit']}"
    return {
        "Check": row["check"],
        "Of": row["subject"],
        "Value": None if row["value"] is None else f"{short(row['value'])}{unit}",
        "Norm": f"{row['limit']} {short(row['norm'])}{unit if unit == '%' else ''}",
        "Verdict": row["verdict"],
    }


def _summary(plan: Plan, checks: Rows) -> Iterator[str]:
    blockage = plan.blockage
    often = "" if blockage.per_year is None else f", {short(blockage.per_year)} times a year"
    if blockage.kind == "platform":
        yield "One platform is blocked. Every train runs, and both directions share the other platforms."
    else:
        yield f"Blocked for {whole(blockage.duration_min)} min{often}."
    if sharing := plan.sharing:
        yield f"Of {counted(len(plan.affected) // 2, 'train')} an hour each way, {sharing.fitted} can pass."
    if plan.turnings:
        yield f"Trains turn at {listed(list(dict.fromkeys(turning.side.station for turning in plan.turnings)))}."
    if failed := list(dict.fromkeys(check["check"] for check in checks if check["verdict"] == "fail")):
        yield f"Failed checks: {', '.join(failed)}."


def _passengers(plan: Plan) -> Iterator[str]:
    for outcome, verb in (("detour", "take a detour"), ("later train", "take a later train"), ("waits", "wait")):
        if held := [journey for journey in plan.journeys if journey.outcome == outcome and journey.per_hour]:
            number = sum(journey.per_hour for journey in held)
            mean_min = sum(journey.per_hour * journey.delay_min for journey in held) / number
            yield f"{whole(number)} passengers an hour {verb} and lose {whole(mean_min)} min on average."


def _occupation(station: str, stays: Rows) -> Figure:
    tracks = list(dict.fromkeys(stay["track"] for stay in stays))
    traces = []
    for activity, colour in ACTIVITY_COLOURS.items():
        bars = [(stay, *part) for stay in stays if stay["activity"] == activity for part in _within_hour(stay)]
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": activity,
                "base": [start for _, start, _ in bars],
                "x": [length for _, _, length in bars],
                "y": [tracks.index(stay["track"]) for stay, _, _ in bars],
                "text": [plain(stay["line"]) for stay, _, _ in bars],
                "hovertext": [f"{plain(stay['line'])}: {short(stay['length_min'])} min" for stay, _, _ in bars],
                "hoverinfo": "text",
                "textposition": "inside",
                "insidetextanchor": "middle",
                "textangle": 0,
                "width": 0.7,
                "marker": {"color": colour},
            }
        )
    names = {"tickvals": list(range(len(tracks))), "ticktext": [f"{plain(track)} " for track in tracks]}
    return figure(
        f"Tracks at {plain(station)}",
        traces,
        "minute of the hour",
        "",
        half=True,
        height=110 + 30 * len(tracks),
        barmode="overlay",
        showlegend=True,
        uniformtext={"minsize": 9, "mode": "hide"},
        xaxis={"range": [0, HOUR_MIN], "dtick": 10},
        yaxis={**names, "range": [len(tracks) - 0.5, -0.5], "showgrid": False},
    )


def _within_hour(stay: Mapping[str, Any]) -> list[tuple[float, float]]:
    """Start and length of the bars for a stay: two if it lasts over the hour."""
    start, over = stay["start_min"], stay["start_min"] + stay["length_min"] - HOUR_MIN
    return [(start, HOUR_MIN - start), (0, over)] if over > 0 else [(start, stay["length_min"])]


def _tracks(row: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "Station": row["station"],
        "Side of": row["towards"],
        "Turns, by count": row["standard_turns"],
        "Tracks, by count": row["standard_tracks"],
        "Approach held, min": short(row["standard_approach_min"]),
        "Turns in the plan": row["turns"],
        "Platforms, by the pattern": row["tracks"],
    }


def _service(row: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "Line": row["line"],
        "Trains": f"turns at {row['destination']}" if row["action"] == "turns" else row["action"],
        "Part": f"{row['origin']}–{row['destination']}",
        "An hour": f"{row['trains_per_hour']} of {row['planned_per_hour']}",
        "Extra, min": short(row["extra_min"]),
        "Note": row["note"] or None,
    }


def _turn(row: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "Station": row["station"],
        "Arrives as": row["arriving_line"],
        "At minute": short(row["arrival_min"]),
        "Leaves as": row["leaving_line"],
        "On minute": short(row["departure_min"]),
        "Turn, min": short(row["turn_min"]),
        "Waits outside, min": short(row["wait_min"] or None),
        "Leaves late, min": short(row["late_min"] or None),
        "By siding": row["by_siding"] or None,
    }


def _detour(row: Mapping[str, Any]) -> dict[str, Any]:
    minutes = {f"{name.capitalize()}, min": short(row[f"{name}_min"]) for name in ("direct", "detour", "extra")}
    via = ", ".join(row["via"]) or None
    return {"From": row["origin"], "To": row["destination"], **minutes, "Change at": via, "Taken": row["taken"]}


def _capacity(row: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "Line": row["line"],
        "Part": f"{row['origin']}–{row['station']}",
        "Passengers an hour": whole(row["passengers_per_hour"]),
        "Trains an hour": row["trains_per_hour"],
        "Occupancy": percent(row["occupancy"]),
        "Needed": row["needed"],
    }
