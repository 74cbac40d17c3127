import polars as pl
import pytest
from polars.testing import assert_frame_equal

from railcoast.pipeline.settings import Settings
from railcoast.pipeline.tables.traffic import Conflicts
from railcoast.pipeline.traffic import hindrances
from railcoast.pipeline.traffic.conflicts import conflicts
from railcoast.pipeline.traffic.hindrances import find_hindrances, find_stretches, with_causes
from railcoast.pipeline.traffic.network import shared_track, stations_along
from tests.traffic.railway import run, together, tracks


@pytest.fixture(scope="module")
def free():
    return [run(f"free{hour}", "A-C", 3600 * hour, line="fast") for hour in (5, 6, 7)]


@pytest.fixture(scope="module")
def held():
    """It brakes 300 s after leaving, stands for 60 s at 12 km, and so loses 140 s."""
    return run("held", "A-C", 1000, halt_at_m=12_000, halt_s=60, line="fast")


def find(*some):
    runs, phases = together(*some)
    found = find_hindrances(
        find_stretches(runs, phases, tracks()), runs.lazy(), phases.lazy(), shared_track(tracks().lazy()), Settings()
    )
    return found, with_causes(runs, found)


def cause(*some):
    return find(*some)[1].filter(train_id="held").select("hindered_by", "lost_s").row(0)


def test_the_nearest_train_ahead_is_named_though_it_runs_another_route(free, held):
    near, far = run("near", "B-C", 1200, line="slow"), run("far", "B-C", 1150, line="slow")
    found, runs = find(*free, held, near, far)
    (stretch,) = found.to_dicts()
    assert (stretch["hindered_by"], stretch["compared_with"]) == ("near", "free_runs")
    assert stretch["lost_s"] == pytest.approx(140, abs=3)
    assert (stretch["start_m"], stretch["slowest_m"], stretch["end_m"]) == pytest.approx(
        (10_400, 12e3, 13_600), abs=300
    )
    assert runs.filter(pl.col("train_id") != "held").select("hindered_by", "lost_s").unique().rows() == [(None, 0)]


@pytest.mark.parametrize(
    "other",
    [("C-B", 1100), ("X-Y", 950), ("A-C", 1100), ("B-C", 1010), ("B-D", 1200)],
    ids=["oncoming", "on another line", "behind", "out of reach", "on the branch"],
)
def test_a_train_that_is_not_in_the_way_is_not_blamed(free, held, other):
    assert cause(*free, held, run("other", *other)) == (None, pytest.approx(140, abs=3))


def test_a_train_that_stands_at_the_platform_is_in_the_way_until_it_leaves():
    held = run("held", "A-B", 2000, halt_at_m=6500, halt_s=60)
    standing = run("standing", "A-B", 0)
    assert cause(held, standing, run("standing", "B-C", 2400))[0] == "standing"
    assert cause(held, standing)[0] is None


def test_a_slow_line_is_measured_against_its_own_free_runs(free):
    slow = [run(f"slow{hour}", "A-C", 3600 * hour, top_ms=20, line="slow") for hour in (8, 9, 10)]
    held = run("held", "A-C", 1000, halt_at_m=12_000, halt_s=60, top_ms=20, line="slow")
    assert cause(*free, *slow, held)[1] == pytest.approx(100, abs=3)


def test_a_line_that_never_ran_freely_is_measured_against_the_limits(held):
    assert find(held)[0].select("compared_with", "lost_s").rows() == [("limits", pytest.approx(140, abs=10))]


def test_the_size_of_the_chunks_changes_nothing(free, held, monkeypatch):
    later = run("later", "A-C", 90_000, halt_at_m=5000, halt_s=10, line="fast")
    some = (*free, held, later, run("near", "B-C", 1200), run("before", "A-B", 89_930))
    at_once, _ = find(*some)
    monkeypatch.setattr(hindrances, "STRETCHES_AT_ONCE", 1)
    assert at_once["hindered_by"].to_list() == ["near", "before"]
    assert_frame_equal(find(*some)[0], at_once)


def test_a_run_with_too_few_fixes_is_not_said_to_have_lost_nothing(free):
    runs = together(*free)[0].with_columns(reject_reasons=pl.Series([[], ["coverage"], ["late_arrival"]]))
    assert with_causes(runs, find(*free)[0])["lost_s"].to_list() == [0, None, 0]


def test_a_conflict_is_placed_between_stations_that_the_hindered_line_passes(free, held):
    found, runs = find(*free, held, run("near", "B-C", 1200, line="slow"))
    along = stations_along(shared_track(tracks().lazy()), runs.lazy())
    (conflict,) = Conflicts.conform(conflicts(found.lazy(), runs.lazy(), along, min_runs=4)).to_dicts()
    keys = ("line", "leading_line", "from_station", "to_station", "hindered_runs", "share")
    assert [conflict[key] for key in keys] == ["fast", "slow", "B", "C", 1, 0.25]
    assert conflict["daily_lost_s"] == pytest.approx(140, abs=3)
