import numpy as np
import pytest

from railcoast.pipeline.runs.flat import first_reaching, interpolate_evenly, stretch_of, weighted_median_by_run


@pytest.mark.parametrize("seed", range(5))
def test_each_value_gets_the_last_start_at_or_before_it(seed):
    random = np.random.default_rng(seed)
    starts, values = np.sort(random.integers(5, 60, 12)), np.sort(random.integers(0, 50, 80))
    assert stretch_of(starts, values).tolist() == (np.searchsorted(starts, values, side="right") - 1).tolist()


def test_the_weighted_median_of_each_run_is_numpys():
    random = np.random.default_rng(0)
    run, values, weights = np.arange(300).repeat(7), random.normal(size=2100), random.random(2100)
    expected = np.quantile(values.reshape(-1, 7), 0.5, axis=1, weights=weights.reshape(-1, 7), method="inverted_cdf")
    np.testing.assert_array_equal(weighted_median_by_run(run, values, weights, 301), [*expected, np.nan])


def test_the_first_that_reaches_a_value_is_found_in_any_order_and_among_ties():
    random = np.random.default_rng(2)
    rising, values = np.sort(random.integers(0, 40, 60)).astype(float), random.integers(-5, 45, 200).astype(float)
    assert first_reaching(rising, values).tolist() == np.searchsorted(rising, values).tolist()


def test_an_even_grid_is_interpolated_as_numpy_does_and_nan_gets_the_first_value():
    values, at = np.array([3.0, 5.0, -1.0, 2.0]), np.array([-4, 0, 1, 2.5, 6.1, 7.5, 99, np.inf])
    np.testing.assert_allclose(interpolate_evenly(values, 2.5, at), np.interp(at, [0, 2.5, 5, 7.5], values))
    assert interpolate_evenly(values, 2.5, np.array([np.nan])).tolist() == [3]
