import pytest

from tests.timetable.contingency.corridors import ALL_STOPS, line, plan, rows, timetable, track_list

SHORT = {"scenario": "partial Fen–Town"}


def metro(every, back, leg=2):
    return timetable(line("Slow", "sprinter", ALL_STOPS, 0, back, every, leg))


@pytest.mark.parametrize(
    ("every", "back", "leg", "passing", "used_min"),
    [(60, 30, 2, 1, 2 * 7), (15, 13, 2, 2, 4 * 7), (5, 3, 1, 4, 2 * (3 * 5 + 6))],
)
def test_half_the_trains_pass_and_at_most_four(tmp_path, every, back, leg, passing, used_min):
    outcome = plan(tmp_path, lines=metro(every, back, leg))
    assert rows(outcome, "feasibility", "value norm", check="trains that fit", **SHORT) == [(passing, passing)]
    # Each train takes its running time, a minute to cross over, and four before one can come the other way.
    # Trains that run every five minutes follow one another in a group.
    assert rows(outcome, "feasibility", "value", check="single track in use", **SHORT) == [used_min]


def test_a_long_single_track_holds_fewer_trains_than_wanted(tmp_path):
    outcome = plan(tmp_path, lines=metro(15, 0, leg=10))
    found = rows(outcome, "feasibility", "value norm verdict", check="trains that fit", scenario="partial Port–Kirk")
    assert found == [(1, 2, "fail")]


@pytest.mark.parametrize(("toml", "passing", "late_min"), [("", 0, []), ('centre = "Port"', 1, [7])])
def test_trains_that_meet_pass_only_if_one_may_leave_late(tmp_path, toml, passing, late_min):
    """Both are due on Fen–Town at .06."""
    outcome = plan(tmp_path, toml, lines=metro(60, 6))
    assert rows(outcome, "scenarios", "passing_per_hour", **SHORT) == [passing]
    assert rows(outcome, "services", "extra_min", action="runs", **SHORT) == late_min


@pytest.mark.parametrize(
    ("tracks", "cases", "passing", "signals"),
    [(track_list(3), 3, 6, True), (track_list(4), 4, 6, False), (track_list(4, tunnel="yes"), 2, 3, True)],
)
def test_more_tracks_keep_most_trains_and_a_tunnel_tube_half(tmp_path, tracks, cases, passing, signals):
    outcome = plan(tmp_path, tracks=tracks, lines=metro(10, 0))
    assert rows(outcome, "scenarios", "cases passing_per_hour", **SHORT) == [(cases, passing)]
    assert any("wrong-line" in words for words in rows(outcome, "infrastructure", "requirement")) == signals


def test_passengers_lose_half_the_longer_interval(tmp_path):
    outcome = plan(tmp_path, lines=metro(15, 13), passengers="line,origin,destination,per_train\nSlow,Port,Town,100")
    found = rows(outcome, "passenger_delays", "outcome passengers_per_hour delay_min", **SHORT)
    assert found == 2 * [("later train", 400, 15 - 7.5)]
