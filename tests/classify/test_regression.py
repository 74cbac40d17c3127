import numpy as np

from railcoast.pipeline.classify.regression import Design, RandomEffect, normal_equations


def test_shared_errors_give_generalised_least_squares():
    random = np.random.default_rng(0)
    run = np.sort(random.integers(0, 12, 60))
    day, sd, seen = run % 3, random.uniform(0.5, 2, 60), random.normal(size=60)
    design = Design(random.integers(0, 7, (60, 3)), random.normal(size=(60, 3)))
    dense = np.column_stack([design.times(unit) for unit in np.eye(7)])
    covariance = np.diag(sd**2) + 0.7**2 * (run[:, None] == run) + 1.3**2 * (day[:, None] == day)

    information, vector = normal_equations(design, 7, seen, sd, RandomEffect(run, 0.7), RandomEffect(day, 1.3))
    assert np.allclose(information, dense.T @ np.linalg.solve(covariance, dense))
    assert np.allclose(vector, dense.T @ np.linalg.solve(covariance, seen))
