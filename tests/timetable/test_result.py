"""The four tools give their results in one way."""

import polars as pl
import pytest

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.timetable.contingency.tool import plan_contingency
from railcoast.pipeline.timetable.design_order.tool import find_design_order
from railcoast.pipeline.timetable.public.tool import derive_public_timetable
from railcoast.pipeline.timetable.stability.tool import find_critical_circuits
from tests.support import ROOT

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize(
    ("tool", "paths", "promised"),
    [
        (find_critical_circuits, "stability", "circuits: rank events periods cycle_time_s slack_s slack_share verdict"),
        (derive_public_timetable, "public-timetable", "timetable: point event working_s slack_s public_s"),
        (find_design_order, "design-order/nodes.csv design-order/corridors.csv", "corridors: rank corridor value"),
        (plan_contingency, "dordrecht-roosendaal", "turns: station turn_min"),
    ],
)
def test_the_tables_are_those_that_are_written(tmp_path, tool, paths, promised):
    outcome = tool(*(str(EXAMPLES / path) for path in paths.split()))
    outcome.write(str(tmp_path / "out"))
    written = {path.stem: pl.read_parquet(path) for path in (tmp_path / "out").glob("*.parquet")}
    assert set(outcome) == set(written)
    assert all(frame.equals(written[name]) for name, frame in outcome.items())
    name, columns = promised.split(":")
    assert set(columns.split()) <= set(outcome[name].columns)
    assert outcome.findings[0] in repr(outcome)
    with pytest.raises(InputError, match="cannot write here"):
        outcome.write(tmp_path / "out/report.html")
