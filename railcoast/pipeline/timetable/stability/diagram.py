"""The time-distance diagram, with a circuit marked."""

from collections.abc import Iterator
from math import ceil, floor
from typing import Any

import numpy as np
import polars as pl

from railcoast.pipeline.report.style import BLUE, GREEN, GREY, PURPLE, RED, SKY, plain, translucent
from railcoast.pipeline.timetable.periodic.model import MINUTE_S
from railcoast.pipeline.timetable.periodic.skipped import Skipped, with_skipped
from railcoast.pipeline.timetable.stability.analysis import Stability
from railcoast.pipeline.timetable.stability.network import WITHIN_TRAIN, at

LINE_COLOURS = (BLUE, GREEN, PURPLE, SKY)
MAX_CORRIDORS = 3
MAX_PERIODS = 5
MAX_RUNS = 3_000
MAX_STATIONS = 60


def time_distance(result: Stability) -> list[dict[str, Any]]:
    """One diagram for each trip's corridor that the worst circuit uses; none without stations and planned times."""
    if not result.network.has_plan:
        return []
    moves = _moves(result)
    circuit = moves[result.circuits["activities"].head(1).explode().drop_nulls()]
    # Lay the circuit out along the time axis: each activity starts where the one before it ends.
    circuit = circuit.with_columns(
        start_s=pl.col("start_s").first() + pl.col("planned_s").cum_sum() - pl.col("planned_s")
    )
    trains = moves.filter(pl.col("kind").is_in(WITHIN_TRAIN)).drop_nulls(["start", "end"])
    skipped = result.network.pattern.timetable.skipped if result.network.pattern else {}
    return [_figure(result, trains, circuit, corridor) for corridor in _corridors(trains, circuit, skipped)]


def chains(moves: pl.DataFrame) -> list[pl.DataFrame]:
    """Activities with `source` and `target`, strung together as far as each leads to the next."""
    sources, targets = moves["source"].to_list(), moves["target"].to_list()
    leaving, reached = {event: row for row, event in enumerate(sources)}, set(targets)
    rows_of = []
    for event in sorted(sources, key=reached.__contains__):
        rows = []
        while event in leaving:
            rows.append(leaving.pop(event))
            event = targets[rows[-1]]
        rows_of.append(rows)
    return [moves[rows] for rows in sorted(filter(None, rows_of), key=len, reverse=True)[:MAX_RUNS]]


def _moves(result: Stability) -> pl.DataFrame:
    events = result.network.events
    return result.network.activities.select(
        "source",
        "target",
        "kind",
        "minimum_s",
        result.activities["planned_s"],
        result.activities["label"],
        line=at(events, "line", "source").fill_null("trains"),
        start=at(events, "station", "source"),
        end=at(events, "station", "target"),
        start_s=at(events, "planned_s", "source"),
        distance_m=(at(events, "position_m", "target") - at(events, "position_m", "source")).abs(),
    )


def _corridors(trains: pl.DataFrame, circuit: pl.DataFrame, skipped: Skipped) -> Iterator[pl.DataFrame]:
    """The runs of the trip that covers most of the circuit, then of the one that covers most of the rest."""
    trips = [
        runs
        for chain in chains(trains)
        if (runs := chain.filter(pl.col("start") != pl.col("end")).head(MAX_STATIONS)).height
    ]
    wanted = set(circuit.select("start", "end").rows())
    for drawn in range(MAX_CORRIDORS if trips else 0):
        stations = [set(with_skipped([trip["start"][0], *trip["end"]], skipped)) for trip in trips]
        covered = [{leg for leg in wanted if set(leg) <= along} for along in stations]
        best = max(range(len(trips)), key=lambda index: len(covered[index]))
        if covered[best] or not drawn:
            yield _through_every_station(trips[best], skipped)
        wanted -= covered[best]


