import polars as pl
import pytest

from railcoast.pipeline.tables.fits import ProcessTimes
from railcoast.pipeline.timetable.contingency.tool import plan_contingency
from tests.timetable.contingency.corridors import FAST, SLOW, line, plan, rows, timetable, track_list, write

FAR_END = {"scenario": "full Fen–Town"}
PASSENGERS = "line,origin,destination,per_train\nFast,Port,Kirk,300\nFast,Port,Town,400\nSlow,Port,Town,50"
CRUSH = "[crush_load]\nintercity = 1000\nsprinter = 500\n"


def test_each_section_is_blocked_fully_and_partly_and_each_intercity_point_loses_a_platform(tmp_path):
    assert rows(plan(tmp_path), "scenarios", "scenario") == [
        *(f"{kind} {section}" for section in ("Port–Kirk", "Kirk–Fen", "Fen–Town") for kind in ("full", "partial")),
        *(f"platform {station}" for station in ("Port", "Kirk", "Town")),
    ]


def test_roles_are_proposed_from_passengers_and_stops(tmp_path):
    stations = "station,role,passengers_per_day\nPort,,5000\nMill,,4999\nKirk,halt,90000\nFen,,5000\nTown,,100"
    roles = rows(plan(tmp_path, stations=stations), "decoupling_points", "role")
    assert roles == ["intercity", "halt", "halt", "sprinter", "turning"]


def test_each_kind_turns_at_its_last_point_and_unknown_loads_thin_nothing_out(tmp_path):
    assert rows(plan(tmp_path), "services", "line action origin destination trains_per_hour", **FAR_END) == [
        ("Fast", "cancelled", "Kirk", "Town", 2),
        ("Fast", "turns", "Port", "Kirk", 2),
        ("Slow", "cancelled", "Fen", "Town", 2),
        ("Slow", "turns", "Port", "Fen", 2),
    ]


@pytest.mark.parametrize(("ride_min", "outcome", "delay_min", "trains"), [(75, "detour", 59, 1), (76, "waits", 90, 2)])
def test_a_detour_of_under_an_hour_empties_the_trains(tmp_path, ride_min, outcome, delay_min, trains):
    result = plan(tmp_path, CRUSH, passengers=PASSENGERS, network=f"origin,destination,minutes\nPort,Town,{ride_min}")
    held_up = rows(result, "passenger_delays", "outcome delay_min", line="Fast", origin="Port", **FAR_END)
    assert held_up == [(outcome, delay_min)]
    assert rows(result, "services", "trains_per_hour", line="Fast", action="turns", **FAR_END) == [trains]


@pytest.mark.parametrize(("minutes", "expected"), [(90, []), (91, [(750, 900, "fail")])])
def test_twenty_buses_come_after_90_minutes(tmp_path, minutes, expected):
    toml = f"[norms]\nfull_blockage_min = {minutes}"
    outcome = plan(tmp_path, toml, passengers=PASSENGERS, tracks=track_list(bus_min=40))
    assert rows(outcome, "feasibility", "value norm verdict", check="bus seats", **FAR_END) == expected


@pytest.mark.parametrize(("centre", "turn_min", "late_min"), [("", 35, 0), ("Port", 35, 0), ("Town", 6, 1)])
def test_only_a_train_away_from_the_centre_leaves_late_to_save_a_track(tmp_path, centre, turn_min, late_min):
    """The sprinter reaches Fen at .19 and is due out at .24, a minute too soon. Waiting takes a second crossover."""
    lines = timetable(line("Slow", "sprinter", "Port Mill Kirk Fen Town", 4, 19))
    outcome = plan(tmp_path, f'centre = "{centre}"' if centre else "", lines=lines)
    assert rows(outcome, "turns", "turn_min late_min", **FAR_END) == 2 * [(turn_min, late_min)]


def test_a_reversing_siding_takes_turns_that_have_twelve_minutes(tmp_path):
    layout = "station,towards,reversing_sidings\nKirk,Mill,1"
    for back, expected in ((12, (12, True)), (11, (11, False))):
        lines = timetable(line("Fast", "intercity", "Port Kirk Town", 0, back, leg=8))
        assert rows(plan(tmp_path, lines=lines, layout=layout), "turns", "turn_min by_siding", **FAR_END) == 2 * [
            expected
        ]


@pytest.mark.parametrize(("minutes", "action", "extra_min"), [(59, "held", None), (150, "diverted", 26)])
def test_freight_is_held_under_an_hour_and_diverted_from_its_junction_beyond(tmp_path, minutes, action, extra_min):
    outcome = plan(
        tmp_path,
        f"[norms]\nfull_blockage_min = {minutes}",
        stations="station,freight_junction\nPort,yes\nMill,\nKirk,\nFen,\nTown,",
        lines=timetable(FAST, SLOW, line("Coal", "freight", "Port Town", 7, 7, every=60, leg=24)),
        network="origin,destination,minutes\nPort,Town,50",
    )
    found = rows(outcome, "services", "origin action extra_min", line="Coal", scenario="full Kirk–Town")
    assert found == [("Port", action, extra_min), ("Town", "held", None)]


def test_an_international_train_diverts_where_it_can_and_else_turns(tmp_path):
    lines = timetable(SLOW, line("Star", "international", "Port Kirk Town", 0, 14, every=60, leg=8))
    outcome = plan(tmp_path, lines=lines, network="origin,destination,minutes\nKirk,Town,20")
    assert rows(outcome, "services", "action extra_min", line="Star", **FAR_END) == 2 * [("diverted", 12)]
    turning = rows(outcome, "services", "origin destination", line="Star", action="turns", scenario="full Port–Kirk")
    assert turning == [("Town", "Kirk")]


def test_a_single_line_keeps_what_it_has(tmp_path):
    stations = "station,platforms\nPort,1\nMill,1\nKirk,2\nFen,1\nTown,1"
    outcome = plan(tmp_path, stations=stations, tracks=track_list(1), lines=timetable(SLOW))
    assert rows(outcome, "scenarios", "scenario") == ["full Port–Kirk", "full Kirk–Town"]
    assert set(rows(outcome, "turns", "station")) == {"Kirk"}
    assert outcome["infrastructure"].is_empty()


def test_measured_running_times_move_the_arrivals(tmp_path):
    measured = [{"origin": "Port", "destination": "Kirk", "process": "run", "enough": True, "p50_s": 600.0}]
    schema = ProcessTimes.create_empty().schema
    pl.DataFrame({name: [measured[0].get(name)] for name in schema}, schema).write_parquet(tmp_path / "times.parquet")
    outcome = plan_contingency(write(tmp_path / "corridor"), process_times=tmp_path / "times.parquet")
    assert rows(outcome, "turns", "arrival_min turn_min", station="Kirk", **FAR_END) == [(10, 12), (40, 12)]
