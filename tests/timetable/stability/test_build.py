"""From lines and rules to activities."""

import polars as pl
import pytest

from railcoast.pipeline.errors import InputError
from tests.timetable.stability.networks import LINES, SHUTTLE, analysed, measured, of_kind, said

CROSSING = LINES + "S,A,,0\nS,B,14,15\nS,C,25,\nS,C,,34\nS,B,44,45\nS,A,59,\n"
SINGLE = 'period_min = 30\nsingle_track = [["A", "C"]]\n'
TWO_LINES = SHUTTLE + "T,A,,3\nT,B,14,\nT,B,,20\nT,A,31,\n"
BRANCH = SHUTTLE + "T,B,,14\nT,C,24,\nT,C,,55\nT,B,5,\n"
CHANGE = '[[connections]]\nstation = "B"\nfrom_line = "S"\nto_line = "T"\n'
DELAYS_S = [10.0 * step for step in range(9)]


def test_a_shuttle_has_its_stock_circuit_from_assumed_times(tmp_path):
    outcome = analysed(tmp_path, SHUTTLE, "period_min = 30")
    assert outcome["circuits"]["periods", "cycle_time_s"].rows() == [(1, pytest.approx(2 * 571.4 + 2 * 240))]
    assert set(outcome["activities"]["basis"]) == {"assumed"}


def test_turning_times_follow_the_rules(tmp_path):
    rules = 'busy_termini = ["A"]\n[[turns]]\nstation = "B"\nline = "S"\nminimum_s = 200'
    turns = of_kind(analysed(tmp_path, SHUTTLE, rules), "turn", "minimum_s", "planned_s", "basis")
    assert turns == [(200, 300, "given"), (300, 2100, "assumed")]


def test_stock_can_change_lines(tmp_path):
    rules = "".join(f'[[turns]]\nstation = "B"\nline = "{a}"\ninto = "{b}"\n' for a, b in ("ST", "TS"))
    turns = of_kind(analysed(tmp_path, TWO_LINES, rules), "turn", "label", "planned_s")
    assert turns[2:] == [("turn at B (S to T)", 600), ("turn at B (T to S)", 3660)]


def test_trains_wait_for_each_other_at_a_crossing_station(tmp_path):
    outcome = analysed(tmp_path, CROSSING, SINGLE + 'crossing_stations = ["B"]\nlevel_crossings = ["B"]')
    crossings = of_kind(outcome, "crossing", "label", "planned_s", "minimum_s")
    assert crossings == [("crossing at A (S)", 60, 0), *[("crossing at B (S)", 60, 30)] * 2]
    assert outcome["circuits"]["route", "cycle_time_s"].row(0) == ("A–B–A", 2 * 800 + 30)


def test_an_hour_of_two_half_hours_has_the_same_slack(tmp_path):
    rules = SINGLE + 'crossing_stations = ["B"]'
    half = analysed(tmp_path, CROSSING, rules)
    repeated = CROSSING.replace("\n", ",30\n").replace(",30", ",every_min", 1)
    whole = analysed(tmp_path, repeated, rules, period_min=60)
    assert whole["circuits"]["slack_share"][0] == pytest.approx(half["circuits"]["slack_share"][0])


def test_trains_that_meet_on_single_track_are_a_conflict(tmp_path):
    outcome = analysed(tmp_path, CROSSING, SINGLE)
    assert outcome["circuits"]["verdict"][0] == "unstable"
    assert min(of_kind(outcome, "crossing", "planned_s")) < (0,)
    assert "does not die out" in said(outcome)


def test_followers_keep_a_headway_at_both_ends(tmp_path):
    headways = of_kind(analysed(tmp_path, TWO_LINES), "headway", "planned_s", "minimum_s")
    assert headways[:4] == [(180, 120), (240, 120), (300, 120), (360, 120)]
    apart = '[[headways]]\nstations = ["A", "B"]\nminimum_s = 0'
    assert not of_kind(analysed(tmp_path, TWO_LINES, apart), "headway", "planned_s")


