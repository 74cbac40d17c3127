"""From a feed to its day and its repeating pattern."""

from datetime import date

import numpy as np
import pytest

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.gtfs import read_feeds
from railcoast.pipeline.timetable.feed.day import typical_weekday
from railcoast.pipeline.timetable.feed.pattern import NoPatternError, find_pattern
from railcoast.pipeline.timetable.feed.read import choose_trains, day_of_feed
from tests.timetable.feed.feeds import Train, every, shuttle, write_feed

MONDAY = "2024-09-02"


def pattern(folder, trains, day=MONDAY, hours=None, only=(), period_s=None):
    choice = choose_trains(day, hours, only)
    return find_pattern(day_of_feed(write_feed(folder, trains), choice), choice.hours_s, period_s, 120)


def lines(found):
    return sorted(trip.line for trip in found.timetable.trips)


@pytest.mark.parametrize(
    ("trains", "period_min", "count"),
    [
        (shuttle(30), 30, 2),
        (shuttle(7), 7, 2),
        (shuttle(30) + every(60, "T", A=12, C=19), 60, 5),
        (shuttle(40, last=1200) + every(120, "T", last=1200, A=12, C=19), 120, 7),
        (every(30, "S", A=0, B=5) + every(30, "S", A=15, B=20, C=25), 30, 2),
        (shuttle(30) + shuttle(30), 30, 2),
    ],
    ids=["half-hourly", "metro", "with an hourly line", "two-hourly", "long and short in turn", "listed twice"],
)
def test_the_shortest_period_that_fits_every_line_is_found(tmp_path, trains, period_min, count):
    timetable = pattern(tmp_path, trains).timetable
    assert (timetable.period_s, len(timetable.trips)) == (60 * period_min, count)


@pytest.mark.parametrize("mean_gap_min", [8, 15, 40])
def test_trains_at_random_have_no_pattern(tmp_path, mean_gap_min):
    gaps = np.random.default_rng(0).integers(mean_gap_min // 2, 3 * mean_gap_min // 2, 900 // mean_gap_min)
    trains = [Train("S", {"A": start, "C": start + 10}) for start in 300 + gaps.cumsum()]
    with pytest.raises(NoPatternError, match="no repeating pattern on Monday 2 September 2024"):
        pattern(tmp_path, trains)


def test_the_peak_is_taken_unless_other_hours_or_lines_are_chosen(tmp_path):
    trains = shuttle(60, last=20 * 60) + every(60, "Peak", 7 * 60, 9 * 60, A=30, C=37)
    peak = pattern(tmp_path, trains)
    assert (lines(peak), peak.hours_s) == (["Peak", "S", "S"], (7 * 3600, 9 * 3600))
    assert (
        lines(pattern(tmp_path, trains, hours="10-14")) == lines(pattern(tmp_path, trains, only="id-S")) == ["S", "S"]
    )
    with pytest.raises(NoPatternError, match="no train departs"):
        pattern(tmp_path, trains, hours="22-25")


def test_a_train_that_starts_further_out_once_counts_once_and_an_extra_is_named(tmp_path):
    trains = every(60, "S", B=2, C=8) + every(15, "T", C=0, A=9) + [Train("X", {"A": 7 * 60 + 30, "C": 7 * 60 + 40})]
    trains[2] = Train("S", {"A": 7 * 60 + 55, **trains[2].calls})
    found = pattern(tmp_path, trains, hours="7-8")
    assert lines(found) == ["S", "T", "T", "T", "T"]
    assert "Left out, since no like train runs a period earlier or later: X from Ash 7:30." in found.notes


def test_trains_after_midnight_keep_their_times(tmp_path):
    found = pattern(tmp_path, every(60, "N", 23 * 60, 27 * 60, A=50, C=75), hours="24-25")
    assert [(trip.departure_s, trip.arrival_s) for trip in found.timetable.trains()] == [(50 * 60, 75 * 60)]


def test_a_typical_weekday_is_no_holiday_and_no_day_of_extra_trains(tmp_path):
    trains = shuttle(30) + shuttle(60, "W", service="weekend")
    exceptions = ["week,20240902,2", "weekend,20240902,1", "weekend,20240903,1"]
    feeds = read_feeds(write_feed(tmp_path, trains, exceptions))
    assert typical_weekday(feeds) == date(2024, 9, 4)
    assert typical_weekday(feeds, last_measured=date(2024, 9, 22)) == date(2024, 9, 20)
    assert typical_weekday(feeds, last_measured=date(2020, 1, 1)) == date(2024, 9, 4)
    assert lines(pattern(tmp_path, trains, day="20240907")) == ["W", "W"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"day": "2025-01-06"}, "no train runs on 6 January 2025. Choose another day, such as 2024-09-02"),
        ({"day": "Monday"}, "--day: 'Monday' cannot be read"),
        ({"hours": "9-7"}, "--hours: '9-7' cannot be read"),
        ({"only": "s"}, "no line 's' .* The nearest is 'S'"),
    ],
)
def test_a_choice_that_does_not_fit_is_explained(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        pattern(tmp_path, shuttle(), **options)
