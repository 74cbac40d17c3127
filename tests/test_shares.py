"""Steps that take the routes a share at a time give what they would for all routes at once."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.scoring import analyse, copy_of
from railcoast.assets import nightly  # noqa: F401, declares the steps
from railcoast.assets.steps import STEPS
from railcoast.pipeline import shares
from railcoast.pipeline.incremental import joining
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.settings.load import load_settings
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.runs import Phases, Runs
from railcoast.pipeline.tables.traffic import Hindrances, TurnTimes
from railcoast.pipeline.workers import Threads
from tests.incremental.folders import assert_same_tables

RUNS = pl.DataFrame({"route": ["C-D", "D-C", "C-D", "A-B", "A-B", "E-F"]})
PHASES = pl.DataFrame({"route": ["C-D", "D-C", "C-D", "A-B"], "duration_s": [1, 2, 4, 8]})


@pytest.mark.parametrize(("most_runs", "most_held"), [(1, 2), (4, 3), (100, 6)])
def test_each_route_is_seen_whole_and_once(most_runs, most_held, tmp_path, monkeypatch):
    monkeypatch.setattr(shares, "MOST_RUNS", most_runs)
    RUNS.write_parquet(Runs.path(tmp_path))
    PHASES.write_parquet(Phases.path(tmp_path))
    held = []

    def totals(runs, phases):
        held.append(runs.collect().height)
        durations = phases.group_by("route").sum()
        return runs.group_by("route").len().join(durations, on="route", how="left").sort("route").collect()

    found = shares.by_routes(Inputs(tmp_path, tmp_path, Settings(), Threads(2)), totals, Runs, Phases)
    assert found.rows() == [("A-B", 2, 8), ("C-D", 2, 5), ("D-C", 1, 2), ("E-F", 1, None)]
    assert max(held) == most_held


def test_a_route_too_long_for_a_share_goes_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(shares, "MOST_RUNS", 1)
    pl.DataFrame({"route": ["A-B", "B-A", "C-D", "C-D", "D-C", "D-C", "E-F"]}).write_parquet(Runs.path(tmp_path))
    side_by_side = []

    class Watched(Threads):
        def map(self, work, units):
            side_by_side.append([share.routes for share in units])
            return super().map(work, units)

    done = shares.for_each_share(Inputs(tmp_path, tmp_path, Settings(), Watched(2)), lambda share: share.routes[0])
    assert list(done) == ["A-B", "B-A", "C-D", "D-C", "E-F"]
    assert side_by_side == [[["A-B"], ["B-A"]], [["C-D"]], [["D-C"]], [["E-F"]]]


def test_on_a_line_with_dwells_small_shares_give_the_same_tables(tmp_path, monkeypatch):
    raw, _ = copy_of("mainline", tmp_path)
    inputs = Inputs(raw, analyse(raw), load_settings(raw), Threads(2))
    names = "process_times", "line_process_times", "allowances", "group_means", "traffic", "simulate_routes"

    def tables():
        return {table: table.conform(rows) for name in names for table, rows in STEPS[name].compute(inputs).items()}

    whole = tables()
    monkeypatch.setattr(shares, "MOST_ROUTES", 4)
    assert len(shares.shares_of(inputs)) >= 4
    assert [table for table, rows in whole.items() if rows.is_empty()] == [TurnTimes]  # no train turns on this line
    for table, rows in tables().items():
        assert_frame_equal(rows, whole[table])


def test_batches_that_are_joined_by_periods_and_by_tracks_give_the_same_tables(tmp_path, monkeypatch):
    raw, _ = copy_of("mainline", tmp_path)
    whole = analyse(raw, tmp_path / "whole")
    assert Hindrances.load(whole)["hindered_by"].count() > 20
    monkeypatch.setattr(joining, "RUNS_A_PERIOD", Runs.load(whole).height // 7)
    monkeypatch.setattr(joining, "BATCHES_AT_ONCE", 2)
    monkeypatch.setattr(shares, "MOST_ROUTES", 4)
    assert_same_tables(analyse(raw, tmp_path / "parts"), whole)