def test_an_activity_under_its_minimum_keeps_its_period_and_is_reported(tmp_path):
    outcome = analysed(tmp_path, TWO_LINES, "headway_s = 200")
    assert outcome["activities"].sort("slack_s")["label", "periods", "slack_s"].row(0) == (
        "headway at A (S to T)",
        0,
        -20,
    )
    assert "Planned under the minimum: the headway at A (S to T), by 20 s" in said(outcome)
    assert outcome["events"].filter(line="T", station="A", kind="departure")["standing_delay_s"].item() == 20


def test_a_held_connection_passes_a_delay_on(tmp_path):
    delay = {"delay_at": "S to B: B arr", "delay_min": 5}
    assert analysed(tmp_path, BRANCH, **delay)["delay_spread"].filter(line="T").is_empty()
    held = analysed(tmp_path, BRANCH, CHANGE, **delay)
    assert held["delay_spread"].filter(line="T")["delay_s"][0] == 300 - (240 - 120)


def test_measured_times_replace_the_others_and_say_so(tmp_path):
    times = measured(
        tmp_path,
        ("run", "A", "B", 820.0, 835.0, DELAYS_S),
        ("dwell", "B", "C", 41.0, 55.0, DELAYS_S),
        ("run", "B", "C", None, None, None),
    )
    outcome = analysed(tmp_path, CROSSING, SINGLE + 'crossing_stations = ["B"]', process_times=times)
    first = outcome["activities"].head(3)["minimum_s", "median_s", "basis"].rows()
    assert first == [(820, 835, "measured"), (41, 55, "measured"), (571.4, None, "assumed")]
    worst = outcome["circuits"].row(0, named=True)
    assert (worst["cycle_time_s"], worst["median_cycle_time_s"]) == (1620, 1635)
    assert outcome["events"]["punctual"].to_list()[:3] == [True, True, None]


def test_a_measured_run_is_shared_out_over_passing_points(tmp_path):
    lines = "line,station,arrival_min,departure_min,stop\nS,A,,0,\nS,P,,4,no\nS,B,10,,\n"
    outcome = analysed(tmp_path, lines, process_times=measured(tmp_path, ("run", "A", "B", 500.0, 550.0, DELAYS_S)))
    assert outcome["activities"]["minimum_s"].to_list() == [200, 0, 300]


def test_measurements_of_other_stations_are_not_silently_ignored(tmp_path):
    times = measured(tmp_path, ("run", "Aa", "Bb", 500.0, 550.0, DELAYS_S))
    assert "No measured time fits" in said(analysed(tmp_path, SHUTTLE, process_times=times))


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ('single_track = [["A", "Bb"]]', "no station 'Bb'. The nearest is 'B'"),
        ('single_track = [["A", "C"]]', "no trip runs from 'A' to 'C'"),
        ('crossing_stations = ["B"]', "on no single track"),
        ('single_tracks = [["A", "B"]]', "single_track"),
        ('[[turns]]\nstation = "C"\nline = "S"', "cannot turn"),
        (CHANGE.replace('"B"', '"A"'), "nobody can change"),
    ],
)
def test_rules_that_do_not_fit_are_explained(tmp_path, rules, message):
    with pytest.raises(InputError, match=message) as error:
        analysed(tmp_path, BRANCH, rules)
    assert "network.toml" in str(error.value)


def test_a_period_that_the_times_leave_open_is_an_hour_with_a_warning(tmp_path):
    outcome = analysed(tmp_path, SHUTTLE)
    assert outcome["circuits"].select(pl.col("cycle_time_s") + pl.col("slack_s")).item() == 3600
    assert "is it --period 30?" in said(outcome)


def test_minutes_written_after_a_dot_are_not_taken_for_fractions(tmp_path):
    with pytest.raises(InputError, match=r"not as \.03"):
        analysed(tmp_path, LINES + "S,A,,.03\nS,B,.18,\n")


def test_rules_need_no_quotes_round_numbers_or_second_brackets(tmp_path):
    lines = LINES + "100,A,,2\n100,B,20,\n101,B,,31\n101,A,49,\n"
    outcome = analysed(tmp_path, lines, 'single_track = ["A", "B"]\n[[turns]]\nstation = "B"\nline = 100\ninto = 101')
    assert of_kind(outcome, "turn", "planned_s") == [(660,)]
    assert of_kind(outcome, "crossing", "planned_s") == [(780,)]
    assert "101 at A. State their [[turns]]" in said(outcome)
    assert "an assumed margin for 2 runs" in said(outcome)
