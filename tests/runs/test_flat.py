import numpy as np
import pytest

from railcoast.pipeline.runs.flat import stretch_of, weighted_median_by_run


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
