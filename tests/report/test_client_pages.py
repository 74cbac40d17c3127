"""What a client reads: the first screen, the map, the cards in print, the changes and the groups."""

import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars import col
from pytest import approx

from benchmarks.changes import TRAINING, confounded_runs
from railcoast.cli.display import show_findings
from railcoast.pipeline.fit.progress import progress
from railcoast.pipeline.report.notice import notice_of
from railcoast.pipeline.report.site import write_report
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.journeys import RunLabels
from railcoast.pipeline.tables.runs import Runs
from railcoast.pipeline.tables.savings import SavingTotals
from railcoast.pipeline.tables.simulation import LineCards, SimulatedRoutes
from tests.report import generated
from tests.report.pages import opened, overflow_px, section, table_rows

DRIVER = "driver-4711"
TILE = '<svg xmlns="http://www.w3.org/2000/svg"/>'


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """A training that saves energy, labels for depot and driver, runs that are too fast, and a saving."""
    folder, number = tmp_path_factory.mktemp("client"), pl.int_range(pl.len())
    runs = confounded_runs(np.random.default_rng(1), effect_j_per_kg=-180)
    runs = runs.with_columns(overspeed_ms=3.0 * (number % 20 == 0), overspeed_m=12_000.0)
    report = {"changes": {"Training": TRAINING}, "groups": ["depot"], "generated": True}
    report |= {"base_map_url": "tile.svg?{z}/{x}/{y}", "base_map_credit": "Our own tiles"}
    settings = Settings(report=report, simulation={"price_per_kwh": 0.2, "co2_kg_per_kwh": 0.5})
    inputs = replace(generated.publish(folder, runs, fixes_per_run=3), settings=settings)
    labels = {"depot": (number % 2).cast(pl.String), "driver": pl.lit(DRIVER)}
    labels = runs.select("run_id", **labels).unpivot(index="run_id", variable_name="name")
    for table, frame in {RunLabels: labels, **progress(inputs.scan(Runs), labels.lazy(), settings)}.items():
        table.publish(frame, folder)
    publish_simulation(folder)
    write_report(inputs)
    return inputs


def publish_simulation(folder):
    route = {"route": "A-B", "measured_runs": 420, "simulated_runs": 0, "reliable": True, "assumed": [[]]}
    SimulatedRoutes.publish(pl.DataFrame(route | {"check_error_share": 0.012}), folder)
    saving = pl.DataFrame({"make_up_delay": [True, False], "net_saving_share": [0.01, 0.1], "yearly_kwh": [1e4, 1e5]})
    totals = saving.join(pl.DataFrame({"scope": ["network", "route"], "subject": ["all", "A-B"]}), how="cross")
    bounds = {"low": -0.02, "high": 0.02}
    SavingTotals.publish(
        totals.with_columns(
            **{f"net_saving_{end}_share": col("net_saving_share") + by for end, by in bounds.items()},
            **{f"yearly_{end}_kwh": col("yearly_kwh") + 1e6 * by for end, by in bounds.items()},
            runs=420,
            days=14,
            recovered_s=0,
        ),
        folder,
    )
    card = {"route": "A-B", "line": "1", "make_up_delay": False, "departure_delay_s": 0, "arrival_delay_s": 0}
    card |= {"running_time_s": 1300, "cruise_speed_ms": 35, "braking_ms2": 0.5, "passing_m": [10_000.0]}
    card |= {"passing_s": [395.0], "coast_starts_m": [25_000.0], "coast_ends_m": [37_000.0]}
    LineCards.publish(pl.DataFrame([card | {"consist": name} for name in "abc"]), folder)


