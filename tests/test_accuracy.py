"""The scorer's targets, on the shared sets and on generated lines of other kinds."""

import numpy as np
import polars as pl
import pytest
from polars import col

from benchmarks.generated.tracks import flat, hilly
from benchmarks.scoring import analyse, copy_of, shortfalls, styles_of_thinned_boston
from railcoast.pipeline.tables.resistance import Resistance
from railcoast.pipeline.tables.routes import Restrictions, Routes, Tracks
from railcoast.pipeline.tables.runs import Runs
from tests.support import shared

GROUPS = "runs", "phases", "resistance"
WITHOUT_TRACKS = {
    "style": 0.95,
    "start, median error s": 12,
    "p90": 60,
    "error m": 600,
    "fixes": 0.88,
    "resistance": 0.1,
}


def test_the_corridor_meets_every_target(corridor):
    assert shortfalls(shared("data/corridor/truth"), corridor, *GROUPS) == {}
    assert Restrictions.load(corridor).is_empty()


@pytest.mark.parametrize(
    ("name", "without", "groups"),
    [
        ("mainline", (), ("service", "resistance", "causes")),
        ("mainline", ("tracks",), ("service_unsurveyed",)),
        ("hills/2", (), ("unsurveyed",)),
        ("hills/4", (), ("unsurveyed",)),
        ("hills/6", (), ("unsurveyed",)),
    ],
)
def test_rough_drivers_meet_every_target(tmp_path, name, without, groups):
    raw, truth = copy_of(name, tmp_path, without)
    assert shortfalls(truth, analyse(raw), *groups) == {}


def test_boston_meets_every_target(boston):
    assert shortfalls(shared("data/boston/truth"), boston, "legs") == {}


def test_a_shuffle_half_way_between_two_of_bostons_stations_is_not_kept(boston):
    shuffles = Runs.load(boston).filter(col("distance_m") < 50, route="place-gover-place-pktrm")
    assert shuffles.height > 10
    assert shuffles["reject_reasons"].list.contains("distance").all()


def test_thinning_bostons_fixes_by_half_seldom_changes_a_style(tmp_path, boston):
    told = styles_of_thinned_boston(tmp_path, boston).drop_nulls()
    assert told.height > 50
    assert (told["style"] != told["style_thinned"]).mean() < 0.1


def test_without_tracks_the_corridor_meets_its_targets_and_its_gradients_are_learnt(tmp_path, corridor):
    out = analyse(copy_of("corridor", tmp_path, without=["tracks"])[0])
    assert shortfalls(shared("data/corridor/truth"), out, *GROUPS, targets=WITHOUT_TRACKS) == {}
    assert set(Routes.load(out)["gradient_source"]) == {"learnt"}

    for (route,), learnt in Tracks.load(out).filter(col("gradient_sd") < 0.001).group_by("route"):
        surveyed = Tracks.load(corridor).filter(route=route)
        miss = learnt["gradient"] - np.interp(learnt["position_m"], surveyed["position_m"], surveyed["gradient"])
        assert learnt.height > 100
        assert (miss.abs() < 2 * learnt["gradient_sd"]).mean() > 0.85


def test_positions_alone_give_stations_styles_and_resistance_per_kg(tmp_path, corridor):
    raw, _ = copy_of("corridor", tmp_path, without=["tracks", "stations.csv", "timetable.csv", "rolling_stock.csv"])
    out = analyse(raw)
    both = Runs.load(out).join(Runs.load(corridor), on=["train_id", "service_date"])
    assert both.height == Runs.load(out).height == Runs.load(corridor).height
    assert (both["style"] == both["style_right"]).mean() > 0.95
    bare, full = Resistance.load(out), Resistance.load(corridor)
    assert bare["a_n"].null_count() == bare.height
    assert bare["reference_n_per_kg"].to_numpy() == pytest.approx(full["reference_n_per_kg"], rel=0.15)


@pytest.mark.parametrize(
    ("line", "options"),
    [(hilly, {}), (hilly, {"two_peaks": True}), (flat, {}), (flat, {"interval_s": 1, "days": 4})],
    ids=["hilly", "two peaks", "flat", "every second"],
)
def test_other_lines_meet_every_target(tmp_path, line, options):
    raw, truth = line(tmp_path, **options)
    assert shortfalls(truth, analyse(raw), *GROUPS) == {}


@pytest.mark.parametrize("line", [hilly, flat])
def test_other_lines_meet_the_targets_without_tracks(tmp_path, line):
    raw, truth = line(tmp_path, without=["tracks"])
    assert shortfalls(truth, analyse(raw), *GROUPS, targets=WITHOUT_TRACKS) == {}


@pytest.mark.parametrize("options", [{"interval_s": 30}, {"speed": False}, {"speed_step_kmh": 1.609}], ids=str)
def test_poor_recordings_still_give_runs_and_styles(tmp_path, options):
    raw, truth = hilly(tmp_path, **options)
    short = shortfalls(truth, analyse(raw), "runs", "phases", targets={"style": 0.95})
    assert [name for name in short if "coasting start" not in name and "fixes" not in name] == []


def test_most_coasting_points_lie_within_twice_their_uncertainty(corridor):
    truth = pl.read_parquet(shared("data/corridor/truth/runs.parquet")).with_columns(col("train_id").cast(str))
    both = Runs.load(corridor).join(truth.filter(~col("hindered"), style="green"), on=["train_id", "service_date"])
    miss_s = (both["coast_start"].dt.epoch("ms") - both["coast_start_right"].dt.epoch("ms")).abs() / 1000
    assert 0.85 < (miss_s < 2 * both["coast_start_sd_s"]).mean() < 0.995
