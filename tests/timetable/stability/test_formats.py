"""Ready graphs, LinTim files and Netzgrafik exports."""

import json

import polars as pl
import pytest

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.timetable.periodic.netzgrafik import read_netzgrafik
from railcoast.pipeline.timetable.stability.tool import find_critical_circuits
from tests.support import shared
from tests.timetable.stability.networks import of_kind, said, write

GRAPH = "from_event,to_event,minimum_s,periods\n"
LINTIM = {
    "Events-periodic.giv": '# id; type; stop; line\n1; "departure"; 1; 1\n2; "arrival"; 2; 1\n3; "departure"; 1; 2\n',
    "Timetable-periodic.tim": "1; 0\n2; 20\n3; 5\n",
    "Activities-periodic.giv": """
        1; "drive"; 1; 2; 18; 22
        2; "turnaround"; 2; 1; 6; 60
        3; "headway"; 1; 3; 3; 26
        4; "change"; 2; 3; 4; 33
        5; "sync"; 1; 3; 5; 5
        """,
    "Config.cnf": "period_length; 30\n",
    "Stop.giv": "1; A; Ash; 0; 0\n2; B; Birch; 1; 0\n",
}


def graph(folder, rows, **options):
    return find_critical_circuits(write(folder, activities_csv=GRAPH + rows), **options)


@pytest.mark.parametrize(
    ("minimum_s", "verdict"), [(3312, "stable"), (3313, "critical"), (3599, "critical"), (3600, "unstable")]
)
def test_verdicts_at_their_bounds(tmp_path, minimum_s, verdict):
    assert graph(tmp_path, f"a,a,{minimum_s},1\n")["circuits"]["verdict"].to_list() == [verdict]


def test_a_deadlock_is_named_first_and_the_rest_is_still_solved(tmp_path):
    outcome = graph(tmp_path, "a,b,60,0\nb,a,0,0\nc,d,900,0\nd,c,900,1\n")
    circuits = outcome["circuits"]["events", "verdict", "cycle_time_s"].rows()
    assert circuits == [(["a", "b"], "deadlock", None), (["c", "d"], "stable", 1800)]
    assert "a and b wait for each other" in said(outcome)


def test_a_network_without_circuits_says_so(tmp_path):
    outcome = graph(tmp_path, "a,b,60,0\n")
    assert outcome["circuits"].is_empty()
    assert "no circuit" in said(outcome)


