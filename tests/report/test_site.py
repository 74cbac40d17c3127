"""The report of generated tables: its size, odd names, too little data, and a second night."""

import csv
from base64 import b64decode
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest

from benchmarks.generated.runs import START, phases
from railcoast.pipeline.report.links import ROUTE_PAGES, route_link
from railcoast.pipeline.report.route.sample import MOST_FIXES_PER_RUN, MOST_RUNS, POOL_FACTOR
from railcoast.pipeline.report.site import write_report
from railcoast.pipeline.report.summaries import route_summaries
from railcoast.pipeline.report.thumbnails import thumbnail
from railcoast.pipeline.tables.fits import CoastingDistributions, DriverTypes
from railcoast.pipeline.tables.history import ParameterHistory
from railcoast.pipeline.tables.resistance import Resistance, ResistanceCurves
from railcoast.pipeline.tables.routes import Routes, Stations
from railcoast.pipeline.tables.runs import Phases, Runs
from tests.report import generated
from tests.report.pages import curve, drawn, opened, section, table_rows, wait_until_drawn

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"


def report(folder, runs, **options):
    write_report(generated.publish(folder, runs, **options))
    return folder / "report"


def test_a_route_of_100_000_runs_gives_a_page_under_5_mb(chromium, tmp_path):
    runs = generated.runs(1, 100_000)
    inputs = generated.publish(tmp_path, runs.tail(POOL_FACTOR * MOST_RUNS), MOST_FIXES_PER_RUN)
    Runs.publish(runs, tmp_path)
    Phases.publish(phases(runs, generated.STRETCHES), tmp_path)
    Routes.publish(Routes.load(tmp_path).with_columns(runs=runs.height, kept_runs=runs["kept"].sum()), tmp_path)
    write_report(inputs)
    path = tmp_path / "report" / route_link("0-B").href
    assert path.stat().st_size < 5e6
    with opened(chromium, path) as page:
        assert "a sample of 400 of the 100,000 runs" in section(page, "Filter").inner_text()
        counts = curve(section(page, "Coasting and braking points"), "runs")[1]
        assert counts.sum() == runs.filter("kept")["coast_start_m"].count()


def test_hundreds_of_routes_can_be_searched_and_opened(chromium, tmp_path):
    folder = report(tmp_path, generated.runs(200, 2), fixes_per_run=5)
    assert len(list(folder.glob(ROUTE_PAGES))) == 200
    assert (folder / "index.html").stat().st_size < 1e6
    with opened(chromium, folder / "index.html") as page:
        routes = section(page, "Routes")
        routes.get_by_role("searchbox").fill("177 →")
        routes.get_by_role("link").click()
        wait_until_drawn(page)
        assert page.locator("h1").inner_text() == "177 → B"
        assert "too little data" in page.locator(".findings").inner_text()


@pytest.fixture(scope="module")
def odd_names(tmp_path_factory):
    """Stations, trains and consists named as markup and as a formula, and three nights of resistance."""
    folder, names = tmp_path_factory.mktemp("odd [names]"), np.array([SCRIPT, FORMULA] * 40)
    runs = generated.runs(1, 80, origin=FORMULA, destination=SCRIPT, consist=names, train_id=names)
    inputs = generated.publish(folder, runs, fixes_per_run=20, advised_coast_m={f"{FORMULA}-{SCRIPT}": 25_000})
    consists = pl.DataFrame({"consist": [SCRIPT, FORMULA]})
    fit = {"a_n_per_kg": 0.01, "b_n_per_ms_kg": 0.0, "c_n_per_ms2_kg": 2e-5, "min_speed_ms": 20, "max_speed_ms": 40}
    Resistance.publish(
        consists.with_columns(
            runs=9, days=3, reference_speed_ms=30, reference_n_per_kg=0.028, formula_ratio=1.25, **fit
        ),
        folder,
    )
    ResistanceCurves.publish(consists.with_columns(speed_ms=30, fitted_n_per_kg=0.028, formula_n_per_kg=0.035), folder)
    nights = pl.DataFrame({"published": [START.replace(day=day) for day in (1, 2, 3)], "value": [0.03, 0.029, 0.028]})
    history = consists.join(nights, how="cross").with_columns(
        subject="consist",
        kind=pl.lit("consist"),
        parameter=pl.lit("reference_n_per_kg"),
        last_service_date=START.date(),
    )
    ParameterHistory.publish(history, folder)
    write_report(inputs)
    return inputs


