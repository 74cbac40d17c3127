"""Delays, and how long runs and dwells take."""

import numpy as np

from pipeline.report.listing import Listing
from pipeline.report.page import Section
from pipeline.report.plots import Figure, figure, histogram, round_edges
from pipeline.report.route.data import RouteData
from pipeline.report.style import BLUE
from pipeline.report.wording import MIN_PER_S, counted, minutes, whole
from pipeline.tables.fits import ProcessTimes

EVENTS = ("departure", "arrival")
TAIL_SHARE = 0.01
PROCESSES = {"run": "Running time", "dwell": "Dwell before it"}


def delays_section(data: RouteData) -> Section:
    delays_min = {event: data.runs[f"{event}_delay_s"] * MIN_PER_S for event in EVENTS}
    known = {event: values[np.isfinite(values)] for event, values in delays_min.items() if np.isfinite(values).any()}
    figures, text = [], "No delays are known: there is no timetable for these trains, and the feed gives none."
    if known:
        # One train that is hours late must not squeeze all others into a single bar.
        both = np.sort(np.concatenate(list(known.values())))
        tail = int(both.size * TAIL_SHARE)
        edges = round_edges(both[tail], both[-1 - tail], 40, narrowest=0.1)
        figures = [_delays(event, values, edges) for event, values in known.items()]
        text = "All runs count here, also the rejected ones. The outer bars include the few delays beyond them."
    times = [
        {
            "Minutes": PROCESSES[row["process"]],
            "Measured": whole(row["count"]),
            "10% under": minutes(row["p10_s"]),
            "Median": minutes(row["p50_s"]),
            "90% under": minutes(row["p90_s"]),
            "Planned": minutes(row["planned_s"]),
        }
        for row in data.rows[ProcessTimes]
    ]
    return Section("Delays", text, figures, [Listing("", times)])


def _delays(event: str, delays_min: np.ndarray, edges: np.ndarray) -> Figure:
    bars = histogram("runs", delays_min.clip(edges[0], edges[-1]), edges, BLUE)
    median = minutes(float(np.median(delays_min)) / MIN_PER_S)
    caption = f"At {event}: median {median} min over {counted(delays_min.size, 'run')}"
    return figure(caption, [bars], f"{event.capitalize()} delay (min)", "Runs", half=True)
