import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.generated.runs import STEPS, night, phases, runs, unrelated_runs
from railcoast.pipeline.tables.fits import DriverTypes, FilterFunnel, PhaseSummary, ProcessTimes

COURSE = [("accelerate", 71.3, 20.1), ("cruise", 99.7, 20.3), ("accelerate", 50.9, 33.3), ("brake", 61.1, 0)]


def test_the_order_of_rows_and_other_routes_change_nothing(tmp_path):
    of_runs = unrelated_runs(np.random.default_rng(1), routes=3, each=400)
    of_phases, advice = phases(of_runs, COURSE), {"advised_coast_m": {"0-B": 25_000}}
    tables = night(tmp_path, of_runs, of_phases, **advice)
    assert set(tables) == {table for step in STEPS for table in step.writes}

    shuffled = (
        frame.filter(pl.col("route") != "2-B").sample(fraction=1, shuffle=True, seed=1)
        for frame in (of_runs, of_phases)
    )
    for table, frame in night(tmp_path, *shuffled, **advice).items():
        assert len(frame)
        assert_frame_equal(frame, tables[table].filter(pl.col("route") != "2-B"), check_exact=True)


def test_no_runs_give_empty_tables(tmp_path):
    nothing = runs(1).clear()
    assert {len(frame) for frame in night(tmp_path, nothing, phases(nothing, COURSE)).values()} == {0}


@pytest.mark.parametrize("columns", [{"reject_reasons": [["coverage"]] * 12}, {"style": None}])
def test_a_route_without_usable_runs_is_still_accounted_for(tmp_path, columns):
    of_runs = runs(12, **columns)
    tables = night(tmp_path, of_runs, phases(of_runs, COURSE))
    assert tables[FilterFunnel]["runs_in"][0] == 12
    assert tables[ProcessTimes]["p10_s"].to_list() == [1300]
    assert tables[DriverTypes].select("class_runs", "enough").rows() == [(0, False)] * 2
    assert "style" not in tables[PhaseSummary]["grouping"]
