import polars as pl
from pytest import approx

from railcoast.pipeline.traffic.trajectories import FIGURES, positions_at


def test_a_train_is_placed_before_during_and_after_its_run():
    """It accelerates at 1 m/s² for 20 s, and brakes at 0.5 m/s²."""
    phases = pl.LazyFrame([(0, 20, 0, 200, 0, 20), (20, 40, 200, 600, 20, 0)], schema=FIGURES, orient="row")
    moments = pl.DataFrame({"run_id": ["a", "a", "a", "a", "unknown"], "time_s": [-5.0, 10, 40, 99, 10]})
    found = positions_at(phases.cast(pl.Float64).with_columns(run_id=pl.lit("a")), moments)
    assert found.to_list() == [0, approx(50), approx(500), 600, None]
