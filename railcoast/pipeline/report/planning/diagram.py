"""A day's time-distance diagram of a corridor: planned against measured, with the hindered stretches marked."""

from datetime import date, timedelta
from itertools import cycle

import polars as pl
from polars import col

from railcoast.pipeline.fit.groups import LINE
from railcoast.pipeline.report.page import Section
from railcoast.pipeline.report.planning.findings import PlanningTables
from railcoast.pipeline.report.plots import Figure, Trace, figure
from railcoast.pipeline.report.style import BLUE, GREEN, INK, ORANGE, PURPLE, RED, SKY, plain
from railcoast.pipeline.report.wording import day
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.routes import RouteGeometry
from railcoast.pipeline.tables.runs import Phases, Runs
from railcoast.pipeline.tables.traffic import Hindrances
from railcoast.pipeline.traffic.corridors import corridors
from railcoast.pipeline.traffic.network import STEP_M, shared_track, stations_along
from railcoast.pipeline.traffic.trajectories import trajectories

MOST_CORRIDORS = 4
MOST_RUNS = 1200
"""Of a busier day, the runs nearest in time to the middle of the first view are drawn. This keeps the page small."""

DRAWN_STEPS_PER_PHASE = 3
RECENT = timedelta(days=14)
HALF_VIEW = timedelta(hours=1)
LONGEST_DWELL = timedelta(minutes=30)
"""A train's line is broken where it is not seen on the corridor for longer than this."""

NAME_ROOM = 0.035
"""The share of the diagram's height that one station name takes."""

LINE_COLOURS = (BLUE, GREEN, PURPLE, ORANGE, SKY, INK)
"""Without red, which marks hindrance."""


def diagrams_section(inputs: Inputs, tables: PlanningTables) -> Section | None:
    shared = shared_track(inputs.scan(RouteGeometry))
    if shared.is_empty():
        return None
    along = stations_along(shared, inputs.scan(Runs))
    lost = tables.conflicts.group_by("route").agg(col("lost_s").sum())
    ranked = (
        tables.allowances.group_by("route")
        .agg(col("runs").sum())
        .join(lost, on="route", how="left")
        .sort("lost_s", "runs", "route", descending=[True, True, False], nulls_last=True)
    )
    chosen = corridors(shared, ranked["route"].to_list(), MOST_CORRIDORS)
    if not chosen:
        return None
    text = (
        "The corridors that lose most time, then the busiest, each in one direction. The day is the one of the last "
        "two weeks on which most time was lost there. Solid lines are measured, dotted lines are planned, and red "
        "marks where a train lost time. Drag the bar under a diagram to move through the day."
    )
    return Section("Time-distance diagrams", text, [_diagram(inputs, tables, one, along) for one in chosen])


def _diagram(inputs: Inputs, tables: PlanningTables, corridor: pl.DataFrame, along: pl.DataFrame) -> Figure:
    zone = inputs.settings.zone
    service_date, runs = _runs_of_worst_day(inputs.scan(Runs), corridor)
    hindrances = inputs.scan(Hindrances).filter(col("run_id").is_in(runs["run_id"].implode())).collect()
    paths = _paths(inputs.scan(Phases), runs, hindrances)
    measured = _on_corridor(paths.filter(~col("is_edge")), corridor).with_columns(path="train_id", text="train_id")
    planned = _planned(runs, corridor).with_columns(path="train_id", text=col("train_id") + " (planned)")

    traces = []
    for name, colour in zip(runs["line"].unique().sort(), cycle(LINE_COLOURS), strict=False):
        dotted = _trace(f"{name} (planned)", planned.filter(line=name), zone, color=colour, width=1, dash="dot")
        solid = _trace(name, measured.filter(line=name), zone, color=colour, width=1.6)
        group = {"legendgroup": plain(name)}
        traces += [dotted | group | {"showlegend": False}, solid | group]
    held = _on_corridor(_held(paths, hindrances), corridor)
    traces.append(_trace("hindered", held, zone, color=RED, width=4))

    stations = (
        along.join(corridor.select("route", "route_start_m").unique(), on="route")
        .select("station", position_m=col("position_m") + col("route_start_m"))
        .sort("position_m", "station")
        .filter(col("station").ne_missing(col("station").shift()))
    )
    names = [tables.name(station) for station in stations["station"]]
    within_day = col("middle").first().clip(upper_bound=col("time").max() - HALF_VIEW)
    within_day = pl.max_horizontal(within_day, col("time").min() + HALF_VIEW)
    middle = paths.select(within_day.dt.convert_time_zone(zone).dt.replace_time_zone(None)).item()
    return figure(
        f"{names[0]} → {names[-1]}, {day(service_date)}",
        traces,
        f"Time ({plain(zone)})",
        "",
        xaxis={
            "type": "date",
            "tickformat": "%H:%M",
            "hoverformat": "%H:%M:%S",
            "range": [middle - HALF_VIEW, middle + HALF_VIEW],
            "rangeslider": {"thickness": 0.07},
        },
        yaxis=_station_axis(names, stations["position_m"].to_list()),
        showlegend=True,
        height=560,
    )


def _station_axis(names: list[str], positions_m: list[float]) -> dict[str, object]:
    """Every station gets a grid line, and its name where that does not run into the name before."""
    room_m = NAME_ROOM * (positions_m[-1] - positions_m[0])
    labels, named_m = [], -room_m
    for name, position_m in zip(names, positions_m, strict=True):
        fits = position_m - named_m >= room_m and not 0 < positions_m[-1] - position_m < room_m
        labels.append(plain(name) if fits else "")
        named_m = position_m if fits else named_m
    return {"tickvals": [position_m / 1000 for position_m in positions_m], "ticktext": labels}


