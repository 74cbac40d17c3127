"""Series 2400 through the Schiphol tunnel, against the tables of Schaafsma."""

import shutil

import polars as pl
import pytest
from typer.testing import CliRunner

from railcoast.cli import app
from railcoast.pipeline.timetable.public.tool import derive_public_timetable
from tests.support import ROOT, shared

EXAMPLE = ROOT / "examples/public-timetable"
BASE_MIN = [14, 16, 21, 24, 29, 29, 42]
SLACK_MIN = [None, 0.7, -0.2, -0.5, 0, 0.5, 2.9]
PUBLIC_MIN = [14, None, 22, 22, 27, 27, 42]
CHANGES_MIN = {
    ("Amsterdam Lelylaan", "Schiphol"): 1,
    ("Amsterdam Lelylaan", "Hoofddorp"): -2,
    ("Amsterdam Lelylaan", "Leiden"): 0,
    ("Schiphol", "Hoofddorp"): 0,
    ("Schiphol", "Leiden"): 2,
    ("Hoofddorp", "Leiden"): 2,
}


def minutes(seconds):
    return (seconds / 60).round(3).to_list()


def changes_min(outcome):
    return {
        (a, b): change_s / 60
        for a, b, change_s in outcome["public_journeys"]["origin", "destination", "change_s"].rows()
    }


def test_the_command_gives_the_papers_slack_and_public_times(tmp_path):
    done = CliRunner().invoke(
        app, ["public-timetable", str(shared("examples/series-2400.csv")), "--out", str(tmp_path)]
    )
    timetable = pl.read_parquet(tmp_path / "timetable.parquet")
    assert minutes(timetable["slack_s"]) == SLACK_MIN
    assert minutes(timetable["public_s"]) == PUBLIC_MIN
    assert "3.4 min of slack" in done.output


def test_beside_its_base_times_it_gives_the_papers_journey_changes(tmp_path):
    rows = pl.read_csv(shared("examples/series-2400.csv")).with_columns(base_s=60 * pl.Series(BASE_MIN))
    rows.write_csv(tmp_path / "both.csv")
    assert changes_min(derive_public_timetable(tmp_path / "both.csv")) == CHANGES_MIN


def test_the_flow_timetable_follows_from_the_base_and_the_concessions():
    outcome = derive_public_timetable(EXAMPLE)
    timetable = outcome["timetable"]
    assert timetable["working_s"].to_list() == pl.read_csv(shared("examples/series-2400.csv"))["working_s"].to_list()
    assert minutes(timetable["base_slack_s"]) == [None, -0.3, 0.8, 1.5, 1, -0.5, 0.9]
    assert minutes(timetable["public_s"]) == PUBLIC_MIN
    assert changes_min(outcome) == CHANGES_MIN


def test_without_concessions_all_slack_comes_after_the_bottleneck(tmp_path):
    pl.read_csv(EXAMPLE / "working.csv").drop("not_before_s", "fixed_s").write_csv(tmp_path / "working.csv")
    timetable = derive_public_timetable(tmp_path)["timetable"]
    assert minutes(timetable["working_s"]) == [14, 16.3, 20.5, 22, 26, 26.5, 42]
    assert minutes(timetable["slack_s"]) == [None, 0, 0, 0, 0, 0, 3.4]


def test_in_tenths_the_window_rule_publishes_an_arrival_after_the_departure(tmp_path):
    shutil.copy(EXAMPLE / "working.csv", tmp_path)
    schiphol = derive_public_timetable(tmp_path, rule="window")["timetable"].filter(point="Schiphol")
    assert minutes(schiphol["working_s"]) == [21.2, 22.2]
    assert minutes(schiphol["public_s"]) == [23, 22]
    assert minutes(schiphol["pragmatic_s"]) == [22, 22]
    assert schiphol["punctuality_given_up"][0] == pytest.approx(schiphol["punctuality"][0] - 0.9 * 3.8 / 4)


def test_both_valuations_of_one_minute():
    journey = derive_public_timetable(EXAMPLE)["public_journeys"].row(0, named=True)
    assert journey["punctuality_change"] == pytest.approx(0.06)
    assert journey["demand_change"] == pytest.approx(0.2 * 6 / 87 - 0.005)
    assert journey["felt_gain_s"] == 84
