import re

import polars as pl
import pytest
from typer.testing import CliRunner

from railcoast.assets import timetable as assets
from railcoast.assets.steps import step_of
from railcoast.cli import app
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.report.page import render
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.fits import ProcessTimes
from railcoast.pipeline.timetable.contingency import settings
from railcoast.pipeline.timetable.contingency.tool import plan_contingency
from tests.support import ROOT
from tests.timetable.contingency.corridors import FAST, SLOW, STATIONS, line, plan, timetable, track_list, write

PASSENGERS = "line,origin,destination,per_train\n"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"stations": STATIONS.replace("halt", "hallt")}, "stations.csv, row 3.*nearest is 'halt'"),
        ({"stations": STATIONS + "\nPort,halt,2"}, "'Port' is in row 2 too"),
        ({"stations": STATIONS + "\nIsle,halt,2"}, "no track leads from 'Port' to 'Isle'"),
        ({"stations": "station\n" + "\n".join(f"S{n}" for n in range(101))}, "the limit is 100"),
        ({"tracks": track_list(0)}, "tracks.csv, row 2.*from 1 to 8"),
        ({"tracks": track_list() + "\nMill,Port,2"}, "listed twice"),
        ({"lines": timetable(line("Fast", "express", "Port Town", 0, 0))}, "the kind 'express'"),
        ({"lines": timetable(line("Fast", "intercity", "Port Twon", 0, 0))}, "did you mean 'Town'"),
        ({"lines": timetable(FAST[:3])}, "2 an hour from Port to Town and 0 back"),
        ({"passengers": PASSENGERS + "Fast,Port,Mill,5"}, "does not stop at 'Port' and then 'Mill'"),
        ({"passengers": PASSENGERS + "Fast,Port,Town,-5"}, "`per_train` is -5"),
        ({"keep": "line,station,arrival_min,departure_min\nFast,Kirk,15,22"}, "no `arrival_min` of 15"),
        ({"toml": "[norms]\ndelay_cap = 90"}, "delay_cap_min"),
        ({"toml": "[crush_load]\nintercty = 90"}, "nearest is 'intercity'"),
        ({"toml": "[prices]\npassenger_hour = 9"}, "switch_upkeep_per_year"),
    ],
)
def test_bad_input_is_explained(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        plan(tmp_path, **files)


def test_a_spreadsheets_export_gives_the_same_plans(tmp_path):
    lines = timetable(FAST, line("Slow", "sprinter", "Port Mill Kirk Fen Town", 4, 20, leg=4.5))
    clean = plan(tmp_path, lines=lines)
    for path in tmp_path.glob("*.csv"):
        path.write_text(path.read_text().replace(",", ";").replace(".", ","), encoding="utf-16", newline="\r\n")
    assert plan_contingency(tmp_path)["turns"].equals(clean["turns"])


def test_the_command_writes_the_promised_columns(tmp_path):
    done = CliRunner().invoke(app, ["contingency", str(write(tmp_path / "in")), "--out", str(tmp_path)])
    assert "3 full, 3 partial and 3 platform blockages" in done.output
    for table, columns in {
        "detours": {"extra_min"},
        "capacity": {"occupancy"},
        "turns": {"station", "turn_min"},
    }.items():
        assert columns <= set(pl.read_parquet_schema(tmp_path / f"{table}.parquet"))
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count('aria-label="Lines during') == 9


def test_names_stay_text_in_the_page(tmp_path):
    files = {"stations": STATIONS, "tracks": track_list(), "lines": timetable(FAST, SLOW)}
    marked = {name: text.replace("Kirk", "<kbd>&").replace("Slow", "<kbd>") for name, text in files.items()}
    html = render(plan(tmp_path, **marked)._page)
    assert "&lt;kbd&gt;&amp;" in html and "<kbd>" not in html


def test_the_night_plans_a_corridor_in_the_raw_folder(tmp_path):
    step = step_of(assets.contingency)
    assert not step.applies(tmp_path)
    write(tmp_path / "contingency")
    ProcessTimes.publish(ProcessTimes.create_empty(), tmp_path / "out")
    assert step.applies(tmp_path)
    assert set(step.compute(Inputs(tmp_path, tmp_path / "out", Settings()))) == set(step.writes)
    assert "Variants compared" in (tmp_path / "out/report/contingency.html").read_text(encoding="utf-8")


def test_the_docs_give_every_setting_with_its_default():
    page = (ROOT / "docs/contingency-settings.md").read_text(encoding="utf-8")
    for name in ("ContingencySettings", "Norms", "Switches", "Prices", "RuleOfThumb", "LogRules"):
        for key, field in getattr(settings, name).model_fields.items():
            number = f" \\| {field.default:g} " if type(field.default) in (int, float) else ""
            assert re.search(rf"`\[?{key}\]?`{number}", page), key
