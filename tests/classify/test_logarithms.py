import numpy as np
from pytest import approx

from railcoast.pipeline.classify.logarithms import NEGLIGIBLE, cost_of_either, log


def test_the_logarithm_is_numpys_at_any_size():
    edges = [1.0, 2.0, np.nextafter(2, 1), np.nextafter(1, 2), 1e-300]
    values = np.append(10 ** np.random.default_rng(0).uniform(-300, 300, 2000), edges)
    assert [log(value) for value in values] == approx(np.log(values), abs=1e-7, rel=0)


def test_the_cost_of_either_is_that_of_the_summed_likelihoods():
    others = 10 + np.linspace(-1, 1, 2001) * (NEGLIGIBLE - 1e-9)
    assert [cost_of_either(10.0, other) for other in others] == approx(-np.logaddexp(-10, -others), abs=2e-7, rel=0)
    assert [cost_of_either(10.0, other) for other in (10 + NEGLIGIBLE, 1e9, np.inf)] == [10, 10, 10]