def test_odd_names_stay_text_in_the_pages(chromium, odd_names):
    with opened(chromium, odd_names.out / "report/index.html") as page:
        assert {SCRIPT, FORMULA} <= set(section(page, "Map").locator(".map text").all_text_contents())
        section(page, "Routes").get_by_role("link").click()
        wait_until_drawn(page)
        assert page.locator("h1").inner_text() == f"{FORMULA} → {SCRIPT}"
        assert any(SCRIPT in option for option in page.locator("option").all_text_contents())
        assert {row["Group"] for row in table_rows(section(page, "Phases"), 2)} == {SCRIPT, FORMULA}


def test_odd_names_stay_text_in_csv_and_thumbnails(odd_names):
    for path in (odd_names.out / "report/downloads").glob("*.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)
    assert set(pl.read_csv(odd_names.out / "report/downloads/runs.csv", glob=False)["consist"]) == {
        SCRIPT,
        f"'{FORMULA}",
    }
    for table in (Resistance, CoastingDistributions, DriverTypes):
        picture = ElementTree.fromstring(b64decode(thumbnail(table, odd_names).partition(",")[2]))
        assert any("<script>" in text for text in picture.itertext())
    assert thumbnail(Runs, odd_names) is None


def test_the_advised_point_is_drawn(chromium, odd_names):
    with opened(chromium, next((odd_names.out / "report").glob(ROUTE_PAGES))) as page:
        assert curve(section(page, "Coasting and braking points"), "advised")[0].tolist() == [25, 25]
        assert "advised point, km\N{NO-BREAK SPACE}25.0" in page.locator(".findings").inner_text()


def test_resistance_shows_the_own_formula_and_each_night(chromium, odd_names):
    with opened(chromium, odd_names.out / "report/resistance.html") as page:
        assert drawn(section(page, "Measurements and fit"), "your formula") == [[108], [35]]
        assert "formula in the rolling stock gives 25% more" in page.inner_text(".findings")
        history = section(page, "History")
        assert set(history.locator(".legendtext").all_text_contents()) == {SCRIPT, FORMULA}
        days, n_per_tonne = drawn(history, FORMULA)
        assert [day[:10] for day in days] == ["2024-01-01", "2024-01-02", "2024-01-03"]
        assert n_per_tonne == pytest.approx([30, 29, 28])


def test_a_later_night_drops_stale_routes_and_links_the_pages_of_other_steps(tmp_path):
    folder = report(tmp_path, generated.runs(2, 3))
    (folder / "design_order.html").write_text("a page of another step")
    report(tmp_path, generated.runs(1, 3))
    assert [path.name for path in folder.glob(ROUTE_PAGES)] == [route_link("0-B").href]
    assert (folder / "design_order.html").read_text() == "a page of another step"
    assert '<a href="design_order.html">Design order</a>' in (folder / "index.html").read_text(encoding="utf-8")


def test_stations_of_one_name_are_told_apart(tmp_path):
    inputs = generated.publish(tmp_path, generated.runs(2, 3))
    names = pl.col("station").replace_strict({"0": "Central", "1": "Central", "B": "Beach"})
    Stations.publish(Stations.load(tmp_path).with_columns(name=names), tmp_path)
    assert set(route_summaries(inputs)["title"]) == {"Central (0) → Beach", "Central (1) → Beach"}


def test_a_night_without_runs_says_so(tmp_path):
    inputs = generated.publish(tmp_path, generated.runs(1, 1).clear())
    write_report(inputs)
    assert "No run between two stations was found" in (tmp_path / "report/index.html").read_text(encoding="utf-8")
    assert "too little coasting" in (tmp_path / "report/resistance.html").read_text(encoding="utf-8")
    assert [thumbnail(table, inputs) for table in (Resistance, CoastingDistributions, DriverTypes)] == [None] * 3
