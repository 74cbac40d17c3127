"""Both tools' pages, in a browser."""

from typer.testing import CliRunner

from railcoast.cli import app
from railcoast.pipeline.timetable.public.tool import derive_public_timetable
from railcoast.pipeline.timetable.stability.tool import find_critical_circuits
from tests.support import ROOT, browser
from tests.timetable.stability.networks import SHUTTLE, analysed, measured, write


def test_the_diagram_marks_the_critical_circuit():
    (figure,) = find_critical_circuits(ROOT / "examples/stability")._page.sections[0].figures
    (marked,) = (trace for trace in figure["data"] if trace["name"] == "worst circuit")
    places = dict(zip(figure["layout"]["yaxis"]["tickvals"], figure["layout"]["yaxis"]["ticktext"], strict=True))
    corners = {(minute, places[y]) for minute, y in zip(marked["x"], marked["y"], strict=True) if y is not None}
    assert corners == {(0, "Groningen"), (14.5, "Winsum"), (15.5, "Winsum"), (29.75, "Groningen"), (30, "Groningen")}


def test_pages_draw_fit_a_phone_and_keep_names_as_text(tmp_path):
    name, delays_s = "<b>B</b>", [20.0 * step for step in range(9)]
    times = measured(tmp_path, ("run", "A", name, 560.0, 580.0, delays_s), ("run", name, "A", 560.0, 580.0, delays_s))
    analysed(tmp_path, SHUTTLE.replace("B", name), process_times=times).write(tmp_path / "stability")
    derive_public_timetable(tmp_path, process_times=times).write(tmp_path / "public")
    with browser() as chromium:
        page, errors = chromium.new_page(viewport={"width": 390, "height": 6000}), []
        page.on("pageerror", lambda error: errors.append(error))
        for tool, chart in (("stability", ".polarlayer .trace"), ("public", ".barlayer .trace")):
            page.goto((tmp_path / tool / "report.html").as_uri())
            page.wait_for_selector(chart, state="attached")
            assert name in page.inner_text("body")
            assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert not errors


def test_names_cannot_steer_the_terminal(tmp_path):
    write(tmp_path, lines_csv=SHUTTLE.replace("B", "B\x1b[2J[red]"))
    done = CliRunner().invoke(app, ["stability", str(tmp_path), "--out", str(tmp_path / "out")])
    assert "[red]" in done.output
    assert "\x1b" not in done.output
