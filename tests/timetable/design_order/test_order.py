import polars as pl
import pytest
from typer.testing import CliRunner

from railcoast.cli import app
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.report.page import render
from railcoast.pipeline.timetable.design_order.tool import find_design_order
from tests.support import ROOT

EXAMPLE = ROOT / "examples/design-order"
RAW = """station,directions,interval_min,transfers,line_load_percent,yard_load_percent
Hub,5,15,8000,60,100
Fork,3,45,2000,85,40
End,1,30,0,10,0"""


def order(folder, nodes, **corridors):
    members = [f"{name},{station}" for name, stations in corridors.items() for station in stations]
    (folder / "nodes.csv").write_text(nodes, encoding="utf-8")
    (folder / "corridors.csv").write_text("\n".join(["corridor,station", *members]), encoding="utf-8")
    return find_design_order(folder / "nodes.csv", folder / "corridors.csv")


def test_the_papers_totals_and_triangle(tmp_path):
    files = [str(EXAMPLE / name) for name in ("nodes.csv", "corridors.csv")]
    done = CliRunner().invoke(app, ["design-order", *files, "--out", str(tmp_path)])
    corridors = pl.read_parquet(tmp_path / "corridors.parquet")
    assert corridors["value"].to_list() == [354, 344, 333, 325, 279, 266, 266, 262, 250, 241, 208, 172, 125, 121]
    assert corridors["rank"].to_list() == list(range(1, 15))
    assert corridors["loop_corridors"][:3].to_list() == [[], [], ["IJssellijn", "A2 Alkmaar", "Oude Lijn Roosendaal"]]
    assert set(corridors["loop_stations"][2]) == {"Amsterdam Sloterdijk", "'s-Hertogenbosch", "Roosendaal"}
    assert pl.read_parquet(tmp_path / "nodes.parquet").select("station", "value").row(0) == ("Utrecht Centraal", 75)
    assert "Corridor 3 closes the first loop" in done.output


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ("directions_score", [20, 10, 0]),
        ("interval_score", [10, 20, 20]),
        ("transfers_score", [20, 5, 0]),
        ("line_load_score", [12, 17, 2]),
        ("yard_load_score", [20, 8, 0]),
        ("value", [82, 60, 22]),
    ],
)
def test_the_five_formulas(tmp_path, column, expected):
    assert order(tmp_path, RAW, main=["Hub", "End"])["nodes"][column].to_list() == pytest.approx(expected)


def test_a_criterion_that_is_lowest_everywhere_scores_nothing(tmp_path):
    nodes = order(tmp_path, "station,directions,transfers\nA,1,0\nB,1,0", main="AB")["nodes"]
    assert nodes.select("value", "missing").rows() == 2 * [(0, ["interval", "line_load", "yard_load"])]


def test_a_value_goes_before_scores_and_a_score_before_its_criterion(tmp_path):
    nodes = "station,value,interval_score,interval_min\nA,50,3,15\nB,,3,15\nC,,,15"
    assert dict(order(tmp_path, nodes, main="ABC")["nodes"].select("station", "value").rows()) == {
        "A": 50,
        "B": 3,
        "C": 10,
    }


def test_equal_scores_share_the_fifth_place(tmp_path):
    nodes = "station,transfers\n" + "\n".join(f"{n},{t}" for n, t in zip("ABCDEFG", (9, 8, 7, 6, 5, 5, 4), strict=True))
    assert order(tmp_path, nodes, main="AB")["nodes"]["top_five"].to_list() == [1, 1, 1, 1, 1, 1, 0]


@pytest.mark.parametrize(
    ("corridors", "loops"),
    [
        ({"a": "ABCD", "b": "EBCF"}, [[], []]),
        ({"a": "ABCD", "b": "AD"}, [[], []]),
        ({"a": "ABCD", "b": "AED"}, [[], ["a", "b"]]),
        ({"a": "AB", "b": "CD", "c": "BC", "d": "DA"}, [[], [], [], ["a", "b", "c", "d"]]),
        ({"a": "AB", "b": "AC", "c": "AD"}, [[], [], []]),
    ],
    ids=["side by side", "an express", "two ways", "a square", "a star"],
)
def test_only_another_way_between_two_nodes_is_a_loop(tmp_path, corridors, loops):
    nodes = "station,value\n" + "\n".join(f"{name},10" for name in "ABCDEF")
    assert order(tmp_path, nodes, **corridors)["corridors"]["loop_corridors"].to_list() == loops


def test_meetings_and_other_weights(tmp_path):
    outcome = order(
        tmp_path, "station,transfers_score,interval_score\nA,10,0\nB,0,10\nX,1,0\nY,2,0", one="AXY", two="BX"
    )
    assert outcome["corridor_meetings"].rows() == [("two", "one", "X")]
    changed = outcome["corridor_weightings"].filter(corridor="two", rank=1)
    assert changed.select("weighting", "value").rows() == [("double interval", 21), ("without transfers", 10)]
    # One stays first while 12 times its weight exceeds 10 times the other's: in 7/12 of the square of weights.
    assert outcome["corridors"]["same_rank_share"][0] == pytest.approx(7 / 12, abs=0.04)


@pytest.mark.parametrize(
    ("nodes", "stations", "message"),
    [
        (RAW, ["Hub", "Frok"], "corridors.csv, row 3.*nearest is 'Fork'"),
        (RAW, ["Hub", "End", "Hub"], "is in row 2 too"),
        (RAW.replace("85", "850"), ["Hub"], "nodes.csv, row 3.*from 0 to 100"),
        (RAW.replace("8000", "many"), ["Hub"], "row 2.*many"),
        (RAW + "\nBare,,,,,", ["Hub"], "'Bare' has no figure"),
        ("station,value", ["Hub"], "there are no rows"),
    ],
)
def test_bad_input_is_explained(tmp_path, nodes, stations, message):
    with pytest.raises(InputError, match=message):
        order(tmp_path, nodes, main=stations)


def test_names_stay_text(tmp_path):
    outcome = order(tmp_path, "station,value\n0870,3\nNA,2\n<kbd>,1", main=["0870", "NA", "<kbd>"])
    assert outcome["nodes"]["station"].to_list() == ["0870", "NA", "<kbd>"]
    assert "<kbd>" not in render(outcome._page)


def test_loads_as_fractions_are_refused(tmp_path):
    (tmp_path / "nodes.csv").write_text("station,line_load\nA,0.6\nB,0.85")
    with pytest.raises(InputError, match="Give percentages"):
        find_design_order(tmp_path / "nodes.csv", tmp_path / "corridors.csv")
