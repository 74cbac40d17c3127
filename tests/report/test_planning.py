import polars as pl
import pytest

from benchmarks.generated.runs import START, after, stations
from railcoast.assets.steps import step_of
from railcoast.assets.traffic import traffic
from railcoast.pipeline.fit.allowances import allowances, ranked
from railcoast.pipeline.fit.process_times import line_process_times
from railcoast.pipeline.report.page import render
from railcoast.pipeline.report.planning.findings import headline
from railcoast.pipeline.report.planning.page import planning_page
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.line_times import Allowances, LineProcessTimes
from railcoast.pipeline.tables.routes import RouteGeometry, Stations
from railcoast.pipeline.tables.runs import Phases, Runs
from railcoast.pipeline.tables.traffic import Hindrances
from railcoast.pipeline.traffic.hindrances import find_hindrances, find_stretches, with_causes
from railcoast.pipeline.traffic.network import shared_track
from tests.traffic.railway import run, together, tracks

SETTINGS = Settings(timezone="Europe/Amsterdam")
SLOW = "<b>slow</b>"


def publish(folder, runs, phases):
    inputs = Inputs(folder, folder, SETTINGS)
    stretches = find_stretches(runs, phases, tracks())
    hindrances = find_hindrances(stretches, runs.lazy(), phases.lazy(), shared_track(tracks().lazy()), SETTINGS)
    runs = with_causes(runs, hindrances)
    tables = {
        Runs: runs,
        Phases: phases,
        Hindrances: hindrances,
        RouteGeometry: tracks(),
        Stations: stations().with_columns(name=pl.lit("Alpha")),
        Allowances: ranked(allowances(runs.lazy(), SETTINGS.fit)),
        LineProcessTimes: line_process_times(runs.lazy(), SETTINGS),
    }
    for table, frame in tables.items():
        table.publish(frame, folder)
    for table, frame in step_of(traffic).compute(inputs).items():
        table.publish(frame, folder)
    return inputs


@pytest.fixture(scope="module")
def service():
    """Each hour a slow train that needs 330 s and has 300. Two in three fast trains lose 140 s behind it."""
    some = []
    for hour in range(12):
        due_s = 3600 * hour
        plan = {"planned_departure": after(pl.lit(START), pl.lit(due_s + 180))}
        plan["planned_arrival"] = after(plan["planned_departure"], pl.lit(300))
        halt = {"halt_at_m": 12_000, "halt_s": 60} if hour % 3 else {}
        some += [
            run(f"s{hour}", "B-C", due_s + 200, line=SLOW, **plan),
            run(f"f{hour}", "A-C", due_s, line="f", **halt),
        ]
    return together(*some)


def test_the_page_says_what_to_change_and_draws_the_day(tmp_path, service):
    inputs = publish(tmp_path, *service)
    changes, daily_min = headline(inputs).removesuffix(" min a day.").split(", where it loses ")
    assert float(daily_min) == pytest.approx(8 * 140 / 60, abs=0.5)
    assert changes == (
        f"To improve the timetable, give line {SLOW} from B to C at least 46 s more, "
        f"and plan line f further behind line {SLOW} from B to C"
    )
    page = planning_page(inputs, [])
    assert SLOW not in render(page)

    (diagram,) = next(section.figures for section in page.sections if section.title == "Time-distance diagrams")
    traces = {trace["name"]: trace for trace in diagram["data"]}
    assert diagram["layout"]["yaxis"]["ticktext"] == ["Alpha", "B", "C"]
    planned = traces["&lt;b&gt;slow&lt;/b&gt; (planned)"]
    assert planned["x"].to_list()[:3] == ["2024-01-01 01:03:00", "2024-01-01 01:08:00", None]
    assert planned["y"].to_list()[:2] == pytest.approx([10, 20], abs=0.05)
    held_km = traces["hindered"]["y"]
    assert (held_km.null_count(), held_km.min(), held_km.max()) == pytest.approx((8, 10.4, 13.6), abs=0.3)


def test_without_a_timetable_or_hindrance_the_page_gives_no_all_clear(tmp_path):
    inputs = publish(tmp_path, *run("1", "A-B", 0))
    assert headline(inputs) is None
    assert "No run has planned times" in render(planning_page(inputs, []))


def test_no_runs_give_a_page_too(tmp_path):
    inputs = publish(tmp_path, *(frame.clear() for frame in run("1", "A-B", 0)))
    assert [section.title for section in planning_page(inputs, []).sections] == ["Allowances", "Who delays whom"]
