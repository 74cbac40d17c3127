import doctest

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

from benchmarks.generated.runs import runs
from railcoast.pipeline.fit import distributions
from railcoast.pipeline.fit.distributions import MAX_POINTS, density, point_distributions
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.tables.fits import FAMILIES, POINT_PERCENTILES, CoastingDistributions


def peaks(rng, count, weights, means_m, sds_m):
    peak = rng.choice(len(weights), count, p=weights)
    return rng.normal(np.array(means_m)[peak], np.array(sds_m)[peak])


PLANTED = [
    ("uniform", lambda rng, n: rng.uniform(22_000, 33_000, n)),
    ("normal", lambda rng, n: rng.normal(28_000, 2000, n)),
    ("weibull", lambda rng, n: 30_000 * rng.weibull(12, n)),
    ("triangular", lambda rng, n: rng.triangular(20_000, 30_000, 33_000, n)),
    ("triangular", lambda rng, n: rng.triangular(400, 900, 900, n)),
    ("mixture", lambda rng, n: peaks(rng, n, [0.5, 0.5], [24_000, 31_000], [800, 800])),
    ("mixture", lambda rng, n: peaks(rng, n, [0.85, 0.15], [24_000, 31_000], [1500, 400])),
    ("mixture", lambda rng, n: peaks(rng, n, [0.3, 0.7], [25_000, 27_000], [200, 3000])),
    ("mixture", lambda rng, n: peaks(rng, n, [0.3, 0.3, 0.4], [20_000, 25_000, 31_000], [600, 600, 900])),
]


def fit(points_m, **columns):
    frame = runs(len(points_m), coast_start_m=points_m, **columns).lazy()
    return CoastingDistributions.conform(point_distributions(frame, "coast_start_m", FitSettings()))


def row(fits, family):
    return fits.filter(family=family).row(0, named=True)


def fit_routes(draw, routes, each):
    return fit(draw(np.random.default_rng(1), routes * each), origin=np.repeat(np.arange(routes), each).astype(str))


def scipy_twin(fitted):
    lower, upper = fitted["lower_m"], fitted["upper_m"]
    match fitted["family"]:
        case "uniform":
            return stats.uniform(lower, upper - lower)
        case "normal":
            return stats.norm(fitted["mean_m"], fitted["sd_m"])
        case "weibull":
            return stats.weibull_min(fitted["shape"], scale=fitted["scale_m"])
    return stats.triang((fitted["mode_m"] - lower) / (upper - lower), lower, upper - lower)


@pytest.fixture(scope="module")
def points_m():
    return np.random.default_rng(3).triangular(20_000, 29_000, 33_000, 200)


@pytest.mark.parametrize(("family", "draw"), PLANTED)
def test_a_planted_family_wins_and_is_rejected_as_seldom_as_claimed(family, draw):
    fits = fit_routes(draw, routes=300, each=300).filter(family=family)
    assert fits["best"].mean() > 0.9
    assert 0.015 < (fits["p_value"] < 0.05).mean() < 0.1


def test_the_best_of_five_wrong_families_is_called_a_poor_fit():
    best = fit_routes(lambda rng, n: 2000 * rng.integers(5, 10, n) + rng.normal(0, 50, n), 20, 200).filter("best")
    assert len(best) == 20
    assert best["p_value"].max() < 0.01


def test_the_p_value_of_a_normal_fit_agrees_with_a_bootstrap(points_m):
    known = stats.goodness_of_fit(stats.norm, points_m[:60], statistic="ks", n_mc_samples=3000, rng=1)
    assert row(fit(points_m[:60]), "normal")["p_value"] == pytest.approx(known.pvalue, abs=0.05)


@pytest.mark.parametrize("family", FAMILIES[:4])
def test_the_figures_of_a_row_follow_from_its_parameters(points_m, family):
    fitted = row(fit(points_m), family)
    twin, free = scipy_twin(fitted), 3 if family == "triangular" else 2
    grid_m = np.linspace(-1000, 40_000, 50)
    assert density(fitted, grid_m) == pytest.approx(twin.pdf(grid_m))
    assert fitted["log_likelihood"] == pytest.approx(twin.logpdf(points_m).sum())
    assert fitted["bic"] == pytest.approx(free * np.log(200) - 2 * twin.logpdf(points_m).sum())
    assert fitted["ks_distance"] == pytest.approx(stats.kstest(points_m, twin.cdf).statistic)
    for percent in POINT_PERCENTILES:
        assert fitted[f"p{percent:02}_m"] == pytest.approx(twin.ppf(percent / 100))


