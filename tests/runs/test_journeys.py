"""Each run's line and labels, and the account of every train."""

from datetime import timedelta
from itertools import pairwise

import polars as pl
from polars import col

from railcoast.pipeline.ingest.positions import LABEL_SEPARATOR
from railcoast.pipeline.ingest.reference.timetable import CALL_COLUMNS
from railcoast.pipeline.runs.journeys import sum_journeys, summary, unrecorded_parts
from railcoast.pipeline.runs.lines import Pattern, name_patterns
from railcoast.pipeline.settings import Settings
from tests.journeys import NOON, leg, wait
from tests.runs.days import EXPRESS, day, plan, train


def test_the_line_comes_from_the_feed_else_the_timetable_else_the_stops():
    trains = train("1", line="red"), train("2", 20), train("3", 40), train("4", 60, EXPRESS)
    runs = day(*trains, plans=[plan("1", line="other"), plan("2", 20, line="blue")]).runs
    assert dict(runs["train_id", "line"].rows()) == {
        "1": "red",
        "2": "blue",
        "3": "A-C (3 stops)",
        "4": "A-C (2 stops)",
    }


def test_trains_that_are_planned_much_slower_over_the_same_stops_are_another_line():
    slow = plan("2", 20).with_columns(
        col("arrival") + pl.when(station="C").then(timedelta(minutes=5)).otherwise(timedelta(0))
    )
    runs = day(train("1"), train("2", 20), plans=[plan("1"), slow]).runs
    assert dict(runs["train_id", "line"].rows()) == {"1": "A-C (3 stops)", "2": "A-C (3 stops) slow"}


def test_a_short_working_or_a_missed_stop_makes_no_line_but_a_regular_variant_does():
    trips = {"ABCDEF": 20, "ABC": 10, "ABDEF": 1, "ABCEF": 9, "ACDEF": 8}
    patterns = [Pattern(frozenset(pairwise(stops)), count) for stops, count in trips.items()]
    names = name_patterns(patterns)
    assert [names[pattern] for pattern in patterns] == [*["A-F (6 stops)"] * 3, "A-F (5 stops)", "A-F (5 stops) via D"]


def test_labels_reach_their_runs():
    trains = train("1", labels=f"north{LABEL_SEPARATOR}"), train("2", 20, EXPRESS, labels=f"south{LABEL_SEPARATOR}d7")
    result = day(*trains, input={"labels": ["depot", "driver"]})
    labels = result.cut.labels.join(result.runs, on="run_id").select("train_id", "name", "value").unique()
    assert sorted(labels.rows()) == [("1", "depot", "north"), ("2", "depot", "south"), ("2", "driver", "d7")]


def test_every_planned_train_is_measured_or_has_its_reason():
    silent = train("silent", 8).with_columns(col("time") + pl.duration(minutes=30 * (col("along_m") > 10_000)))
    trains = train("whole"), train("half", 2).filter(col("along_m") < 9000), train("passes", 4, EXPRESS), silent
    parked = train("parked", parts=[wait(1500)]).with_columns(col("lat") + 0.1)
    plans = [plan(number, 2 * n) for n, number in enumerate(["whole", "half", "passes", "absent", "silent"])]
    plans += [plan("night", 400), plan("elsewhere", stations="XYZ")]
    journeys = day(*trains, parked, train("extra", 12, [wait(60), leg(6000), wait(60)]), plans=plans).journeys
    assert {number: rest for number, *rest in journeys["train_id", "runs", "planned_runs", "reason"].rows()} == {
        "whole": [2, 2, None],
        "half": [1, 2, "partly_seen"],
        "passes": [1, 2, "stop_not_seen"],
        "absent": [0, 2, "not_seen"],
        "silent": [1, 2, "silence"],
        "night": [0, 2, "not_recorded"],
        "elsewhere": [0, 2, "unknown_station"],
        "parked": [0, None, "too_few_stops"],
        "extra": [1, None, None],
    }
    assert summary(journeys.lazy()).startswith("4 of 14 planned runs were measured (28.5%). Missing runs: 2 because")
    assert summary(journeys.lazy()).endswith("; 4 for other reasons.")


def test_a_trip_that_is_listed_under_its_id_and_its_number_is_one_journey():
    plans = [plan(name, n, trip_id=f"t{n}") for n in (0, 5) for name in (f"t{n}", str(n))]
    journeys = day(train("t0"), plans=plans).journeys
    assert journeys["train_id", "planned_runs", "planned_runs_measured"].rows() == [("t0", 2, 2), ("t5", 2, 0)]


def test_a_call_without_times_of_its_own_is_measured_but_has_no_delay():
    result = day(train("1"), plans=[plan("1").with_columns(is_timed=col("station") != "B")])
    assert result.runs["departure_delay_s"].is_null().to_list() == [False, True]
    assert result.journeys["planned_runs_measured"].item() == 2


def test_a_day_without_fixes_has_its_planned_trains():
    timetable = pl.concat([CALL_COLUMNS.to_frame(), plan("1")], how="diagonal_relaxed")
    journeys = sum_journeys(unrecorded_parts(timetable, NOON.date(), Settings()))
    assert journeys.drop("service_date").rows() == [("1", "A-C (3 stops)", 0, 0, 2, 0, "not_recorded")]