def _runs_of_worst_day(runs: pl.LazyFrame, corridor: pl.DataFrame) -> tuple[date, pl.DataFrame]:
    """The day to draw and its runs along the corridor. `middle` is when the seed route's worst run arrived."""
    seed = (
        runs.filter(route=corridor["seed"][0])
        .select("service_date", "arrival", col("lost_s").fill_null(0))
        .filter(col("service_date") > col("service_date").max() - RECENT)
        .collect()
    )
    days = seed.group_by("service_date").agg(col("lost_s").sum().round(), runs=pl.len())
    service_date = days.sort("lost_s", "runs", "service_date")["service_date"][-1]
    of_day = seed.filter(service_date=service_date).sort("arrival")
    worst = of_day["lost_s"].arg_max() if of_day["lost_s"].sum() else None
    middle = of_day["arrival"][of_day.height // 2 if worst is None else worst]
    times = ("departure", "planned_departure", "planned_arrival")
    return service_date, (
        runs.filter(col("route").is_in(corridor["other"].implode()), service_date=service_date)
        .select("run_id", "train_id", "route", LINE, *times, middle=pl.lit(middle, of_day.schema["arrival"]))
        .sort((col("departure") - col("middle")).abs(), "run_id")
        .head(MOST_RUNS)
        .collect()
    )


def _paths(phases: pl.LazyFrame, runs: pl.DataFrame, hindrances: pl.DataFrame) -> pl.DataFrame:
    """The runs' points in `time` and `position_m`, with the ends of their hindered stretches, marked `is_edge`."""
    first, last = (pl.lit(time) for time in runs["departure"].sort().gather([0, -1]))
    on_their_routes = phases.filter(col("route").is_in(runs["route"].unique().implode()))
    of_day = on_their_routes.filter(col("start").is_between(first - timedelta(hours=1), last + timedelta(days=1)))
    paths = trajectories(of_day, runs["run_id"], DRAWN_STEPS_PER_PHASE)
    points = (
        paths.points()
        .join(runs.select("run_id", "departure"), on="run_id")
        .select("run_id", "position_m", time=col("departure") + pl.duration(seconds=col("time_s")), is_edge=False)
    )
    edges = (hindrances.select("run_id", position_m=f"{end}_m", time=end, is_edge=True) for end in ("start", "end"))
    return pl.concat([points, *edges]).join(runs, on="run_id")


def _held(paths: pl.DataFrame, hindrances: pl.DataFrame) -> pl.DataFrame:
    behind = pl.format(" behind {}", "hindered_by").fill_null("")
    return (
        paths.join(hindrances.drop("route").with_row_index("path"), on="run_id")
        .filter(col("time").is_between("start", "end"))
        .with_columns(text=pl.format("{} lost {} s{}", "train_id", col("lost_s").round().cast(pl.Int64), behind))
    )


def _on_corridor(points: pl.DataFrame, corridor: pl.DataFrame) -> pl.DataFrame:
    """The points that lie on the corridor, with `corridor_m`."""
    # A train can stop a little beyond the end of its route.
    on_piece = col("position_m").is_between(col("other_start_m") - 3 * STEP_M, col("other_end_m") + 3 * STEP_M)
    return (
        points.with_row_index("point")
        .join(corridor.drop("route"), left_on="route", right_on="other", maintain_order="left_right")
        .filter(on_piece)
        .unique("point", keep="first")
        .with_columns(corridor_m=col("position_m") + col("offset_m"))
    )


def _planned(runs: pl.DataFrame, corridor: pl.DataFrame) -> pl.DataFrame:
    """Straight lines between the planned times, cut to the pieces that lie on the corridor."""
    share = col("position_m") / col("other_length_m")
    return (
        runs.drop_nulls(["planned_departure", "planned_arrival"])
        .join(corridor.drop("route"), left_on="route", right_on="other")
        .with_columns(position_m=pl.concat_list("other_start_m", "other_end_m"))
        .explode("position_m")
        .with_columns(
            time=col("planned_departure") + (col("planned_arrival") - col("planned_departure")) * share,
            corridor_m=col("position_m") + col("offset_m"),
        )
    )


def _trace(name: str, points: pl.DataFrame, zone: str, **style: object) -> Trace:
    """One line through the points of each `path`. A row without figures between two paths breaks the line."""
    starts_anew = (
        (col("path") != col("path").shift())
        | (col("time").diff() > LONGEST_DWELL)
        | (col("corridor_m").diff() < -10 * STEP_M)
    )
    parts = points.sort("path", "time", "corridor_m").select(
        "text",
        part=starts_anew.fill_null(False).cum_sum(),
        x=col("time").dt.convert_time_zone(zone).dt.strftime("%F %T"),
        y=(col("corridor_m") / 1000).cast(pl.Float32),
    )
    # Two routes can place their common station a little apart, which would draw a standing train as moving back.
    parts = parts.with_columns(col("y").cum_max().over("part"))
    parts = parts.filter(col("x").ne_missing(col("x").shift()) | (col("part") != col("part").shift()))
    drawn = pl.concat([parts, parts.select("part").unique()], how="diagonal").sort("part", maintain_order=True)
    labels = {text: plain(text) for text in parts["text"].unique()}
    return {
        "name": plain(name),
        "x": drawn["x"],
        "y": drawn["y"],
        "text": drawn["text"].replace(labels),
        "mode": "lines",
        "line": style,
        "hovertemplate": "%{text}<br>%{x}<extra></extra>",
    }
