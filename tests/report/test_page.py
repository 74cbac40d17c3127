import json

import numpy as np
import plotly.graph_objects as go
import polars as pl

from railcoast.pipeline.report.embed import to_json
from railcoast.pipeline.report.listing import Link, Listing, to_html
from railcoast.pipeline.report.page import Page, Section, write_page
from railcoast.pipeline.report.style import plain
from tests.report.pages import drawn, opened, section, table_rows

MARKUP = '</script><script>alert(1)</script><b>%{x} $y$ & "'


def test_a_plotly_figure_and_a_dict_draw_the_same(chromium, tmp_path):
    trace = {"name": "line", "x": np.array([1, 2, 3]), "y": [0.5, float("nan"), 2.5]}
    figures = [go.Figure(go.Scatter(**trace)), {"data": [trace]}]
    write_page(Page("Title", [], [Section("Both", figures=figures)]), tmp_path / "report.html")
    with opened(chromium, tmp_path / "report.html") as page:
        assert drawn(page, "line", 0) == drawn(page, "line", 1) == [[1, 2, 3], [0.5, None, 2.5]]


def test_markup_stays_text_in_every_part_of_a_page(chromium, tmp_path):
    figure = {"data": [{"name": plain(MARKUP), "y": [1], "showlegend": True}], "layout": {"title": plain(MARKUP)}}
    part = Section(MARKUP, MARKUP, [figure], [pl.DataFrame({MARKUP: [MARKUP]})], items=[MARKUP])
    shown = Page(MARKUP, [MARKUP], [part], MARKUP, [(MARKUP, MARKUP)], [Link(MARKUP, MARKUP)])
    write_page(shown, tmp_path / "report.html")
    with opened(chromium, tmp_path / "report.html") as page:
        for selector in ("h1", "h2", "p", "li", "dt", "dd", "th", "td", "figcaption", ".bar a", ".legendtext"):
            assert set(page.locator(selector).all_text_contents()) == {MARKUP}


def test_a_long_table_can_be_sorted_and_searched(chromium, tmp_path):
    figures = ["1,200", None, "−3.5", *map(str, range(10, 40))]
    write_page(Page("Title", [], [Section("Long", tables=[pl.DataFrame({"Runs": figures})])]), tmp_path / "report.html")
    with opened(chromium, tmp_path / "report.html") as page:
        page.get_by_role("button", name="Runs").click()
        ordered = [row["Runs"] for row in table_rows(section(page, "Long"))]
        assert ordered[:2] + ordered[-2:] == ["−3.5", "10", "1,200", "–"]
        page.get_by_role("searchbox").fill("20")
        assert page.locator("td:visible").all_text_contents() == ["20", "1,200"]


def test_a_listing_leaves_out_what_is_empty():
    assert to_html(Listing("Caption", [])) == ""
    html = to_html(Listing("", [{"Known": 1, "Unknown": None}, {"Known": None, "Unknown": None}]))
    assert "Known" in html and "Unknown" not in html


def test_embedded_json_is_strict_and_cannot_end_its_element():
    text = to_json({"text": "</script> NaN", "values": [float("inf"), np.float32(1)], "none": np.array([])})
    assert "<" not in text
    assert json.loads(text) == {"text": "</script> NaN", "values": [None, 1], "none": []}