def test_parameters_are_those_of_the_highest_likelihood(points_m):
    fits = fit(points_m)
    normal, weibull = row(fits, "normal"), row(fits, "weibull")
    assert (normal["mean_m"], normal["sd_m"]) == pytest.approx(stats.norm.fit(points_m))
    shape, _, scale_m = stats.weibull_min.fit(points_m, floc=0)
    assert (weibull["shape"], weibull["scale_m"]) == pytest.approx((shape, scale_m), rel=1e-4)

    def cost(x):
        return -stats.triang.logpdf(points_m, x[0], x[1], x[2] - x[1]).sum()

    ranges = [(0, 1), (15_000, points_m.min() - 1), (points_m.max() + 1, 38_000)]
    searched = optimize.differential_evolution(cost, ranges, rng=1, tol=1e-5, polish=False)
    assert row(fits, "triangular")["log_likelihood"] == pytest.approx(-searched.fun, abs=0.1)


def test_uniform_ends_lie_one_spacing_beyond_the_points():
    uniform = row(fit(np.arange(1000, 2001, 100)), "uniform")
    assert (uniform["lower_m"], uniform["upper_m"]) == (900, 2100)


def test_two_peaks_are_recovered():
    points_m = peaks(np.random.default_rng(2), 2000, [0.7, 0.3], [31_000, 24_000], [600, 1200])
    mixture = row(fit(points_m), "mixture")
    assert mixture["weights"] == pytest.approx([0.3, 0.7], abs=0.03)
    assert mixture["means_m"] == pytest.approx([24_000, 31_000], abs=120)
    assert mixture["sds_m"] == pytest.approx([1200, 600], rel=0.08)
    components = stats.norm(mixture["means_m"], mixture["sds_m"])
    assert density(mixture, points_m) == pytest.approx(components.pdf(points_m[:, None]) @ mixture["weights"])
    assert components.cdf(mixture["p25_m"]) @ mixture["weights"] == pytest.approx(0.25)
    assert mixture["bic"] == pytest.approx(5 * np.log(2000) - 2 * np.log(density(mixture, points_m)).sum())


def test_the_mixture_is_the_one_that_scikit_learn_finds():
    from sklearn.mixture import GaussianMixture

    points_m = peaks(np.random.default_rng(4), 500, [0.3, 0.3, 0.4], [20_000, 25_000, 31_000], [900, 1200, 900])
    known = GaussianMixture(3, tol=1e-8, random_state=1).fit(points_m[:, None])
    mixture = row(fit(points_m), "mixture")
    assert mixture["means_m"] == pytest.approx(np.sort(known.means_.ravel()), abs=10)
    assert mixture["bic"] == pytest.approx(known.bic(points_m[:, None]), abs=0.1)


@pytest.mark.parametrize(
    ("points_m", "count", "note"),
    [
        ([None] * 12, 0, "fewer than 10 runs"),
        ([25_000], 1, "fewer than 10 runs"),
        ([25_000] * 40, 40, "all points are the same"),
    ],
)
def test_without_enough_to_fit_the_rows_say_why(points_m, count, note):
    fits = fit(points_m)
    assert fits.select("family", "runs", "fitted", "best", "note").rows() == [
        (family, count, False, False, note) for family in FAMILIES
    ]
    assert fits.select(pl.all_horizontal(pl.selectors.float().is_null().all())).item()
    with pytest.raises(ValueError, match="not fitted"):
        density(row(fits, "mixture"), [0])


def test_a_family_that_cannot_be_fitted_leaves_the_others():
    notes = fit(np.linspace(-20, 500, 12))["note"].to_list()
    assert notes == [None, None, "a point lies at or before the origin", None, "fewer than 20 runs"]


@pytest.mark.parametrize("points_m", [[100] * 20 + [900] * 20, [25_000] * 4000 + [30_000], [1e-3] + [25_000] * 30])
def test_heaped_points_give_whole_rows(points_m):
    fits = fit(points_m)
    assert fits["best"].sum() == 1
    assert fits.select("bic", "p_value", "p05_m", "p95_m").null_count().row(0) == (0, 0, 0, 0)


def test_a_large_class_is_sampled_over_its_whole_history():
    count = 3 * MAX_POINTS + 7
    uniform = row(fit(np.linspace(20_000, 30_000, count)), "uniform")
    assert uniform["runs"] == count
    assert (uniform["lower_m"], uniform["upper_m"]) == pytest.approx((20_000, 30_000), abs=5)
    assert uniform["log_likelihood"] == pytest.approx(-MAX_POINTS * np.log(uniform["upper_m"] - uniform["lower_m"]))


def test_the_example_in_the_docstring_holds():
    assert doctest.testmod(distributions) == (0, 1)
