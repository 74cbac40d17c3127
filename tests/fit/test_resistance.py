"""Resistance from generated coasting measurements, with wind, load and outliers."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from railcoast.pipeline.fit.resistance_tables import resistance_tables
from railcoast.pipeline.tables.resistance import Resistance

STOCK = pl.DataFrame(
    {
        "consist": ["T4", "T8"],
        "cars": [4, 8],
        "mass_kg": [200_000.0, 400_000.0],
        "a_n": [1600.0, 3200.0],
        "b_n_per_ms": [20.0, 40.0],
        "c_n_per_ms2": [7.0, 11.0],
    }
)


def measurements(random, runs=150, days=10, outlier_share=0.0):
    """Three pieces a run, both ways along a line that points east."""
    run = np.repeat(np.arange(runs), 3)
    day, way, train = run % days, np.where(run // days % 2, 1.0, -1.0), STOCK[random.integers(0, 2, runs)[run]]
    speed_ms = random.uniform(30, 40, runs)[run] - np.tile([0, 4, 8], runs)
    air_ms = speed_ms + way * random.normal(1, 3, days)[day]
    force_n = train["a_n"] + train["b_n_per_ms"] * speed_ms + train["c_n_per_ms2"] * air_ms**2
    seen = force_n / train["mass_kg"] * random.normal(1, 0.04, runs)[run] + random.normal(0, 0.002, len(run))
    return pl.DataFrame(
        {
            "run_id": run.astype(str),
            "route": np.where(way > 0, "A-B", "B-A"),
            "consist": train["consist"],
            "service_date": [date(2024, 3, 4) + timedelta(int(days_on)) for days_on in day],
            "speed_ms": speed_ms,
            "squared_speed_m2s2": speed_ms**2,
            "east": way,
            "resistance_n_per_kg": seen + 0.1 * (random.random(len(run)) < outlier_share),
        }
    ).with_columns(duration_s=100.0, north=0.0, sd_n_per_kg=0.002, line_sd_n_per_kg=0.0)


def fit(pieces):
    return Resistance.conform(resistance_tables(pieces, STOCK["consist"], STOCK)[Resistance])


def test_the_intervals_cover_the_truth_as_often_as_they_claim():
    random = np.random.default_rng(1)
    fits = pl.concat(fit(measurements(random)).join(STOCK, on="consist", suffix="_true") for _ in range(80))
    true = fits["reference_n_per_kg"] * fits["formula_ratio"]
    assert 0.89 <= true.is_between(fits["reference_low_n_per_kg"], fits["reference_high_n_per_kg"]).mean() < 1
    for name in ("a{}_n", "b{}_n_per_ms", "c{}_n_per_ms2"):
        low, high = fits[name.format("_low")], fits[name.format("_high")]
        assert fits[name.format("") + "_true"].is_between(low, high).mean() >= 0.9


def test_unnoticed_touches_of_the_brake_do_not_bias_the_fit():
    fitted = fit(measurements(np.random.default_rng(2), outlier_share=0.1))
    assert fitted["formula_ratio"].to_list() == pytest.approx([1, 1], abs=0.02)


def test_a_consist_seen_once_leans_on_its_family():
    pieces = measurements(np.random.default_rng(3))
    once = pieces.filter(consist="T8").head(3)
    rare = fit(pl.concat([pieces.filter(consist="T4"), once])).row(1, named=True)
    assert rare["formula_ratio"] == pytest.approx(1, abs=0.1)
    assert "family" in rare["note"]


def test_too_little_coasting_gives_a_note_and_no_figure():
    fitted = fit(measurements(np.random.default_rng(4), runs=3, days=1))
    assert fitted["a_n"].to_list() == [None, None]
    assert fitted["note"].str.starts_with("Too little coasting").all()
