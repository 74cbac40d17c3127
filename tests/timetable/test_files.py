"""Files as planners name and type them."""

import shutil

import polars as pl
import pytest

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.timetable.contingency.tool import plan_contingency
from railcoast.pipeline.timetable.public.tool import derive_public_timetable
from railcoast.pipeline.timetable.stability.tool import find_critical_circuits
from tests.support import ROOT

TOOLS = {
    "stability": find_critical_circuits,
    "public-timetable": derive_public_timetable,
    "dordrecht-roosendaal": plan_contingency,
}


@pytest.mark.parametrize("example", TOOLS)
def test_workbooks_and_capitals_give_the_same_result(tmp_path, example):
    folder = ROOT / "examples" / example
    for path in folder.iterdir():
        if path.suffix == ".csv":
            pl.read_csv(path).write_excel(tmp_path / f"{path.stem.capitalize()}.xlsx")
        else:
            shutil.copy(path, tmp_path / path.name.upper())
    assert TOOLS[example](tmp_path) == TOOLS[example](folder)


def test_a_periodic_timetable_is_known_by_its_columns(tmp_path):
    for name in ("lines.csv", "2008.csv"):
        shutil.copy(ROOT / "examples/stability/lines.csv", tmp_path / name)
    for tool in (find_critical_circuits, derive_public_timetable):
        assert tool(tmp_path / "2008.csv") == tool(tmp_path)


@pytest.mark.parametrize(
    ("file", "right", "slip", "message"),
    [
        ("stability/lines.csv", "minimum_run_s", "minimun_run_s", "Call it `minimum_run_s`"),
        ("stability/lines.csv", "Gn,", "GN,", "row 9: 'Gn' is also written 'GN'"),
        ("public-timetable/working.csv", "fixed_s", "fixed", "Call it `fixed_s`"),
        ("dordrecht-roosendaal/network.csv", "Ddr", "DDR", "row 2: 'DDR' is also written 'Ddr'"),
        ("dordrecht-roosendaal/network.csv", "Bd", "Bd.", "is also written 'Bd'"),
        ("dordrecht-roosendaal/stations.csv", "platforms", "platform", "Call it `platforms`"),
    ],
)
def test_a_slip_does_not_change_the_result_unseen(tmp_path, file, right, slip, message):
    example, name = file.split("/")
    folder = shutil.copytree(ROOT / "examples" / example, tmp_path / example)
    (folder / name).write_text((folder / name).read_text().replace(right, slip, 1))
    with pytest.raises(InputError, match=message):
        TOOLS[example](folder)
