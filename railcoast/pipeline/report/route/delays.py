"""Delays, and how long runs and dwells take."""

import numpy as np

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.listing import Listing
from railcoast.pipeline.report.page import Section
from railcoast.pipeline.report.plots import count_axis, figure, histogram, round_edges
from railcoast.pipeline.report.route.data import RouteData
from railcoast.pipeline.report.style import BLUE
from railcoast.pipeline.report.wording import MIN_PER_S, min_sec, minutes, whole
from railcoast.pipeline.tables.fits import ProcessTimes

EVENTS = ("departure", "arrival")
TAIL_SHARE = 0.01
PROCESSES = {"run": "Run", "dwell": "Dwell at the origin"}


def known_delays_section(data: RouteData) -> Section | None:
    """For a route with too little data, which needs no further section to say what else it lacks."""
    section = delays_section(data)
    return section if section.figures else None


def delays_section(data: RouteData) -> Section:
    delays_min = {event: data.runs[f"{event}_delay_s"] * MIN_PER_S for event in EVENTS}
    known = {event: values[np.isfinite(values)] for event, values in delays_min.items() if np.isfinite(values).any()}
    figures, text = [], "No delays are known: there is no timetable for these trains, and the feed gives none."
    if known:
        # One train that is hours late must not squeeze all others into a single bar.
        both = np.sort(np.concatenate(list(known.values())))
        tail = int(both.size * TAIL_SHARE)
        edges = round_edges(both[tail], both[-1 - tail], 40, narrowest=0.1)
        bars = {
            event: histogram("runs", values.clip(edges[0], edges[-1]), edges, BLUE) for event, values in known.items()
        }
        axis = count_axis(*bars.values())
        figures = [
            figure(_caption(event, known[event]), [trace], f"Delay at {event} (min)", "Runs", half=True, yaxis=axis)
            for event, trace in bars.items()
        ]
        text = "All runs count here, also the rejected ones. The outer bars include the few delays beyond them."
    times = [
        {
            "Process": PROCESSES[row["process"]],
            "Times measured": whole(row["count"]),
            "10% under": min_sec(row["p10_s"]),
            "Median": min_sec(row["p50_s"]),
            "90% under": min_sec(row["p90_s"]),
            "Planned": min_sec(row["planned_s"]),
        }
        for row in data.rows[ProcessTimes]
    ]
    return Section("Delays", text, figures, [Listing("How long it takes (min:s)", times)])


def _caption(event: str, delays_min: np.ndarray) -> str:
    median = minutes(float(np.median(delays_min)) / MIN_PER_S)
    return f"At {event}: median {median} min over {counted(delays_min.size, 'run')}"
