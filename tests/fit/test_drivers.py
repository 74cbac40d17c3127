import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from benchmarks.generated.runs import runs
from railcoast.pipeline.fit.drivers import advised_coasting, driver_types, line_driver_types
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.tables.fits import DRIVER_PROBABILITIES, AdvisedCoasting, DriverTypes


def types_of(frame, **settings):
    return DriverTypes.conform(driver_types(frame.lazy(), FitSettings(**settings)))


def test_a_type_has_its_share_and_the_quantiles_of_its_own_runs():
    speeds_ms = np.random.default_rng(1).normal(36, 2, 45)
    frame = runs(45, style=["green"] * 30 + ["sporty"] * 10 + [None] * 5, cruise_speed_ms=speeds_ms)
    green, sporty = types_of(frame).iter_rows(named=True)
    assert (green["delay_class"], green["share"], sporty["share"], sporty["class_runs"]) == ("all", 0.75, 0.25, 40)
    wilson = stats.binomtest(30, 40).proportion_ci(method="wilson")
    assert (green["share_low"], green["share_high"]) == pytest.approx(tuple(wilson))
    assert green["cruise_speed_ms"] == pytest.approx(np.quantile(speeds_ms[:30], DRIVER_PROBABILITIES))
    assert sporty["cruise_speed_ms"] == pytest.approx(np.quantile(speeds_ms[30:40], DRIVER_PROBABILITIES))
    assert green["traction_share"] is None


def test_runs_rejected_only_for_leaving_late_count_in_their_delay_class_alone():
    delays_and_reasons = [
        (-20, []),
        (59.9, []),
        (60, []),
        (None, []),
        (10, ["late_arrival"]),
        (200, ["late_departure"]),
        (300, ["late_departure", "late_arrival"]),
        (300, ["late_departure", "hindered"]),
    ]
    delays_s, reasons = map(list, zip(*delays_and_reasons, strict=True))
    green = types_of(runs(8, departure_delay_s=delays_s, reject_reasons=reasons)).filter(driver_type="green")
    assert green.select("delay_class", "delay_from_s", "delay_to_s", "runs").rows() == [
        ("all", None, None, 4),
        ("under 60 s", None, 60, 2),
        ("60 to 120 s", 60, 120, 1),
        ("120 to 180 s", 120, 180, 0),
        ("180 s or more", 180, None, 2),
    ]


def test_a_small_class_says_so_and_a_type_that_nobody_drives_has_no_share():
    found = types_of(runs(15, departure_delay_s=[0] * 12 + [100] * 3, braking_ms2=0.5), delay_bounds_s=[90])
    assert found.select("delay_class", "driver_type", "enough", "share").rows()[2:] == [
        ("under 90 s", "green", True, 1),
        ("under 90 s", "sporty", True, 0),
        ("90 s or more", "green", False, None),
        ("90 s or more", "sporty", False, None),
    ]
    assert found["braking_ms2"].to_list()[2:] == [[0.5] * 21, None, None, None]


def test_drivers_are_counted_against_the_advised_point():
    points_m = [24_000, 24_500, 25_000, 25_500, 25_501, 26_000, 30_000, None, None, None, 25_000]
    styles = ["green" if point else "sporty" for point in points_m]
    frame = runs(11, coast_start_m=points_m, style=styles, reject_reasons=[[]] * 10 + [["hindered"]])
    settings = FitSettings(advised_coast_m={"A-B": 25_000, "A-C": 100})
    found = AdvisedCoasting.conform(advised_coasting(frame.lazy(), settings))
    counts = found.select("route", "runs", "earlier_runs", "following_runs", "later_runs", "sporty_runs", "share")
    assert counts.rows() == [("A-B", 10, 1, 3, 3, 3, 0.3), ("A-C", 0, 0, 0, 0, 0, None)]


@pytest.mark.parametrize(
    "settings",
    [{"delay_bounds_s": [120, 60]}, {"delay_bounds_s": []}, {"min_runs": 2}, {"advised_coast_m": {"A-B": -1}}],
)
def test_senseless_settings_are_refused(settings):
    with pytest.raises(ValidationError, match=next(iter(settings))):
        FitSettings(**settings)


def test_only_a_route_whose_lines_are_driven_differently_gets_types_per_line():
    noise_ms = np.random.default_rng(1).normal(0, 1, 80)
    speeds_ms = np.array([40, 22] * 20 + [30] * 40) + noise_ms
    frame = runs(80, origin=["A"] * 40 + ["C"] * 40, line=["fast", "slow"] * 40, cruise_speed_ms=speeds_ms)
    green = line_driver_types(frame.lazy(), FitSettings()).filter(driver_type="green")
    assert green.select("route", "line", "runs").rows() == [("A-B", "fast", 20), ("A-B", "slow", 20)]
    assert green["cruise_speed_ms"].list.median().to_list() == pytest.approx([40, 22], abs=1)
