import polars as pl
import pytest

from railcoast.pipeline.traffic.corridors import corridors
from railcoast.pipeline.traffic.network import shared_track, stations_along
from tests.traffic.railway import ROUTES, tracks

ENDS = pl.LazyFrame([(route, *route.split("-")) for route in ROUTES], ["route", "origin", "destination"], orient="row")


@pytest.mark.parametrize("east_degrees", [0, 179.9], ids=["anywhere", "across the date line"])
def test_routes_share_track_only_in_the_same_direction(east_degrees):
    moved = tracks().with_columns((pl.col("lon") + east_degrees + 180) % 360 - 180)
    shared = shared_track(moved.lazy()).filter(route="A-C")
    assert dict(shared.select("other", "offset_m").rows()) == pytest.approx({"A-B": 0, "A-C": 0, "B-C": 10_000}, abs=50)


def test_a_route_passes_the_stations_at_which_only_other_routes_stop():
    along = stations_along(shared_track(tracks().lazy()), ENDS)
    assert along.filter(route="A-C").drop("route").rows() == [("A", 0), ("B", pytest.approx(1e4, abs=50)), ("C", 2e4)]
    assert along.filter(route="X-Y")["station"].to_list() == ["X", "Y"]


def test_a_corridor_grows_straight_on_and_takes_in_the_routes_along_it():
    first, second = corridors(shared_track(tracks().lazy()), ["B-C", "A-C", "A-B", "B-A", "C-B", "B-D"], most=2)
    assert dict(first.select("route", "route_start_m").rows()) == {"A-B": 0, "B-C": 10_000}
    assert set(first["other"]) == {"A-B", "B-C", "A-C"}
    assert second["route"].to_list() == ["C-B", "B-A"]


def test_no_tracks_share_nothing():
    assert stations_along(shared_track(tracks().clear().lazy()), ENDS).is_empty()
