"""Section B–C blocked, as in appendix 9.8 of the manual."""

import shutil

import pytest

from railcoast.pipeline.timetable.contingency.tool import plan_contingency
from tests.support import ROOT
from tests.timetable.contingency.corridors import rows

EXAMPLE = ROOT / "examples/contingency"
pytestmark = pytest.mark.xdist_group("worked example")


@pytest.fixture(scope="module")
def blocked():
    outcome = plan_contingency(EXAMPLE)
    return lambda table, columns, **where: rows(outcome, table, columns, scenario="full B–C", **where)


def test_the_detour_from_a_to_c_adds_45_minutes(blocked):
    found = blocked("detours", "direct_min detour_min extra_min via taken", origin="A", destination="C")
    assert found == [(17, 62, 45, ["West", "North"], True)]


def test_intercity_passengers_go_round_and_sprinter_passengers_wait_90_minutes(blocked):
    found = blocked("passenger_delays", "line outcome delay_min", origin="A", destination="C")
    assert found == [("110", "detour", 45), ("220", "detour", 45), ("550", "waits", 90)]


def test_900_passengers_need_two_trains_and_500_need_one(blocked):
    tests = blocked("capacity", "station trains_per_hour occupancy needed", line="110")
    assert [(station, trains, round(share, 3), needed) for station, trains, share, needed in tests] == [
        ("A", 1, 1.286, False),
        ("A", 2, 0.643, True),
        ("C", 1, 0.714, True),
        ("C", 2, 0.357, False),
    ]


def test_the_long_sprinter_line_takes_over_a_train_of_the_short_one(blocked):
    assert blocked("capacity", "line trains_per_hour", station="B", needed=True) == [("550", 1), ("660", 2)]
    assert blocked("services", "line trains_per_hour", destination="B", action="turns") == [("550", 2), ("660", 1)]


def test_turns(blocked):
    times = "arrival_min departure_min turn_min"
    assert blocked("turns", times, station="A") == [(9, 21, 12), (39, 51, 12)]
    assert blocked("turns", times, station="B") == [(3, 12, 9), (18, 42, 24), (48, 57, 9)]
    assert sorted(blocked("turns", "turn_min", station="C")) == [24, 24, 30, 30, 46]


def test_tracks_by_count_and_by_the_pattern(blocked):
    columns = "standard_turns standard_tracks standard_approach_min turns tracks"
    assert blocked("turning_tracks", columns, station="B") == [(4, 1, 24, 3, 1)]
    assert blocked("turning_tracks", columns, station="C") == [(8, 2, 48, 5, 4)]


def test_crew_controllers_follow_the_manuals_formula(blocked):
    assert blocked("feasibility", "value verdict", check="crew controllers") == [(pytest.approx(4 / 2 + 4 / 3), "pass")]


def test_without_the_planners_choice_a_shorter_turn_is_found(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "corridor", ignore=shutil.ignore_patterns("keep.csv"))
    assert rows(
        plan_contingency(folder), "turns", "turn_min", scenario="full B–C", station="C", arriving_line="550"
    ) == [16]
