"""Groningen-Roodeschool, against table 1 of Goverde and Weeda."""

import polars as pl
import pytest
from typer.testing import CliRunner

from railcoast.cli import app
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.timetable.periodic.words import clock
from railcoast.pipeline.timetable.stability.tool import find_critical_circuits
from tests.support import ROOT, shared
from tests.timetable.stability.networks import said

EXAMPLE = ROOT / "examples/stability"
PAPER = [
    ("Gn–Wsm–Gn", 1, "28:37", 4.6, "critical"),
    ("Ust–Rd–Ust", 1, "28:34", 4.8, "critical"),
    ("Gn–Ust–Gn", 2, "27:56", 6.9, "critical"),
    ("Wsm–Rd–Wsm", 2, "27:20", 8.9, "stable"),
    ("Wsm–Ust–Wsm", 1, "25:11", 16.1, "stable"),
    ("Gn–Rd–Gn", 4, "22:35", 24.7, "stable"),
]


@pytest.fixture(scope="module")
def example():
    return find_critical_circuits(EXAMPLE)


def test_the_command_gives_the_papers_circuits_and_three_more(tmp_path):
    arguments = ["stability", str(shared("examples/roodeschool")), "--period", "30", "--out", str(tmp_path)]
    done = CliRunner().invoke(app, arguments)
    circuits = pl.read_parquet(tmp_path / "circuits.parquet")
    found = [
        (row["route"], row["periods"], clock(row["cycle_time_s"]), round(100 * row["slack_share"], 1), row["verdict"])
        for row in circuits.iter_rows(named=True)
    ]
    assert [circuit for circuit in found if circuit in PAPER] == PAPER
    assert found[2][:3] == ("Gn–Rd–Gn", 3, "28:27")
    assert circuits["rank"].to_list() == list(range(1, 10))
    assert circuits["slack_s"][0] == 83
    assert "28:37" in done.output
    assert "Gn–Rd–Gn (stock)" in done.output


def test_the_timetable_with_its_single_track_gives_the_same_circuits(example):
    ready = find_critical_circuits(shared("examples/roodeschool"), period_min=30)
    columns = ["periods", "cycle_time_s", "verdict"]
    assert example["circuits"][columns].equals(ready["circuits"][columns])
    assert example["circuits"]["route"][0] == "Groningen–Winsum–Groningen"


def test_the_half_hour_is_told_from_the_planned_times():
    outcome = find_critical_circuits(shared("examples/roodeschool"))
    assert outcome["circuits"]["slack_s"][0] == 83
    assert "taken as 30 min" in said(outcome)


def test_savings_bring_every_circuit_to_the_target(example):
    activities = example["activities"]
    assert activities["saving_s"].sum() == 3 * (1707 - 1656)
    for steps, periods in example["circuits"]["activities", "periods"].rows():
        assert (activities["minimum_s"] - activities["saving_s"]).gather(steps).sum() <= periods * 1656


def test_recovery_times_are_the_slack_of_the_tightest_circuit(example):
    assert set(example["events"].filter(station="Gn")["recovery_s"]) == {83}
    assert set(example["events"].filter(station="Rd")["recovery_s"]) == {86}


@pytest.mark.parametrize(("delay_s", "returns_s"), [(83, []), (120, [37]), (200, [117, 34])])
def test_only_a_delay_above_the_recovery_time_comes_back(delay_s, returns_s):
    spread = find_critical_circuits(EXAMPLE, delay_min=delay_s / 60, delay_at="Gn dep")["delay_spread"]
    assert spread.filter(event=spread["event"][0])["delay_s"].to_list() == [delay_s, *returns_s]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delay_at": "Wsm"}, "4 events match"),
        ({"delay_at": "Gn dap"}, "The nearest is"),
        ({"delay_min": 0}, "is no delay"),
        ({"period_min": float("nan")}, "is no period"),
        ({"process_times": EXAMPLE / "lines.csv"}, "not a table of process times"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        find_critical_circuits(EXAMPLE, **options)
