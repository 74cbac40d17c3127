import numpy as np
import polars as pl
import pytest
from scipy import stats

from benchmarks.generated.runs import runs, stations, unrelated_runs
from railcoast.pipeline.fit.comparisons import comparisons, group_means
from railcoast.pipeline.fit.statistics import with_holm
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.tables.fits import Comparisons, GroupMeans


def means_of(frame):
    return group_means(frame.lazy(), stations().lazy(), FitSettings())


def compare(frame):
    return Comparisons.conform(comparisons(means_of(frame)))


def of_consists(**times_s):
    consists = [consist for consist, times in times_s.items() for _ in times]
    return runs(len(consists), consist=consists, running_time_s=np.concatenate(list(times_s.values())))


def consist_row(frame, feature="running_time_s"):
    return compare(frame).filter(factor="consist", feature=feature).row(0, named=True)


def covers(low, high, truth):
    return ((pl.col(low) <= truth) & (truth <= pl.col(high))).mean()


@pytest.fixture(scope="module")
def unrelated():
    return unrelated_runs(np.random.default_rng(1), routes=400, each=200)


def test_two_groups_get_welchs_test_and_interval():
    rng = np.random.default_rng(1)
    long, short = rng.normal(1320, 40, 14), rng.normal(1300, 10, 50)
    welch, found = stats.ttest_ind(short, long, equal_var=False), consist_row(of_consists(long=long, short=short))
    assert (found["group"], found["reference"], found["group_runs"]) == ("short", "long", 50)
    assert found["effect"] == pytest.approx(short.mean() - long.mean())
    assert (found["effect_low"], found["effect_high"]) == pytest.approx(tuple(welch.confidence_interval()))
    assert found["p_value"] == pytest.approx(welch.pvalue)


def test_of_three_groups_the_clearest_pair_is_shown_and_pays_for_being_chosen():
    rng = np.random.default_rng(2)
    a, b, c = (rng.normal(mean_s, 20, 30) for mean_s in (1310, 1300, 1325))
    welch, found = stats.ttest_ind(c, b, equal_var=False), consist_row(of_consists(a=a, b=b, c=c, rare=[9000.0] * 9))
    assert (found["groups"], found["group"], found["reference"]) == (3, "c", "b")
    assert found["p_value"] == pytest.approx(3 * welch.pvalue, rel=1e-4)
    assert (found["effect_low"], found["effect_high"]) == pytest.approx(tuple(welch.confidence_interval(1 - 0.05 / 3)))


def test_holm_corrects_within_a_route():
    tests = pl.DataFrame({"route": list("aaaaab"), "p_value": [0.01, 0.04, 0.03, 0.005, None, 0.04]})
    corrected = with_holm(tests).sort("route", "p_value", nulls_last=True)
    assert corrected["p_corrected"].to_list() == pytest.approx([0.02, 0.03, 0.06, 0.06, None, 0.04])
    assert corrected["significant"].to_list() == [True, True, False, False, None, True]


def test_absent_effects_are_found_on_one_route_in_twenty(unrelated):
    found = compare(unrelated).filter("enough")
    assert len(found) > 30 * 400
    assert found.group_by("route").agg(pl.col("significant").any())["significant"].mean() < 0.075
    coverage = found.group_by("feature").agg(share=covers("effect_low", "effect_high", 0))["share"]
    assert coverage.is_between(0.93, 0.98).all()


def test_a_planted_effect_is_found_with_an_interval_that_covers_it(unrelated):
    two_consists = unrelated.filter(pl.col("consist") != "four")
    found = compare(two_consists.with_columns(pl.col("cruise_speed_ms") + 1.2 * (pl.col("consist") == "six")))
    is_planted = (pl.col("factor") == "consist") & (pl.col("feature") == "cruise_speed_ms")
    planted = found.filter(is_planted)
    assert planted["significant"].mean() > 0.98
    assert planted.select(covers("effect_low", "effect_high", 1.2)).item() == pytest.approx(0.95, abs=0.025)
    assert found.filter(~is_planted)["significant"].mean() < 0.005


@pytest.mark.parametrize(
    ("feature", "truth"), [("cruise_speed_ms", 36), ("running_time_s", 1310), ("green_share", 0.7)]
)
def test_intervals_of_group_means_cover_the_truth(unrelated, feature, truth):
    means = GroupMeans.conform(means_of(unrelated)).filter("enough", feature=feature)
    assert means.select(covers("mean_low", "mean_high", truth)).item() == pytest.approx(0.95, abs=0.015)


def test_ten_green_runs_out_of_ten_prove_little():
    frame = runs(210, consist=["a"] * 10 + ["b"] * 200, style=["green"] * 170 + ["sporty"] * 40)
    found = consist_row(frame, "green_share")
    assert found["effect"] == pytest.approx(-0.2)
    assert found["p_value"] > 0.1


@pytest.mark.parametrize(
    "times_s", [{"a": [1.0]}, {"a": np.arange(1, 30), "b": [5, 6]}, {"a": [7] * 20, "b": [7] * 20}]
)
def test_what_cannot_be_tested_has_no_figures(times_s):
    found = consist_row(of_consists(**times_s))
    assert (found["enough"], found["effect"], found["p_corrected"], found["significant"]) == (False, None, None, None)


def test_styles_are_not_compared_on_what_defines_them(unrelated):
    features = set(compare(unrelated.head(200)).filter(factor="style")["feature"])
    assert "running_time_s" in features
    assert not features & {"green_share", "coast_s", "coast_start_m"}
