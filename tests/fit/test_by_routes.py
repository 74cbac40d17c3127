import polars as pl
import pytest

from railcoast.pipeline.fit import by_routes as module
from railcoast.pipeline.fit.by_routes import by_routes

RUNS = pl.LazyFrame({"route": ["C-D", "D-C", "C-D", "A-B", "A-B", "E-F"]})
PHASES = pl.LazyFrame({"route": ["C-D", "D-C", "C-D", "A-B"], "duration_s": [1, 2, 4, 8]})


@pytest.mark.parametrize(("runs_at_once", "most_held"), [(1, 2), (4, 3), (100, 6)])
def test_each_route_is_seen_whole_and_once(runs_at_once, most_held, monkeypatch):
    monkeypatch.setattr(module, "RUNS_AT_ONCE", runs_at_once)
    held = []

    def totals(runs, phases):
        held.append(runs.collect().height)
        durations = phases.group_by("route").sum()
        return runs.group_by("route").len().join(durations, on="route", how="left").sort("route").collect()

    found = by_routes(totals, RUNS, PHASES, threads=2)
    assert found.rows() == [("A-B", 2, 8), ("C-D", 2, 5), ("D-C", 1, 2), ("E-F", 1, None)]
    assert max(held) == most_held
