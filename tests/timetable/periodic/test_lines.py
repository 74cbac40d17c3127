import pytest

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.timetable.periodic import read_lines

HEADER = "line,station,arrival_min,departure_min,every_min\n"


def read(folder, rows, period_s=3600):
    (folder / "lines.csv").write_text(HEADER + rows)
    return read_lines(folder / "lines.csv", period_s)


def minutes(trip):
    return [(call.arrival_s / 60, call.departure_s / 60) for call in trip.calls]


@pytest.mark.parametrize("rows", ["S,A,,50,\nS,B,59,1,\nS,C,20,,\n", "S,A,,50,\nS,B,59,61,\nS,C,80,,\n"])
def test_times_count_on_or_start_again_at_the_hour(tmp_path, rows):
    assert minutes(read(tmp_path, rows).trips[0]) == [(50, 50), (59, 61), (80, 80)]


def test_times_within_a_short_period_start_again_at_the_period(tmp_path):
    assert minutes(read(tmp_path, "S,A,,25,\nS,B,5,,\n", 1800).trips[0]) == [(25, 25), (35, 35)]


def test_a_trip_ends_without_a_departure_or_with_its_line(tmp_path):
    timetable = read(tmp_path, "S,A,,0,\nS,B,9,,\nS,B,,15,\nS,A,24,24,\n007,A,,5,\n007,NA,9,,\n")
    assert [(trip.line, *trip.stations) for trip in timetable.trips] == [
        ("S", "A", "B"),
        ("S", "B", "A"),
        ("007", "A", "NA"),
    ]


def test_a_frequent_line_repeats_within_the_period(tmp_path):
    trains = read(tmp_path, "S,A,,47,20\nS,B,55,,\n").trains()
    assert [train.departure_s / 60 for train in trains] == [7, 27, 47]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "no rows"),
        ("S,A,,0,\nS,B,,,\n", "row 3: 'B' has no time"),
        ("S,A,,0,\nT,B,5,,\n", "row 2: a trip of line 'S' begins and ends at 'A'"),
        ("S,A,,0,25\nS,B,5,,\n", "every 25 min does not fit"),
        ("S,A,,0,30\nS,B,5,,20\n", "several `every_min`"),
        ("S,A,,0,\nS,A,5,,\n", "row 2: a trip of line 'S' begins and ends at 'A'"),
        ("S,A,,-1,\nS,B,5,,\n", "row 2: `departure_min` is -1"),
    ],
)
def test_bad_lines_are_explained(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, rows)


@pytest.mark.parametrize("far_end", ["S,C,20,31", "S,C,20,20\nS,C,31,31", "S,C,20,\nS,C,,31"])
def test_a_turn_may_be_written_in_three_ways(tmp_path, far_end):
    (tmp_path / "lines.csv").write_text(
        f"line,station,arrival,departure\nS,A,,2\nS,B,9,10\n{far_end}\nS,B,38,39\nS,A,49,"
    )
    trips = read_lines(tmp_path / "lines.csv").trips
    assert [(*trip.stations, trip.departure_s, trip.arrival_s) for trip in trips] == [
        (*"ABC", 120, 1200),
        (*"CBA", 1860, 2940),
    ]


@pytest.mark.parametrize(
    ("stop", "message"), [("S,B,12,11", "row 3: minute 11 at 'B'.*write 71"), ("S,B,9,\nS,B,,10", "in one row")]
)
def test_a_stop_that_would_be_misread_is_refused(tmp_path, stop, message):
    (tmp_path / "lines.csv").write_text(f"line,station,arrival,departure\nS,A,,2\n{stop}\nS,C,20,")
    with pytest.raises(InputError, match=message):
        read_lines(tmp_path / "lines.csv")
