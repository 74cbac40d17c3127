import polars as pl

from benchmarks.generated.runs import START, after, runs
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.tables.traffic import Headways, TurnTimes
from railcoast.pipeline.traffic.headways import headways, turn_times, with_adjacent_stations
from railcoast.pipeline.traffic.network import shared_track, stations_along
from tests.traffic.railway import tracks

NUMBER = pl.int_range(pl.len())


def hourly(name, route, planned_s, delay_s=0, every_s=3600, **columns):
    """Twelve trains that run for 300 s."""
    origin, destination = route.split("-")
    due = after(pl.lit(START), every_s * NUMBER + planned_s)
    given = {
        "run_id": pl.format(f"{name} {route} {{}}", NUMBER),
        "train_id": pl.format(f"{name}{{}}", NUMBER),
        "line": name,
        "departure": after(due, pl.lit(delay_s)),
        "planned_departure": due,
        "planned_arrival": after(due, pl.lit(300)),
    }
    return runs(12, origin=origin, destination=destination, running_time_s=300, **(given | columns))


def directed(*frames):
    every = pl.concat(frames).lazy()
    return with_adjacent_stations(every, stations_along(shared_track(tracks().lazy()), every))


def test_trains_on_different_routes_follow_each_other_on_the_same_track():
    fast = hourly("fast", "A-C", 120, 30, hindered_by=pl.when(NUMBER < 3).then(pl.format("slow{}", NUMBER)))
    found = Headways.conform(headways(directed(hourly("slow", "A-B", 0), fast), Settings()))
    figures = ("direction", "leading_line", "following_line", "count", "planned_s", "p50_s", "hindered_share")
    assert found.filter(station="A").select(figures).rows() == [
        ("B", "fast", "slow", 11, 3480, 3450, 0),
        ("B", "slow", "fast", 12, 120, 150, 0.25),
    ]


def test_trains_that_leave_by_different_tracks_have_no_headway():
    found = headways(directed(hourly("east", "B-C", 0), hourly("south", "B-D", 60)), Settings())
    assert found.filter(station="B").select("direction", "leading_line", "p10_s").rows() == [
        ("C", "east", 3600),
        ("D", "south", 3600),
    ]


def test_a_break_in_the_service_is_no_headway():
    assert headways(directed(hourly("daily", "A-B", 0, every_s=86_400)), Settings()).is_empty()


def test_a_vehicle_turns_where_it_reverses_or_changes_its_number():
    vehicle = {"vehicle_id": pl.format("unit{}", NUMBER)}
    out, on = hourly("out", "A-B", 0, **vehicle), hourly("out", "B-C", 360, **vehicle)
    found = TurnTimes.conform(turn_times(directed(out, on, hourly("back", "C-B", 960, 20, **vehicle)), Settings()))
    figures = ("station", "arriving_line", "departing_line", "count", "planned_s", "p10_s")
    assert found.select(figures).rows() == [("C", "out", "back", 12, 300, 320)]

    same_number = turn_times(directed(hourly("shuttle", "A-B", 0), hourly("shuttle", "B-A", 600)), Settings())
    assert same_number.select("station", "p50_s").rows() == [("B", 300)]


def test_without_a_vehicle_no_turn_is_guessed():
    assert turn_times(directed(hourly("out", "A-B", 0), hourly("back", "B-A", 600)), Settings()).is_empty()
