"""A small railway: A, B and C lie 10 km apart going east, D branches off at B, and X and Y lie on another line."""

import numpy as np
import polars as pl

from benchmarks.generated.runs import START, after, phases, runs

PLACES_KM = {"A": (0, 0), "B": (10, 0), "C": (20, 0), "D": (10, -10), "X": (0, 1), "Y": (20, 1)}
ROUTES = ("A-B", "B-C", "A-C", "C-B", "B-A", "B-D", "X-Y")
KM_PER_DEGREE = 111.32
TOP_MS, RATE_MS2 = 40, 0.5


def tracks():
    parts = []
    for route in ROUTES:
        start, end = (np.array(PLACES_KM[station]) for station in route.split("-"))
        east, north = np.linspace(start, end, 3).T / KM_PER_DEGREE
        position_m = np.linspace(0, 1000 * np.linalg.norm(end - start), 3)
        parts.append(pl.DataFrame({"route": route, "position_m": position_m, "lat": north, "lon": east}))
    return pl.concat(parts).with_columns(limit_ms=float(TOP_MS))


def driving(length_m, halt_at_m=None, halt_s=0, top_ms=TOP_MS):
    """Phases from stop to stop. A halt on the way costs `halt_s` and `top_ms / RATE_MS2`."""
    if halt_at_m:
        onward = driving(length_m - halt_at_m, top_ms=top_ms)
        return [*driving(halt_at_m, top_ms=top_ms), ("standstill", halt_s, 0), *onward]
    change_s = top_ms / RATE_MS2
    return [("accelerate", change_s, top_ms), ("cruise", length_m / top_ms - change_s, top_ms), ("brake", change_s, 0)]


def run(train_id, route, departure_s, *, halt_at_m=None, halt_s=0, top_ms=TOP_MS, **columns):
    """One run and its phases."""
    origin, destination = route.split("-")
    length_m = 1000 * np.linalg.norm(np.subtract(PLACES_KM[origin], PLACES_KM[destination]))
    stretches = [(name, float(s), float(ms)) for name, s, ms in driving(length_m, halt_at_m, halt_s, top_ms)]
    row = runs(
        1,
        run_id=f"{train_id}_{departure_s}",
        train_id=train_id,
        origin=origin,
        destination=destination,
        departure=after(pl.lit(START), pl.lit(departure_s)),
        running_time_s=sum(seconds for _, seconds, _ in stretches),
        reject_reasons=pl.lit(["hindered"] if halt_at_m else [], pl.List(pl.String)),
        **columns,
    )
    return row, phases(row, stretches)


def together(*some):
    """The runs and the phases of several calls of `run`."""
    return tuple(pl.concat(frames) for frames in zip(*some, strict=True))