def test_periods_follow_from_the_plan_also_where_it_is_too_tight(tmp_path):
    write(
        tmp_path,
        graph_csv="from_event,to_event,minimum_s\n01,NA,630\nNA,01,4000\n",
        events_csv="event,planned_s\n01,0\nNA,600\n",
    )
    outcome = find_critical_circuits(tmp_path / "graph.csv", period_min=30)
    assert outcome["activities"]["periods", "slack_s"].rows() == [(0, -30), (3, 800)]
    assert outcome["circuits"]["events"].to_list() == [["01", "NA"]]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "holds no network"),
        ({"activities_csv": GRAPH}, "no rows"),
        ({"activities_csv": GRAPH + "a,b,-1,0\n"}, "row 2: `minimum_s` is -1"),
        ({"activities_csv": GRAPH + "a,b,1,-1\n"}, "row 2: `periods` is -1"),
        ({"activities_csv": GRAPH + "a,b,1,\n"}, "row 2: 'a' to 'b' has no `periods`"),
        ({"activities_csv": GRAPH + "a,b,1,0\n", "events_csv": "event,line\na,1\n"}, "row 2: there is no event 'b'"),
        ({"activities_csv": GRAPH + "a,a,1,1\n", "events_csv": "event,line\na,1\na,2\n"}, "row 3: .* listed twice"),
        ({"activities_csv": GRAPH + "a,a,1,1\n", "network_toml": "turn_s = 60"}, "takes no rules"),
        ({"drawing_json": "{}"}, "Netzgrafik-Editor"),
        ({"drawing_json": "{"}, "Netzgrafik-Editor"),
        ({**LINTIM, "Timetable-periodic.tim": "1; 0\n"}, "event 2 has no time"),
        ({**LINTIM, "Timetable-periodic.tim": "1; soon\n"}, "row 1: 'soon' is not a time"),
        ({"Activities-periodic.giv": "1; drive; 1; 2; 3; 4"}, "Timetable-periodic.tim"),
    ],
)
def test_bad_files_are_explained(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        find_critical_circuits(write(tmp_path, **files))


def test_lintim_rows_become_activities(tmp_path):
    outcome = find_critical_circuits(write(tmp_path, **LINTIM))
    assert outcome["circuits"]["route", "cycle_time_s", "slack_s"].row(0) == ("Ash–Birch–Ash", 24 * 60, 6 * 60)
    assert of_kind(outcome, "headway", "from_event", "minimum_s", "periods") == [("1", 180, 0), ("3", 240, 1)]
    assert set(outcome["activities"]["kind"]) == {"run", "turn", "headway"}
    held = find_critical_circuits(tmp_path, hold_connections=True)
    assert of_kind(held, "connection", "planned_s", "periods") == [(15 * 60, 1)]


def test_the_lintim_network_has_circuits_once_changes_are_held():
    free = find_critical_circuits(shared("data/lintim"))
    assert (free["activities"].height, free["circuits"].height) == (84 + 56, 0)
    held = find_critical_circuits(shared("data/lintim"), hold_connections=True)
    assert held["activities"].height == 84 + 56 + 656
    assert held["activities"]["slack_s"].min() >= 0
    assert 0 < held["circuits"]["cycle_time_s"][0] == held["events"]["cycle_time_s"].max() <= 3600


@pytest.mark.parametrize("name", ["Demo_OL_LZ.json", "netzgrafik_demo_standalone_github.json"])
def test_netzgrafik_demos_keep_their_travel_times(name):
    path = shared(f"data/netzgrafik/{name}")
    outcome = find_critical_circuits(path, hold_connections=True)
    drawn_s = {60 * section["travelTime"]["time"] for section in json.loads(path.read_bytes())["trainrunSections"]}
    assert set(outcome["activities"].filter(kind="run")["planned_s"]) == drawn_s
    assert outcome["circuits"]["cycle_time_s"][0] == pytest.approx(outcome["events"]["cycle_time_s"].max())
    assert outcome["circuits"]["slack_s"].is_sorted()
    assert outcome["activities"].filter(pl.col("slack_s") < 0, kind="turn").is_empty()


def period_s(result):
    return result["circuits"].select(pl.col("cycle_time_s") + pl.col("slack_s"))[0, 0]


def test_lintim_settings_come_from_included_files_and_the_last_holds(tmp_path):
    write(tmp_path, Global_cnf="period_length; 120\ntime_units_per_minute; 2", Private_cnf="PERIOD_LENGTH; 80")
    config = 'include; "../Global.cnf"\nperiod_length; 60\ninclude_if_exists; "../Private.cnf"\ninclude_if_exists; a'
    (folder := tmp_path / "set").mkdir()
    result = find_critical_circuits(write(folder, **LINTIM | {"Config.cnf": config}))
    assert period_s(result) == 40 * 60
    assert "missing" not in said(result)


def test_a_missing_or_circular_include_is_named(tmp_path):
    write(tmp_path, **LINTIM | {"Config.cnf": 'include; "Global.cnf"'})
    assert "includes 'Global.cnf', which is missing" in said(find_critical_circuits(tmp_path))
    assert "which is missing" in said(find_critical_circuits(write(tmp_path, Global_cnf=f"include; {'x' * 300}")))
    with pytest.raises(InputError, match="include each other"):
        find_critical_circuits(write(tmp_path, Global_cnf="include; Config.cnf"))


def test_lintim_types_are_read_in_any_letter_case(tmp_path):
    plain = find_critical_circuits(write(tmp_path, **LINTIM))
    capitals = {name: text.upper() for name, text in LINTIM.items() if "periodic" in name}
    assert find_critical_circuits(write(tmp_path, **capitals)) == plain


@pytest.mark.parametrize(
    "header", ["", "# index; type; from; to; lower_bound; upper_bound\n", "a; b; c; d; lower_bound; f\n"]
)
def test_timpass_files_give_the_same_network_as_lintim_files(tmp_path, header):
    texts = {f"{name.partition('-')[0]}_csv": text for name, text in LINTIM.items() if "periodic" in name}
    texts["Activities_csv"] = header + texts["Activities_csv"]
    result = find_critical_circuits(write(tmp_path, **texts, Config_csv="# config_key; value\nperiod_length; 30"))
    assert (result["circuits"]["cycle_time_s"][0], period_s(result)) == (24 * 60, 30 * 60)


@pytest.mark.parametrize("has_consecutive_times", [True, False])
def test_a_two_hourly_line_on_the_odd_hour_leaves_in_the_second_hour(tmp_path, has_consecutive_times):
    text = shared("data/netzgrafik/netzgrafik_demo_standalone_github.json").read_text(encoding="utf-8")
    write(tmp_path, drawing_json=text if has_consecutive_times else text.replace("consecutiveTime", "unused"))
    trips = read_netzgrafik(tmp_path / "drawing.json").timetable.trains()
    to_locarno = [trip for trip in trips if (trip.origin, trip.destination) == ("Basel", "Locarno")]
    assert [trip.departure_s for trip in to_locarno] == [63 * 60]


@pytest.mark.parametrize(("minimum", "verdict"), [(6, "incomplete"), (10, "critical")])
def test_two_trains_on_one_run_without_a_headway_are_never_called_stable(tmp_path, minimum, verdict):
    files = {
        "Events-periodic.giv": "1; departure; 1; 1\n2; arrival; 2; 1\n3; departure; 1; 2\n4; arrival; 2; 2",
        "Timetable-periodic.tim": "1; 0\n2; 20\n3; 1\n4; 21",
        "Activities-periodic.giv": f"1; drive; 1; 2; 18; 22\n2; drive; 3; 4; 18; 22\n3; turn; 2; 1; {minimum}; 60",
    }
    assert find_critical_circuits(write(tmp_path, **files), period_min=30)["circuits"]["verdict"].item() == verdict


def test_the_empty_cells_that_a_spreadsheet_adds_to_lintim_files_are_ignored(tmp_path):
    plain = find_critical_circuits(write(tmp_path, **LINTIM))
    padded = {name: text.replace("\n", ";;\n") + ";;;\n" for name, text in LINTIM.items()}
    assert find_critical_circuits(write(tmp_path, **padded)) == plain
