from datetime import UTC, datetime

import polars as pl
import pytest

from benchmarks.generated.runs import after, phases, runs, stations
from railcoast.pipeline.filter.funnel import filter_funnel
from railcoast.pipeline.fit.phase_summary import phase_summary
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.tables.fits import FilterFunnel, PhaseSummary

GREEN = [("accelerate", 100, 30), ("cruise", 200, 30), ("coast", 100, 26), ("brake", 52, 0)]
SPORTY = [("accelerate", 50, 20), ("cruise", 100, 20), ("accelerate", 50, 40), ("cruise", 100, 40), ("brake", 40, 0)]


def summarise(of_runs, of_phases, lat=52.0):
    return PhaseSummary.conform(phase_summary(of_runs.lazy(), of_phases.lazy(), stations(lat).lazy(), FitSettings()))


def test_the_funnel_removes_a_run_once_and_counts_every_rule_it_fails():
    reasons = [[], [], ["consist", "hindered"], ["hindered"], ["late_departure", "late_arrival"]]
    funnel = FilterFunnel.conform(filter_funnel(runs(5, reject_reasons=reasons).lazy()))
    assert funnel.select("rule", "runs_in", "runs_out", "runs_failing").rows() == [
        ("consist", 5, 4, 1),
        ("late_departure", 4, 3, 1),
        ("late_arrival", 3, 3, 1),
        ("distance", 3, 3, 0),
        ("hindered", 3, 2, 2),
        ("coverage", 2, 2, 0),
    ]


def test_every_kept_run_counts_once_in_a_phase():
    frame = runs(
        3,
        style=["green", "sporty", "sporty"],
        reject_reasons=[[], [], ["hindered"]],
        coast_start_m=[7500, None, None],
        brake_start_m=[10_300, 8000, 0],
    ).with_columns(brake_start=after(pl.col("departure"), pl.lit(pl.Series([400, 300, 0]))))
    summary = summarise(frame, pl.concat([phases(frame[:1], GREEN), phases(frame[1:], SPORTY)]))
    overall = summary.filter(grouping="all").drop("route", "grouping", "group").rows_by_key("phase", unique=True)
    # runs, share, acceleration, speed, start in m and s, duration, distance
    assert overall["accelerate"] == pytest.approx((2, 1, 0.35, 17.5, 0, 0, 100, 1750))
    assert overall["cruise"] == pytest.approx((2, 1, 0, 30, 1000, 75, 200, 6000))
    assert overall["coast"] == pytest.approx((1, 0.5, -0.04, 28, 7500, None, 100, 2800))
    assert overall["brake"] == pytest.approx((2, 1, -0.75, 16.5, 9150, 350, 46, 738))
    by_style = summary.filter(grouping="style", phase="brake")
    assert by_style.select("group", "runs", "mean_accel_ms2").rows() == [("green", 1, -0.5), ("sporty", 1, -1)]


@pytest.mark.parametrize(
    ("month", "lat", "season"),
    [
        (12, 52, "winter"),
        (2, 52, "winter"),
        (3, 52, "spring"),
        (11, 52, "autumn"),
        (1, -34, "summer"),
        (4, -34, "autumn"),
    ],
)
def test_seasons_follow_the_hemisphere(month, lat, season):
    frame = runs(1, departure=datetime(2024, month, 15, tzinfo=UTC))
    assert set(summarise(frame, phases(frame, GREEN), lat).filter(grouping="season")["group"]) == {season}


def test_groups_are_the_known_consists_and_delays():
    frame = runs(
        3, consist=["all", None, "x"], departure_delay_s=[0, None, 400], reject_reasons=[[], [], ["late_departure"]]
    )
    cruising = summarise(frame, phases(frame, GREEN)).filter(phase="cruise")
    assert cruising.select("grouping", "group", "runs").rows() == [
        ("all", "all", 2),
        ("style", "green", 2),
        ("season", "winter", 2),
        ("consist", "all", 1),
        ("delay_class", "under 60 s", 1),
        ("delay_class", "180 s or more", 1),
    ]
