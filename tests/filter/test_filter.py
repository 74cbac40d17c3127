"""Which runs are rejected, and why."""

from datetime import date, timedelta

import polars as pl
import pytest
from polars import col

from benchmarks.generated.tracks import flat
from benchmarks.scoring import analyse
from railcoast.pipeline.tables.routes import Restrictions, Routes
from railcoast.pipeline.tables.runs import Runs
from tests.journeys import NOON, journey, leg, night, wait

STATIONS = {"A": 0, "B": 12_000}
STOCK = "consist,cars,mass_kg,length_m,rotating_mass_factor,max_force_n,max_power_w\nX6,6,390000,160,1.06,3e5,3e6\n"
FREE = leg(12_000)
# Down to 36 km/h half way, and up again.
CHECKED = [(50, 0.6), (150, 0), (40, -0.5), (30, 0), (100 / 3, 0.6), (136.1, 0), (60, -0.5)]
# The same dip within the last 1,700 m, where gentle drivers already brake for the station.
CHECKED_LATE = [(50, 0.6), (291.4, 0), (36, -0.5), (50 / 3, 0.6), (45.5, 0), (44, -0.5)]
GENTLE = [(50, 0.6), (300, 0), (150, -0.2)]


def reasons(folder, *plans, edit=lambda fixes: fixes, files=None):
    journeys = [
        edit(journey(wait(60), plan, wait(60), train=str(n), start=NOON + timedelta(minutes=15 * n)))
        for n, plan in enumerate(plans)
    ]
    return Runs.load(night(folder, *journeys, stations=STATIONS, files=files))["reject_reasons"].to_list()


def test_braking_under_the_learnt_floor_is_hindrance_and_coasting_under_it_is_not(tmp_path):
    found = reasons(tmp_path, *[FREE] * 6, CHECKED, leg(12_000, coast_s=250))
    assert found == [[]] * 6 + [["hindered"], []]


def test_a_signal_check_on_the_approach_is_hindrance_even_when_most_trains_meet_it(tmp_path):
    assert reasons(tmp_path, FREE, FREE, GENTLE, *[CHECKED_LATE] * 5) == [[]] * 3 + [["hindered"]] * 5


@pytest.mark.parametrize("column", ["line", "consist"])
def test_a_slow_line_is_judged_by_its_own_floor(tmp_path, column):
    def name(fixes):
        return fixes.with_columns(pl.lit("fast" if fixes["speed_ms"].max() > 20 else "slow").alias(column))

    slow_and_checked = [(30, 0.6), (250, 0), (24, -0.5), (30, 0), (20, 0.6), (333.2, 0), (36, -0.5)]
    found = reasons(tmp_path, *[FREE] * 5, *[leg(12_000, top_ms=18)] * 5, slow_and_checked, edit=name)
    assert found == [[]] * 10 + [["hindered"]]


def test_with_few_runs_no_floor_is_learnt_and_the_route_says_so(tmp_path):
    assert reasons(tmp_path, FREE, CHECKED) == [[], []]
    route = Routes.load(tmp_path / "out").row(0, named=True)
    assert route["floor_source"] == "none"
    assert any("speed floor" in text for text in route["assumed"])


def test_a_floor_of_the_users_own_replaces_the_learnt_one(tmp_path):
    files = {"floors/A-B.csv": "position_m,floor_kmh\n2000,100\n10000,100\n"}
    assert reasons(tmp_path, FREE, leg(12_000, top_ms=26), files=files) == [[], ["hindered"]]


def test_every_rule_that_a_run_fails_is_listed(tmp_path):
    def spoil(fixes):
        late = fixes.with_columns(consist=pl.lit("other"), delay_s=400)
        return late.filter(~col("along_m").is_between(2000, 10_000))

    found = reasons(tmp_path, FREE, edit=spoil, files={"rolling_stock.csv": STOCK})
    assert found == [["consist", "late_departure", "late_arrival", "coverage"]]


@pytest.mark.parametrize(("given", "published"), [("x6", "X6"), (None, None)])
def test_a_consist_in_other_letter_case_or_none_at_all_rejects_no_run(tmp_path, given, published):
    def name(fixes):
        return fixes.with_columns(consist=pl.lit(given, pl.String))

    assert reasons(tmp_path, FREE, edit=name, files={"rolling_stock.csv": STOCK}) == [[]]
    run = Runs.load(tmp_path / "out").row(0, named=True)
    assert (run["consist"], run["energy_kwh"] is None) == (published, published is None)


def test_a_temporary_restriction_is_named_with_place_speed_and_dates(tmp_path):
    dates = {"first_date": date(2024, 3, 6), "last_date": date(2024, 3, 8)}
    raw, _ = flat(tmp_path, runs=10, restriction={"from_km": 7, "to_km": 8, "limit_kmh": 60, **dates})
    there, back = Restrictions.load(analyse(raw)).to_dicts()
    assert (there["route"], back["route"]) == ("A-B", "B-A")
    for found, start_m in ((there, 7000), (back, 16_000)):
        assert {name: found[name] for name in dates} == dates
        assert not found["ongoing"]
        assert (found["start_m"], found["end_m"]) == pytest.approx((start_m, start_m + 1000), abs=300)
        assert found["speed_ms"] * 3.6 == pytest.approx(60, abs=6)
