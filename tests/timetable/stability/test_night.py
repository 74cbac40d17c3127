"""From generated GPS files of a single-track line, through a real night, to its critical circuit."""

import shutil
from datetime import UTC, datetime
from itertools import pairwise

import dagster as dg
import numpy as np
import polars as pl
import pytest

from railcoast.assets.nightly import definitions
from tests.support import ROOT, publish
from tests.timetable.stability.networks import write

pytestmark = pytest.mark.xdist_group("single-track night")

KM = {"Ash": 0, "Birch": 18, "Cedar": 28}
TRIPS = [[("Ash", 0), ("Birch", 15), ("Cedar", None)], [("Cedar", 35), ("Birch", 45), ("Ash", None)]]
FASTEST_S = {"Ash-Birch": 835, "Birch-Cedar": 500, "Cedar-Birch": 500, "Birch-Ash": 845}
PLANNED_S = {"Ash-Birch": 870, "Birch-Cedar": 540, "Cedar-Birch": 540, "Birch-Ash": 870}
LINES = """
    line,station,arrival_min,departure_min
    S,Ash,,0
    S,Birch,14.5,15
    S,Cedar,24,
    S,Cedar,,35
    S,Birch,44,45
    S,Ash,59.5,
    """
RULES = 'period_min = 30\nsingle_track = [["Ash", "Cedar"]]\ncrossing_stations = ["Birch"]'
RAMP_S = 45
START_S = datetime(2024, 3, 4, 6, tzinfo=UTC).timestamp()


def covered(after_s, running_s):
    """Share of a run done, with even acceleration, cruising and even braking."""
    ramps = [np.clip(after_s - at_s, 0, None) ** 2 for at_s in (0, RAMP_S, running_s - RAMP_S, running_s)]
    return (ramps[0] - ramps[1] - ramps[2] + ramps[3]) / (2 * RAMP_S * (running_s - RAMP_S))


def generate(raw):
    """Twelve hours of half-hourly trains. Gives each route's true running times."""
    rng, fixes, planned, true_s = np.random.default_rng(1), [], [], {route: [] for route in FASTEST_S}
    for number in range(48):
        calls, base_s, train = TRIPS[number % 2], START_S + number // 2 * 1800, str(100 + number)
        time_s = base_s + 60 * calls[0][1] + np.arange(-60, 1700, 5.0)
        km, arrived_s, due_s = np.full(len(time_s), float(KM[calls[0][0]])), 0, None
        for (origin, minute), (destination, _) in pairwise(calls):
            route, leaves_s = f"{origin}-{destination}", base_s + 60 * minute
            left_s = max(leaves_s, arrived_s + 40) + rng.uniform(5, 30)
            true_s[route].append(FASTEST_S[route] + rng.uniform(0, 40))
            km += (KM[destination] - KM[origin]) * covered(time_s - left_s, true_s[route][-1])
            planned.append((train, origin, due_s, leaves_s))
            arrived_s, due_s = left_s + true_s[route][-1], leaves_s + PLANNED_S[route]
        planned.append((train, destination, due_s, None))
        speed_ms = np.abs(np.gradient(1000 * km, time_s)).round(2)
        fixes.append(
            pl.DataFrame({"train_id": train, "time": time_s, "lat": lat(km), "lon": 6.0, "speed_ms": speed_ms})
        )
    (raw / "gps").mkdir(parents=True)
    pl.concat(fixes).with_columns(moments("time")).write_csv(raw / "gps/day.csv")
    timetable = pl.DataFrame(planned, ["train_id", "station", "arrival", "departure"], orient="row")
    timetable.with_columns(moments("arrival", "departure")).write_csv(raw / "timetable.csv")
    pl.DataFrame({"station": list(KM), "lat": map(lat, KM.values()), "lon": 6.0}).write_csv(raw / "stations.csv")
    return true_s


def lat(km):
    return 53 + km / 111.3


def moments(*columns):
    return (pl.col(*columns) * 1000).cast(pl.Int64).cast(pl.Datetime("ms", "UTC"))


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("single-track")
    true_s = generate(folder / "raw")
    (folder / "raw/timetable").mkdir()
    write(folder / "raw/timetable", lines_csv=LINES, network_toml=RULES)
    shutil.copytree(ROOT / "examples/design-order", folder / "raw/design_order")
    shutil.copytree(ROOT / "examples/dordrecht-roosendaal", folder / "raw/contingency")
    return publish(folder / "raw", folder / "out"), true_s


def test_gps_files_lead_to_the_critical_circuit(night):
    out, true_s = night
    worst = pl.read_parquet(out / "circuits.parquet").row(0, named=True)
    assert (worst["route"], worst["verdict"], worst["measured_share"]) == ("Ash–Birch–Ash", "critical", 1)
    for column, percentile in (("cycle_time_s", 10), ("median_cycle_time_s", 50)):
        expected_s = sum(np.percentile(true_s[route], percentile) for route in ("Ash-Birch", "Birch-Ash"))
        assert worst[column] == pytest.approx(expected_s, abs=10)


def test_the_public_timetable_uses_the_measured_spreads(night):
    timetable = pl.read_parquet(night[0] / "timetable.parquet")
    assert set(timetable["spread"]) == {"measured"}
    assert set(timetable["basis"].drop_nulls()) == {"measured"}


def test_all_four_pages_are_in_the_report(night):
    report = night[0] / "report"
    assert "scatterpolar" in (report / "stability.html").read_text(encoding="utf-8")
    for page in ("stability.html", "public-timetable.html", "design-order.html", "contingency.html"):
        assert f'href="{page}"' in (report / "index.html").read_text(encoding="utf-8")


def test_the_tools_are_assets_downstream_of_the_process_times(night):
    raw = night[0].with_name("raw")
    graph = definitions(raw, night[0]).resolve_asset_graph()
    assert graph.has(dg.AssetKey("corridors"))
    for table in ("circuits", "timetable", "turns"):
        assert dg.AssetKey("process_times") in graph.get_ancestor_asset_keys(dg.AssetKey(table))