def test_the_first_screen_has_three_sentences_and_the_terminal_says_the_same(chromium, inputs, capsys):
    with opened(chromium, inputs.out / "report/index.html", width=390) as page:
        driving, saving, _ = findings = page.locator(".findings li").all_text_contents()
        assert re.search(r"since Training \(11 March 2024\), energy at the wheel fell by [45]\d\.\d Wh/t", driving)
        assert "only 1.0% (−1.0% to 3.0%)" in saving
        assert "10.0% of the energy (8.0% to 12.0%), or 100 MWh, 20,000 EUR and 50 t of CO₂ a year" in saving
        assert "at most 1.2% off" in page.inner_text(".caveats")
        assert "generated data" in page.inner_text(".notice")
        assert table_rows(section(page, "Overspeed"))[0]["Runs too fast"] == "21"
        assert overflow_px(page) == 0
    show_findings(inputs)
    assert " ".join(findings) in " ".join(capsys.readouterr().out.split())


def test_the_map_is_to_scale_takes_the_chosen_figure_and_loads_tiles_only_on_request(chromium, inputs):
    (inputs.out / "report/tile.svg").write_text(TILE)
    with opened(chromium, inputs.out / "report/index.html") as page:
        track_px = page.locator(".tracks path").evaluate("(path) => path.getTotalLength()")
        bar_px = page.locator(".scale path").evaluate("(path) => path.getBBox().width")
        bar_km = float(page.locator(".scale text").text_content().removesuffix(" km"))
        assert track_px / bar_px * bar_km == approx(generated.LENGTH_M / 1000, rel=0.02)
        assert {"A", "B"} < set(page.locator(".map text").all_text_contents())
        page.get_by_label("Colour by").select_option("Saving by the advice cards")
        assert page.locator(".tracks title").text_content().endswith("Saving by the advice cards: 1%")
        assert page.locator(".tiles image").count() == 0
        page.get_by_role("button", name="Base map").click()
        # At 52° north and 5° east.
        tiles = page.locator(".tiles image").evaluate_all("(all) => all.map((tile) => tile.getAttribute('href'))")
        zoom = int(tiles[0].partition("?")[2].split("/")[0])
        assert f"tile.svg?{zoom}/{int(0.513889 * 2**zoom)}/{int(0.330315 * 2**zoom)}" in tiles
        assert "Our own tiles" in section(page, "Map").inner_text()


def test_cards_have_passing_times_and_print_one_to_a_page(chromium, inputs):
    with opened(chromium, inputs.out / "report/cards.html") as page:
        words = " ".join(page.locator(".card").first.inner_text().split())
        assert "Top speed (km/h) 126 Coast (km) 25.0–stop Pass km 10 after 6:35 Stop after 21:40" in words
        assert "1.2% off" in words and "generated data" in words
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 3


def test_the_changes_are_drawn_week_by_week(chromium, inputs):
    with opened(chromium, inputs.out / "report/changes.html") as page:
        row = table_rows(section(page, "Training, 11 March 2024"))[1]
        assert (row["Figure"], row["Beyond chance"]) == ("energy at the wheel (Wh/t)", "yes")
        chart = page.locator("figure", has_text="Energy at the wheel").locator(".chart")
        before, after = chart.evaluate("(plot) => plot.data[0].y")
        assert before - after == approx(180 / 3.6, rel=0.3)


def test_a_label_stays_out_of_the_report_unless_it_is_asked_for(inputs):
    report = inputs.out / "report"
    assert "By depot" in (report / "trains.html").read_text("utf-8")
    assert not any(DRIVER.encode() in path.read_bytes() for path in report.rglob("*.*"))
    for name in ("run_labels", "train_groups"):
        assert set(pl.read_parquet(report / f"downloads/{name}.parquet")["name"]) == {"depot"}
        assert "driver" in pl.read_parquet(inputs.out / f"{name}.parquet")["name"]


@pytest.mark.parametrize(("readme", "expected"), [("# Generated by us", True), ("Our feed", False), (None, False)])
def test_the_raw_folders_readme_says_whether_the_data_is_generated(tmp_path, readme, expected):
    if readme:
        (tmp_path / "README.md").write_text(readme)
    assert ("generated data" in notice_of(Inputs(tmp_path, tmp_path, Settings()))) is expected
