"""Weeks, changes and groups, on generated runs whose delays and consists change along with the date."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars import col
from polars.testing import assert_frame_equal
from pytest import approx

from benchmarks.changes import TRAINING, changes, confounded_runs
from railcoast.pipeline.fit.progress import progress
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.tables.journeys import RunLabels
from railcoast.pipeline.tables.progress import Changes, TrainGroups, Weekly

ENERGY = "traction_j_per_kg"


@pytest.fixture(scope="module")
def unchanged():
    return confounded_runs(np.random.default_rng(1))


def tables(runs, labels=None, **report):
    labels = RunLabels.create_empty() if labels is None else labels
    found = progress(runs.lazy(), labels.lazy(), Settings(report=report))
    return {table: table.conform(frame) for table, frame in found.items()}


def test_later_and_longer_trains_are_no_change_in_driving(unchanged):
    found = changes(unchanged)
    energy = found.filter(figure=ENERGY).row(0, named=True)
    assert found["enough"].all() and not found["significant"].any()
    assert energy["mean_after"] < energy["mean_before"] - 30
    assert energy["effect_low"] < 0 < energy["effect_high"]


def test_a_change_is_found_at_its_size_and_in_its_figure():
    found = changes(confounded_runs(np.random.default_rng(1), effect_j_per_kg=-100)).filter("significant")
    assert found["figure"].to_list() == [ENERGY]
    assert found["effect_low"].item() < -100 < found["effect_high"].item()


def test_the_effect_is_that_of_least_squares_with_a_level_for_each_stratum(unchanged):
    runs = unchanged.with_columns(departure_delay_s=5.0)
    design = np.column_stack([runs["service_date"] >= TRAINING, runs["consist"] == "long", np.ones(runs.height)])
    known = np.linalg.lstsq(design, runs[ENERGY].to_numpy())[0][0]
    assert changes(runs).filter(figure=ENERGY)["effect"].item() == approx(known, rel=1e-4)


def test_a_side_ends_at_the_next_date_and_needs_three_days(unchanged):
    found = tables(unchanged, changes={"first": TRAINING, "second": date(2024, 3, 13)})[Changes]
    rows = found.filter(scope="network", figure=ENERGY).select("runs_before", "runs_after", "enough", "effect").rows()
    assert rows == [(210, 60, False, None), (60, 150, False, None)]


def test_periods_that_share_no_consist_cannot_be_compared(unchanged):
    runs = unchanged.with_columns(consist=(col("service_date") >= TRAINING).cast(pl.String))
    assert not changes(runs)["enough"].any()


def test_weeks_differ_in_their_plain_mean_but_not_like_with_like(unchanged):
    weeks = tables(unchanged)[Weekly].filter(scope="route", figure=ENERGY)
    assert weeks["week"].to_list() == [date(2024, 3, 4), TRAINING]
    assert weeks["mean"].diff()[1] < -30
    assert (weeks["adjusted_low"] < unchanged[ENERGY].mean()).all()
    assert (weeks["adjusted_high"] > unchanged[ENERGY].mean()).all()


def test_a_share_of_one_still_has_an_interval(unchanged):
    weeks = tables(unchanged.with_columns(style=pl.lit("green")))[Weekly].filter(scope="network", figure="green_share")
    assert weeks["adjusted_high"].to_list() == [1, 1]
    assert weeks["adjusted_low"].to_numpy() == approx(1 - 3 / weeks["runs"].to_numpy())


def test_the_group_that_differs_is_found_and_a_small_one_gets_no_figure(unchanged):
    number = pl.int_range(pl.len())
    runs = unchanged.with_columns(driver=pl.when(number < 19).then(pl.lit("new")).otherwise((number % 10).cast(str)))
    runs = runs.with_columns(col(ENERGY) + 150 * (col("driver") == "3"))
    groups = tables(runs, runs.select("run_id", name=pl.lit("driver"), value="driver"))[TrainGroups]
    clear = groups.filter("significant")
    assert clear.select("name", "value", "figure").rows() == [("driver", "3", ENERGY)]
    assert clear["effect"].item() == approx(150, rel=0.25)
    assert groups.filter(value="new").select(pl.count("mean", "effect")).row(0) == (0, 0)


def test_groups_that_are_taken_in_parts_get_the_same_figures(unchanged, monkeypatch):
    labels = unchanged.select("run_id", name=pl.lit("driver"), value=(pl.int_range(pl.len()) % 10).cast(str))
    whole = tables(unchanged, labels)[TrainGroups]
    monkeypatch.setattr("railcoast.pipeline.fit.progress.RUNS_AT_ONCE", unchanged.height // 3)
    assert whole.filter("enough", name="driver").height >= 10
    assert_frame_equal(tables(unchanged, labels)[TrainGroups], whole)
