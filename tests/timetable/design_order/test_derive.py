"""Nodes and corridors from a timetable.

West ── halt ── Hub ── East        two trains an hour that stop everywhere, and one that skips the halt
                 │      │
               South ───┘          one an hour on each side
"""

import pytest
from typer.testing import CliRunner

from railcoast.assets import timetable as assets
from railcoast.assets.steps import step_of
from railcoast.cli import app
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.planning import Corridors
from railcoast.pipeline.timetable.design_order.tool import find_design_order
from tests.support import ROOT, shared
from tests.timetable.contingency.corridors import line, timetable

LINES = timetable(
    line("Local", "sprinter", "West halt Hub East", 0, 30),
    line("Express", "intercity", "West Hub South", 10, 40, every=60),
    line("Coast", "intercity", "South East", 5, 35, every=60),
)


@pytest.fixture
def lines(tmp_path):
    (tmp_path / "timetable").mkdir()
    (tmp_path / "timetable/lines.csv").write_text(LINES)
    return tmp_path / "timetable/lines.csv"


def test_nodes_directions_intervals_and_corridors(lines):
    outcome = find_design_order(timetable=lines)
    assert outcome["nodes"].select("station", "directions", "interval_min").sort("station").rows() == [
        ("East", 2, 40),
        ("Hub", 3, 30),
        ("South", 2, 60),
        ("West", 1, 20),
    ]
    assert outcome["corridors"].select("corridor", "stations", "loop_corridors").rows() == [
        ("Local", ["West", "Hub", "East"], []),
        ("Express", ["West", "Hub", "South"], []),
        ("Coast", ["South", "East"], ["Local", "Express", "Coast"]),
    ]


def test_the_planner_adds_passengers_to_the_form_and_it_is_not_overwritten(lines, tmp_path):
    command, form = (
        ["design-order", "--timetable", str(lines), "--out", str(tmp_path)],
        tmp_path / "nodes_to_complete.csv",
    )
    assert str(form) in CliRunner().invoke(app, command).output
    filled = form.read_text(encoding="utf-8").replace("South,,,", "South,500,50,50")
    form.write_text(filled, encoding="utf-8")
    CliRunner().invoke(app, command)
    assert form.read_text(encoding="utf-8") == filled
    outcome = find_design_order(form, timetable=lines)
    assert outcome["nodes"].select("station", "value").row(0) == ("South", 10 + 20 + 20 + 10 + 10)
    assert outcome["corridors"]["corridor"][0] == "Express"


def test_only_takes_lines_or_kinds(lines):
    outcome = find_design_order(timetable=lines, only=["sprinter", "Express"])
    assert set(outcome["nodes"]["station"]) == {"West", "Hub"}
    with pytest.raises(InputError, match="nearest is 'Express'"):
        find_design_order(timetable=lines, only=["Expres"])


def test_the_night_takes_corridors_from_the_raw_folders_timetable(lines, tmp_path):
    step = step_of(assets.design_order)
    assert not step.applies(tmp_path)
    (tmp_path / "design_order").mkdir()
    assert step.applies(tmp_path)
    tables = step.compute(Inputs(tmp_path, tmp_path / "out", Settings()))
    assert tables[Corridors]["corridor"].to_list() == ["Local", "Express", "Coast"]
    assert (tmp_path / "out/report/design-order.html").exists()


def test_caltrain():
    outcome = find_design_order(timetable=shared("data/caltrain-gtfs"))
    directions = {
        name.removesuffix(" Caltrain"): n for name, n in outcome["nodes"].select("station", "directions").rows()
    }
    assert directions == {"San Francisco": 1, "San Jose Diridon": 2, "Tamien": 2, "Gilroy": 1}
    # Three trains a day each way reach Gilroy in the 16 hours that count.
    assert outcome["nodes"].filter(station="Gilroy Caltrain")["interval_min"].item() == 16 * 60 / 3
    assert outcome["corridors"]["corridor"].to_list() == ["Limited / Local", "Baby Bullet"]


def test_a_single_half_hourly_line_has_its_ends_as_nodes():
    nodes = find_design_order(timetable=ROOT / "examples/stability")["nodes"]
    assert nodes["station", "interval_min"].rows() == [("Gn", 30), ("Rd", 30)]
