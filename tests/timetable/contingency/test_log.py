import pytest

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.timetable.contingency.tool import plan_contingency
from tests.support import ROOT, shared
from tests.timetable.contingency.corridors import line, plan, rows, timetable, track_list, write

COUNTS = "entries other_route other_cause short overlapping counted open_ended overlong"
LOG = """stations,start,end,cause_group
"Far, Away",2023-01-01 08:00,2023-01-01 09:00,
"Port, Mill, Kirk",2023-02-01 08:00,2023-02-01 10:00,accidents
"Mill, Kirk",2023-02-01 09:00,2023-02-01 09:45,accidents
"Port, Mill",2023-03-01 08:00,,infrastructure
"PORT, MILL",2023-04-01 08:00,2023-04-29 08:00,weather
"Port, Mill",2023-05-01 08:00,2023-05-01 08:29,weather
"Port, Mill",2023-06-01 08:00,2023-06-01 12:00,Staff
"Port, Kirk, Far",2023-07-01 08:00,2023-07-01 12:00,weather
"Kirk, Fen, Town",2023-12-31 08:00,2023-12-31 09:00,"""
YEARS = 365 / 365.25


def test_every_entry_is_counted_or_set_aside_for_a_reason(tmp_path):
    outcome = plan(tmp_path, disruptions=LOG)
    assert rows(outcome, "blockage_log", COUNTS, section="Port–Kirk") == [(7, 1, 1, 1, 1, 3, 1, 1)]
    assert rows(outcome, "blockage_log", "per_year") == pytest.approx([n / YEARS for n in (3, 0.5, 0.5, 4)])
    found = rows(outcome, "scenarios", "per_year duration_min source", scenario="full Port–Kirk")
    assert found == [(pytest.approx(1.5 / YEARS), (120 + 1440) / 2, "log")]


def test_a_log_of_other_stations_is_refused(tmp_path):
    with pytest.raises(InputError, match="does not name two stations"):
        plan(tmp_path, disruptions="stations,start\nFar; Away,2023-01-01 08:00")


def test_dordrecht_roosendaal_in_2024():
    log = shared("data/disruptions/disruptions-2024.csv")
    outcome = plan_contingency(ROOT / "examples/dordrecht-roosendaal", disruptions=log)
    assert rows(outcome, "blockage_log", COUNTS, section="whole corridor") == [(148, 3, 4, 46, 1, 94, 1, 0)]
    assert rows(outcome, "blockage_log", "per_year") == pytest.approx([51.3, 42.5, 93.8], abs=0.05)


def test_real_entries_that_last_weeks_count_for_a_day(tmp_path):
    stops = "Mtr Edn"
    lines = timetable(line("Slow", "sprinter", stops, 0, 30))
    folder = write(tmp_path, stations="station\nMtr\nEdn", tracks=track_list(stops=stops), lines=lines)
    outcome = plan_contingency(folder, disruptions=shared("data/disruptions/disruptions-2024.csv"))
    assert rows(outcome, "blockage_log", "overlong", section="whole corridor") == [1]
    assert max(rows(outcome, "scenarios", "duration_min")) < 1440


def test_a_short_log_needs_the_days_that_it_covers(tmp_path):
    log = "stations,start\nPort; Mill,2023-02-01 08:00\nPort; Mill,2023-02-03 08:00"
    with pytest.raises(InputError, match=r"within 90 days.*log\.days"):
        plan(tmp_path, disruptions=log)
    with pytest.raises(InputError, match="span 3 days"):
        plan(tmp_path, disruptions=log, toml="[log]\ndays = 2")
    outcome = plan(tmp_path, disruptions=log, toml="[log]\ndays = 365")
    assert rows(outcome, "blockage_log", "per_year")[-1] == pytest.approx(2 / YEARS)
    assert any(text.startswith("No frequency is known for full Kirk") for text in outcome.findings)
