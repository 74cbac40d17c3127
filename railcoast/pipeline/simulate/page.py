"""The page of `simulate` and of `advise`."""

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from railcoast.pipeline.report import plots
from railcoast.pipeline.report.page import Page, Section
from railcoast.pipeline.report.plots import Figure, Trace
from railcoast.pipeline.report.style import BLUE, GREY, INK, PHASE_COLOURS, SERIES, STYLE_COLOURS, plain
from railcoast.pipeline.report.wording import KM_PER_M, KMH_PER_MS, MIN_PER_S, km
from railcoast.pipeline.simulate.summary import by_type, card_table, findings, mean, tenths, type_table

if TYPE_CHECKING:
    from railcoast.pipeline.simulate.results import Simulation

ALONG = "Position (km)"
MOST_RUNS_IN_BAND = 2000


def page(result: "Simulation") -> Page:
    runs = result.runs
    if result.advice is not None:
        title, sections = "Coasting advice", [_card(result.advice), *_one_run(result)]
    elif runs.height == 1:
        title, sections = "Simulated run", _one_run(result)
    else:
        title, sections = "Simulated drivers", _population(result)
    if result.assumed:
        sections.append(Section("Assumed", items=result.assumed))
    median = "Median running" if runs.height > 1 else "Running"
    headlines = [
        (f"{median} time", clock(runs["running_time_s"].to_numpy())),
        ("Mean net energy" if runs.height > 1 else "Net energy", f"{tenths(mean(runs, 'energy_kwh'))} kWh"),
        *([] if _is_fastest(result) else [("Fastest run", clock(result.fastest["time_s"][-1]))]),
    ]
    subtitle = f"{result.consist} on {result.route}, {km(result.track['position_m'][-1])} km"
    return Page(title, list(findings(result)), sections, subtitle, headlines)


def clock(seconds: object) -> str:
    """The median, in minutes and seconds.

    >>> clock(1540.6)
    '25:41 min'
    """
    return "{}:{:02} min".format(*divmod(round(float(np.median(np.asarray(seconds)))), 60))


def _is_fastest(result: "Simulation") -> bool:
    return result.profiles.equals(result.fastest)


def _fastest(result: "Simulation", column: str, scale: float = 1) -> list[Trace]:
    """The fastest run as a backdrop, unless it is the run that is shown."""
    trace = plots.line(
        "fastest run", result.fastest["position_m"] * KM_PER_M, result.fastest[column] * scale, GREY, 1.5
    )
    return [] if _is_fastest(result) else [trace]


def _card(advice: pl.DataFrame) -> Section:
    text = (
        "Accelerate fully, use no traction above the cruising speed or within a coasting stretch, "
        "and brake only for limits and stops."
    )
    return Section("Card", text, tables=[card_table(advice)])


def _one_run(result: "Simulation") -> list[Section]:
    run = result.profiles
    position_km, speed_kmh = run["position_m"].to_numpy() * KM_PER_M, run["speed_ms"].to_numpy() * KMH_PER_MS
    phases = []
    for phase, colour in PHASE_COLOURS.items():
        # A point also ends the stretch before it, so that the colours join.
        own = ((run["phase"] == phase) | (run["phase"].shift() == phase).fill_null(False)).to_numpy()
        if phase != "standstill" and own.any():
            phases.append(plots.line(phase, position_km, np.where(own, speed_kmh, np.nan), colour, 2.5))
    energy = [*_fastest(result, "energy_kwh"), plots.line("this run", position_km, run["energy_kwh"], BLUE)]
    figures = [
        _speed("Speed, coloured by phase", result, phases),
        plots.figure("Net energy so far", energy, ALONG, "Energy (kWh)", half=True),
        _height(result),
    ]
    return [Section("Along the track", figures=figures)]


def _population(result: "Simulation") -> list[Section]:
    points = result.profiles["run"].search_sorted(1)
    shown = result.profiles.head(points * MOST_RUNS_IN_BAND)
    ordered_kmh = np.sort(shown["speed_ms"].to_numpy().reshape(-1, points).T * KMH_PER_MS)
    position_km = shown["position_m"][:points] * KM_PER_M
    low, median, high = (ordered_kmh[:, int(share * ordered_kmh.shape[1])] for share in (0.1, 0.5, 0.9))
    spread = [plots.band("10% to 90%", position_km, low, high, BLUE), plots.line("median", position_km, median, BLUE)]

    time_min = result.runs["running_time_s"].to_numpy() * MIN_PER_S
    edges = plots.round_edges(time_min.min(), time_min.max(), 40, 0.01)
    bars, dots = [], []
    for place, (name, own) in enumerate(by_type(result.runs).items()):
        colour, own_min = STYLE_COLOURS.get(name, SERIES[place % len(SERIES)]), own["running_time_s"] * MIN_PER_S
        some = plots.spread_evenly(own.height)
        bars.append(plots.histogram(plain(name), own_min.to_numpy(), edges, colour))
        dots.append(plots.dots(plain(name), own_min[some], own["energy_kwh"][some], colour))
    times = "Running time (min)"
    figures = [
        plots.figure("Running times", bars, times, "Runs", half=True, barmode="stack"),
        plots.figure("Energy against running time", dots, times, "Net energy (kWh)", half=True),
    ]
    return [
        Section("Along the track", figures=[_speed("Speed of the runs", result, spread), _height(result, half=False)]),
        Section("By type of driver", figures=figures, tables=[type_table(result.runs)]),
    ]


def _speed(caption: str, result: "Simulation", traces: list[Trace]) -> Figure:
    position_km = result.fastest["position_m"] * KM_PER_M
    behind = _fastest(result, "speed_ms", KMH_PER_MS)
    if result.track["limit_ms"].count():
        limit_kmh = result.fastest["limit_ms"] * KMH_PER_MS
        behind.append(plots.line("limit", position_km, limit_kmh, INK, 1, dash="dot", shape="hv"))
    return plots.figure(caption, [*behind, *traces], ALONG, "Speed (km/h)", yaxis={"rangemode": "tozero"})


def _height(result: "Simulation", half: bool = True) -> Figure:
    height = plots.line("height", result.track["position_m"] * KM_PER_M, result.track["height_m"], INK, 1.5)
    return plots.figure("Height", [height], ALONG, "Height (m)", half=half, **({} if half else {"height": 200}))