def _through_every_station(runs: pl.DataFrame, skipped: Skipped) -> pl.DataFrame:
    """Each run cut into equal parts at the stations that it passes, so that the trains that stop there can be drawn."""
    stations = [with_skipped(leg, skipped) for leg in runs.select("start", "end").rows()]
    parts = runs.with_columns(end=pl.Series([along[1:] for along in stations]))
    return parts.with_columns(pl.col("minimum_s", "distance_m") / pl.col("end").list.len()).explode("end")


def _figure(result: Stability, trains: pl.DataFrame, circuit: pl.DataFrame, corridor: pl.DataFrame) -> dict[str, Any]:
    period_s, names = result.network.period_s, result.network.names
    in_km = not corridor["distance_m"].has_nulls()
    lengths = corridor["distance_m"] / 1000 if in_km else corridor["minimum_s"].clip(1) / MINUTE_S
    position = {corridor["start"][0]: 0.0}
    for station, along in zip(corridor["end"], lengths.cum_sum(), strict=True):
        position.setdefault(station, along)
    ends_s = (circuit["start_s"] + circuit["planned_s"]).to_list()
    periods = min(MAX_PERIODS, max(1, ceil(max(ends_s, default=0) / period_s + 0.01)))

    trains, circuit = (
        frame.filter(pl.col("start").is_in(list(position)) & pl.col("end").is_in(list(position)))
        for frame in (trains, circuit)
    )
    trains = trains.head(MAX_RUNS)
    earlier = min(MAX_PERIODS, floor(max(trains["planned_s"]) / period_s) + 1)
    repeats = trains.join(pl.DataFrame({"shift_s": np.arange(-earlier, periods + 1) * period_s}), how="cross")
    data = list(_trains(repeats.with_columns(pl.col("start_s") + pl.col("shift_s")), circuit, position))
    if circuit.height:
        marked = {"name": "worst circuit", "line": {"color": RED, "width": 4}, "legendrank": 0}
        data.append({**_segments(circuit, position), **marked, "mode": "lines+markers", "marker": {"size": 7}})
    labels = [names.get(station, station) for station in position]
    spacing = "distance" if in_km else "running time"
    layout = {
        "title": {"text": plain(f"{labels[0]}–{labels[-1]}, with the stations spaced by {spacing}")},
        "height": max(380, 150 + 26 * len(position)),
        "xaxis": {"title": {"text": "Minutes"}, "range": [-period_s / MINUTE_S / 50, periods * period_s / MINUTE_S]},
        "yaxis": {"tickvals": list(position.values()), "ticktext": list(map(plain, labels)), "autorange": "reversed"},
        "showlegend": True,
    }
    return {"data": data, "layout": layout}


def _trains(moves: pl.DataFrame, circuit: pl.DataFrame, position: dict[str, float]) -> Iterator[dict[str, Any]]:
    """Each line in its own colour. Where those run out, the circuit's lines get them and the rest are grey."""
    lines = moves["line"].unique(maintain_order=True)
    if len(lines) > len(LINE_COLOURS):
        lines = lines.filter(lines.is_in(circuit["line"].implode())).head(len(LINE_COLOURS))
    groups = [("other lines", moves.filter(~pl.col("line").is_in(lines.implode())), translucent(GREY, 0.5))]
    groups += [(line, moves.filter(line=line), colour) for line, colour in zip(lines, LINE_COLOURS, strict=False)]
    for name, runs, colour in groups:
        if runs.height:
            yield {**_segments(runs, position), "name": plain(name), "line": {"color": colour, "width": 1.3}}


def _segments(moves: pl.DataFrame, position: dict[str, float]) -> dict[str, Any]:
    rows = moves.select("start_s", "planned_s", "start", "end", "label").rows()
    return {
        "type": "scatter",
        "mode": "lines",
        "x": [
            x for start_s, planned_s, *_ in rows for x in (start_s / MINUTE_S, (start_s + planned_s) / MINUTE_S, None)
        ],
        "y": [y for _, _, start, end, _ in rows for y in (position[start], position[end], None)],
        "text": [text for *_, label in rows for text in (plain(label), plain(label), "")],
        "hovertemplate": "%{text}<br>minute %{x:.1f}<extra></extra>",
    }
