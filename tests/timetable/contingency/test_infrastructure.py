import pytest

from railcoast.pipeline.timetable.contingency.benefits import annuity
from tests.timetable.contingency.corridors import SLOW, STATIONS, line, plan, rows, timetable, track_list

THREE = "Port Kirk Town"
SHUTTLE = {
    "stations": "station,role,platforms\nPort,boundary,2\nKirk,intercity,2\nTown,boundary,2",
    "tracks": "origin,destination,tracks,full_per_year\nPort,Kirk,2,0\nKirk,Town,2,5",
    "lines": timetable(line("Fast", "intercity", THREE, 0, 10, leg=10)),
    "passengers": "line,origin,destination,per_train\nFast,Port,Kirk,100\nFast,Kirk,Town,30",
}
PRICES = """
[prices]
passenger_hour = 10
switch_upkeep_per_year = 1000
switch_replacement = 25000
interest_rate = 0
[rule_of_thumb]
benefit_per_intercity = 3000
benefit_per_sprinter = 0
loss_per_intercity = 100
loss_per_sprinter = 0
"""


def switches(outcome):
    found = rows(outcome, "infrastructure", "colour switches")
    return [sum(number for colour, number in found if colour == wanted) for wanted in ("yellow", "red", "blue")]


def test_each_colour_adds_only_what_is_lacking(tmp_path):
    """A crossover at each end of Kirk to turn, another to pass a blocked track, and a siding."""
    assert switches(plan(tmp_path, **SHUTTLE)) == [4, 4, 1]
    layout = "station,towards,crossovers,reversing_sidings\nKirk,Port,2,1\nKirk,Town,1,0"
    assert switches(plan(tmp_path, **SHUTTLE, layout=layout)) == [0, 2, 0]


def test_a_blocked_platform_asks_for_blue_crossovers_if_no_other_plan_has(tmp_path):
    """The trains meet on the track from Kirk to Town, so that no partial blockage of it lets one pass."""
    outcome = plan(tmp_path, **SHUTTLE | {"lines": timetable(line("Fast", "intercity", THREE, 0, 10, 60, leg=10))})
    assert rows(outcome, "infrastructure", "switches scenarios", colour="blue")[0] == (2, ["platform Kirk"])


@pytest.mark.parametrize(("back", "expected"), [(10, (1, 1, "pass")), (2, (2, 1, "fail"))])
def test_the_regular_service_must_fit_the_platforms_that_are_left(tmp_path, back, expected):
    outcome = plan(tmp_path, **SHUTTLE | {"lines": timetable(line("Fast", "intercity", THREE, 0, back, leg=10))})
    found = rows(outcome, "feasibility", "value norm verdict", scenario="platform Kirk", check="platforms needed")
    assert found == [expected]


def test_one_siding_serves_two_points_either_way(tmp_path):
    outcome = plan(tmp_path, stations=STATIONS.replace("halt", "sprinter"))
    assert rows(outcome, "infrastructure", "station scenarios", colour="blue") == [("Kirk", ["late trains"])]


@pytest.mark.parametrize(("every", "sidings"), [(60, ["Kirk"]), (30, ["Mill", "Kirk", "Fen"])])
def test_freight_needs_a_siding_each_hour_or_each_half_hour(tmp_path, every, sidings):
    lines = timetable(SLOW, line("Coal", "freight", "Port Mill Kirk Fen Town", 0, 0, every, leg=25))
    found = rows(plan(tmp_path, lines=lines), "infrastructure", "station scenarios", colour="blue")
    assert [station for station, scenarios in found if scenarios == ["freight sidings"]] == sidings


def test_costs_and_benefits_by_hand(tmp_path):
    outcome = plan(tmp_path, PRICES, **SHUTTLE)

    def yellow(method, case="expected"):
        where = {"variant": "black + yellow", "method": method, "case": case}
        return rows(outcome, "cost_benefit", "benefit loss cost score", **where)[0]

    # Five times a year for 2.5 h, 400 passengers an hour from Port to Kirk and back are spared the capped hour.
    benefit = 5 * 2.5 * 400 * 10
    # Two switches on each side fail 0.36 times a year for 3 h, and cost the 400 and the 120 who pass them an hour.
    loss = 2 * 0.36 * 3 * (400 + 120) * 10
    cost = 4 * (1000 + 25000 / 25)
    assert yellow("detailed") == pytest.approx((benefit, loss, cost, (benefit - loss) / cost))
    assert yellow("detailed", "fewer blockages") == pytest.approx(
        (0.8 * benefit, loss, cost, (0.8 * benefit - loss) / cost)
    )
    # Two trains an hour keep half their route, and two pass each switch.
    assert yellow("rule of thumb") == pytest.approx((5 * 3000, 4 * 2 * 100, cost, (15000 - 800) / cost))


def test_the_cap_on_delay_is_a_setting(tmp_path):
    outcome = plan(tmp_path, "[norms]\ndelay_cap_min = 90", **SHUTTLE)
    assert rows(outcome, "scenarios", "delay_hours", scenario="full Kirk–Town") == [120 * 2.5 * 1.5]


def test_no_money_is_invented(tmp_path):
    outcome = plan(tmp_path, tracks=track_list(full_per_year=1))
    assert set(rows(outcome, "cost_benefit", "benefit loss cost score")) == {(None,) * 4}
    assert set(rows(outcome, "feasibility", "verdict", check="passenger delay")) == {"unknown"}


def test_annuity():
    assert annuity(0.04, 25) == pytest.approx(0.064012, abs=1e-6)
