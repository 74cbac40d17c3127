"""The resistance, its interval and its check, on generated stretches of coasting."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars import col

from railcoast.pipeline.fit.coasting_stretches import _curve_climb_m, _cut
from railcoast.pipeline.fit.resistance.consists import LATEST_DAYS, MOST_RUNS, sample
from railcoast.pipeline.publish.checks import halves_of_the_data_agree
from railcoast.pipeline.tables.resistance import Resistance, ResistanceCurves, ResistanceHalves, fitted_consist
from tests.fit.coasting import STOCK, both_ways, fitted, hills_m, holds_truth, relative_half_interval, stretches


def surveyed(seed, **options):
    return stretches(np.random.default_rng(seed), surveyed=True, **options)


@pytest.mark.parametrize("heights", [True, False], ids=["surveyed", "no heights"])
def test_narrow_intervals_hold_the_truth_though_a_fifth_of_the_drivers_hold_the_throttle(heights):
    random = np.random.default_rng(1)
    days = (stretches(random, held_share=0.2, surveyed=heights) for _ in range(8))
    fits = pl.concat(fitted(coasting, both_ways(heights))[Resistance] for coasting in days)
    assert holds_truth(fits).mean() >= 0.85
    assert relative_half_interval(fits).median() < 0.12
    fits = fits.join(STOCK, on="consist", suffix="_true")
    for name in ("a{}_n", "b{}_n_per_ms", "c{}_n_per_ms2"):
        low, high = fits[name.format("_low")], fits[name.format("_high")]
        assert fits[name.format("") + "_true"].is_between(low, high).mean() >= 0.85


def test_a_held_throttle_is_not_taken_for_coasting_where_only_the_other_direction_coasts():
    coasting = stretches(np.random.default_rng(2), earliest_m=12_000, held_share=0.1)
    resistance = fitted(coasting, both_ways())[Resistance]
    assert holds_truth(resistance).all()
    assert resistance["note"].str.contains("terrain/").all()


def test_coasting_earlier_in_a_run_sharpens_an_unsure_figure_unless_it_is_a_held_throttle():
    def fit(coasting):
        marked = coasting.with_columns(final=col("start_m") > 11_000)
        opens = (col("part") == 0) | (col("final") != col("final").shift())
        parted = marked.sort("run", "part").with_columns(part=pl.int_range(pl.len()).over(opens.cum_sum()))
        return fitted(parted, both_ways())[Resistance]

    coasting = stretches(np.random.default_rng(10), earliest_m=3000)
    final_only, rolling = fit(coasting.filter(col("start_m") > 11_000)), fit(coasting)
    held = fit(stretches(np.random.default_rng(10), earliest_m=11_000, held_share=0.8))
    assert holds_truth(pl.concat([final_only, rolling, held])).all()
    assert (relative_half_interval(rolling) < relative_half_interval(final_only)).all()


def test_terrain_narrows_the_interval_where_the_directions_coast_on_different_track():
    coasting = stretches(np.random.default_rng(3), earliest_m=11_000)
    without, helped = fitted(coasting, both_ways())[Resistance], fitted(coasting, both_ways(), hills_m)[Resistance]
    assert holds_truth(helped).all()
    assert (relative_half_interval(helped) < 0.7 * relative_half_interval(without)).all()


def test_with_terrain_a_few_runs_one_way_give_a_figure():
    one_way = stretches(np.random.default_rng(5), runs=10, earliest_m=2000).filter(route="W-E")
    assert holds_truth(fitted(one_way, both_ways(), hills_m)[Resistance]).all()


def test_coasting_too_short_to_rule_out_a_held_throttle_raises_the_upper_bound_unless_surveyed():
    def reach_above_over_below(heights):
        coasting = stretches(np.random.default_rng(11), earliest_m=3000, surveyed=heights).filter(col("part") < 2)
        fit = fitted(coasting, both_ways(heights))[Resistance].row(0, named=True)
        figure = fit["reference_n_per_kg"]
        return (fit["reference_high_n_per_kg"] - figure) / (figure - fit["reference_low_n_per_kg"])

    assert reach_above_over_below(heights=True) == pytest.approx(1, abs=0.2)
    assert reach_above_over_below(heights=False) > 2


def test_unnoticed_touches_of_the_brake_do_not_bias_the_fit():
    braked = surveyed(2).with_columns(col("retarding_n_per_kg") + 0.1 * (pl.int_range(pl.len()) % 10 == 0))
    assert fitted(braked, both_ways(True))[Resistance]["formula_ratio"].to_list() == pytest.approx([1, 1], abs=0.03)


def test_a_consist_seen_once_leans_on_its_family():
    coasting = surveyed(3)
    once = coasting.filter(col("run") == col("run").filter(col("consist") == "T8").min())
    rare = fitted(pl.concat([coasting.filter(consist="T4"), once]), both_ways(True))[Resistance].row(1, named=True)
    assert rare["formula_ratio"] == pytest.approx(1, abs=0.1)
    assert "family" in rare["note"]


def test_too_little_coasting_gives_a_note_and_no_figure():
    resistance = fitted(surveyed(4, runs=3), both_ways(True))[Resistance]
    assert resistance["a_n"].null_count() == resistance.height
    assert resistance["note"].str.starts_with("Too little coasting").all()


def test_a_few_runs_one_way_without_heights_are_withheld_with_the_remedy():
    one_way = stretches(np.random.default_rng(5), runs=16, earliest_m=15_000).filter(route="W-E")
    tables = fitted(one_way, both_ways())
    assert tables[Resistance]["reference_n_per_kg"].null_count() == 2
    assert tables[Resistance]["note"].str.contains("Withheld.*terrain/").all()
    assert tables[ResistanceCurves].is_empty()


def test_trains_that_only_hold_their_speed_give_no_figure():
    steady = surveyed(6).with_columns(retarding_n_per_kg=0.0)
    assert fitted(steady, both_ways(True))[Resistance]["reference_n_per_kg"].null_count() == 2


def test_halves_that_disagree_widen_the_interval_and_fail_the_check():
    coasting = surveyed(7)
    later = col("service_date") > date(2024, 3, 8)
    dragging = coasting.with_columns(col("retarding_n_per_kg") + 0.01 * later)
    alike, apart = fitted(coasting, both_ways(True)), fitted(dragging, both_ways(True))
    assert set(alike[ResistanceHalves]["split"]) == {"directions", "speeds", "days"}
    assert halves_of_the_data_agree(alike[ResistanceHalves].lazy(), None) == []
    assert "half of the days" in halves_of_the_data_agree(apart[ResistanceHalves].lazy(), None)[0]
    assert (relative_half_interval(apart[Resistance]) > 2 * relative_half_interval(alike[Resistance])).all()
    assert apart[Resistance]["note"].str.contains("separate days disagree").all()


def test_without_consists_each_named_line_has_its_own_resistance():
    runs = pl.DataFrame({"consist": ["T4", None, None, None], "line": ["1", "Green", "A-B (3 stops) via C", None]})
    assert runs.select(fitted_consist())["consist"].to_list() == ["T4", "unknown (line Green)", "unknown", "unknown"]

    by_line = surveyed(8).with_columns(consist=pl.format("unknown (line {})", "consist"))
    pooled, light, heavy = fitted(by_line, both_ways(True))[Resistance].iter_rows(named=True)
    assert (pooled["consist"], pooled["reference_n_per_kg"]) == ("unknown", None)
    assert light["reference_n_per_kg"] > 1.05 * heavy["reference_n_per_kg"]


def test_the_only_line_is_also_published_as_unknown():
    one_line = surveyed(9).filter(consist="T4").with_columns(consist=pl.lit("unknown (line 1)"))
    resistance = fitted(one_line, both_ways(True))[Resistance].drop_nulls("reference_n_per_kg")
    assert resistance["consist"].to_list() == ["unknown", "unknown (line 1)"]


def test_a_large_archive_is_sampled_without_losing_a_rare_consist():
    run = pl.int_range(40_000)
    runs = pl.select(
        run_id=run.cast(pl.String),
        route=(run % 4).cast(pl.String),
        consist=pl.when(run % 4001 == 0).then(pl.lit("rare")).otherwise(pl.lit("usual")),
        service_date=(run // 200).cast(pl.Date),
    )
    sampled = sample(runs.lazy().with_columns(part=0, start_m=0.0, end_m=1.0, retarding_n_per_kg=0.05))
    assert sampled.height == pytest.approx(MOST_RUNS, rel=0.05)
    assert sampled.filter(consist="rare").height == 10


def test_the_sample_has_the_latest_days_and_counts_a_run_once_however_often_it_coasts():
    """Four runs a day on every other day, each with three coastings. Counted by coasting, they would be thinned."""
    run = pl.int_range(3 * 4 * (LATEST_DAYS + 50)) // 3
    stretches = pl.select(run_id=run.cast(pl.String), route=pl.lit("A-B"), service_date=(run // 4 * 2).cast(pl.Date))
    rest = {"consist": pl.lit("usual"), "part": 0, "start_m": 0.0, "end_m": 1.0, "retarding_n_per_kg": 0.05}
    sampled = sample(stretches.lazy().with_columns(**rest))
    assert sampled.height == 3 * 4 * LATEST_DAYS
    assert sampled["service_date"].to_physical().min() == 2 * 50


def test_a_coasting_is_cut_into_even_stretches_that_share_their_ends():
    rolling = np.isin(np.arange(20), [*range(2, 10), 14])
    start, end, part = _cut(10.0 * np.arange(20), rolling)
    assert (start.tolist(), end.tolist(), part.tolist()) == ([1, 5, 13], [5, 9, 14], [0, 1, 0])


def test_a_curve_in_the_course_costs_what_roeckl_gives():
    angle = np.arange(12) * 150 / 705
    assert np.diff(_curve_climb_m(705 * np.cos(angle), 705 * np.sin(angle)))[1:] / 150 == pytest.approx(0.001)
