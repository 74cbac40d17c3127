"""The reports of the corridor and of Boston, opened offline and compared with the published tables."""

import re
from urllib.parse import unquote

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from railcoast.pipeline.report.links import ROUTE_PAGES, route_link
from railcoast.pipeline.report.style import PHASE_COLOURS
from tests.report.pages import click_point, curve, drawn, opened, overflow_px, section, table_rows, wait_until_drawn

# Each set goes to one worker, so that its pages are opened once.
SETS = [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in ("corridor", "boston")]


@pytest.fixture(scope="module", params=SETS)
def out(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def route(out):
    """The route with the most green runs."""
    green = table(out, "runs", kept=True, style="green")
    return green["route"].mode().min()


@pytest.fixture(scope="module")
def page(chromium, out, route):
    with opened(chromium, out / "report" / route_link(route).href) as page:
        yield page


@pytest.fixture(scope="module")
def overview(chromium, out):
    with opened(chromium, out / "report/index.html") as page:
        yield page


def table(out, name, **values):
    frame = pl.read_parquet(out / name if name == "fixes" else out / f"{name}.parquet")
    return frame.filter(**values) if values else frame


def number(text):
    return float(re.sub("[,%]", "", text).replace("−", "-"))


def seconds(text):
    minutes, rest = text.split(":")
    return 60 * int(minutes) + int(rest)


def lies_on(x, y, fixes):
    """Whether a trace passes through each of the fixes."""
    speeds = {}
    for km, kmh in zip(x, y, strict=True):
        speeds.setdefault(np.float32(km), []).append(kmh)
    places = fixes.select(pl.col("position_m") * 1e-3, pl.col("speed_ms") * 3.6).iter_rows()
    return all(any(abs(shown - kmh) < 0.06 for shown in speeds.get(np.float32(km), [])) for km, kmh in places)


def test_the_overview_lists_every_route_with_its_figures(overview, out):
    routes = section(overview, "Routes")
    codes = routes.locator("td a").evaluate_all("(links) => links.map((link) => link.title)")
    rows = [row for place in range(routes.locator("table").count()) for row in table_rows(routes, place)]
    shown = dict(zip(codes, rows, strict=True))
    published = table(out, "routes")
    assert set(shown) == set(published["route"])
    for route in published.iter_rows(named=True):
        row = shown[route["route"]]
        assert number(row["Runs"]) == route["runs"]
        assert number(row["Kept"]) == approx(100 * route["kept_runs"] / route["runs"], abs=0.51)
        assert ("Running time (min)" in row) == (route["kept_runs"] >= 10)
        if row.get("Green", "–") != "–":
            assert number(row["Green"]) == approx(100 * route["green_share"], abs=0.51)
        if row.get("Coasting point (km)", "–") != "–":
            assert number(row["Coasting point (km)"]) == approx(route["coast_start_m"] / 1000, abs=0.051)
        if route["energy_kwh"] and route["kept_runs"] >= 10:
            assert number(row["Energy (kWh)"]) == approx(route["energy_kwh"], abs=0.51)
    assert f"{published['runs'].sum():,} runs on {published.height} routes" in overview.inner_text(".findings")


def test_the_overview_gives_the_problems_and_the_assumptions(overview, out):
    counts = table(out, "input_problems").group_by("kind").agg(pl.sum("count"))
    shown = table_rows(section(overview, "Input problems"))
    assert {row["Problem"].replace(" ", "_"): number(row["What was done"].split()[0]) for row in shown} == dict(
        counts.rows()
    )
    assumed = pl.concat(table(out, name)["assumed"].explode() for name in ("routes", "simulated_routes"))
    assert len(table_rows(section(overview, "Assumed for lack of input"))) == assumed.drop_nulls().n_unique()


def test_the_map_has_every_route_and_no_name_on_another(overview, out):
    assert overview.locator(".tracks a").count() == table(out, "tracks")["route"].n_unique()
    script = "(all) => all.map((name) => name.getBoundingClientRect().toJSON())"
    names = overview.locator(".marks > text").evaluate_all(script)
    assert len(names) >= 2
    for place, one in enumerate(names):
        for other in names[:place]:
            sides = (("x", "width"), ("y", "height"))
            assert any(one[at] > other[at] + other[size] or other[at] > one[at] + one[size] for at, size in sides)


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_a_download_gives_the_table(overview, out, suffix):
    overview.locator("details").evaluate_all("(all) => all.forEach((folded) => (folded.open = true))")
    with overview.expect_download() as download:
        overview.click(f'a[href="downloads/runs.{suffix}"]')
    runs, path = table(out, "runs"), download.value.path()
    if suffix == "parquet":
        assert_frame_equal(pl.read_parquet(path), runs)
    else:
        text = pl.read_csv(
            path,
            schema_overrides=dict.fromkeys(("run_id", "train_id", "vehicle_id", "hindered_by"), pl.String),
            try_parse_dates=True,
        )
        assert text.columns == runs.columns
        columns = ["run_id", "train_id", "route", "service_date", "running_time_s", "kept", "style", "coast_start_m"]
        assert_frame_equal(text[columns], runs[columns])
        assert (text["departure"] - runs["departure"]).abs().max().total_seconds() < 0.001


def test_every_table_is_offered_and_every_link_leads_somewhere(out):
    report = out / "report"
    links = {
        unquote(href)
        for page in report.glob("*.html")
        for href in re.findall('href="([^"#:]+)"', page.read_text("utf-8"))
    }
    names = ["fixes", *(path.stem for path in out.glob("*.parquet"))]
    assert links >= {f"downloads/{name}.{suffix}" for name in names for suffix in ("parquet", "csv")}
    assert all((report / href).is_file() for href in links)
    assert len(list(report.glob(ROUTE_PAGES))) == table(out, "routes").height


def test_speed_along_the_line_is_each_kept_fix_in_the_colour_of_its_phase(page, out, route):
    part, kept = section(page, "Speed along the route"), table(out, "runs", route=route, kept=True)
    for (phase,), fixes in table(out, "fixes").join(kept, on="run_id", how="semi").group_by("phase"):
        assert lies_on(*curve(part, phase), fixes)
        colour = part.locator(".plot").evaluate(
            "(plot, name) => plot.data.find((t) => t.name === name).line.color", phase
        )
        assert colour.startswith(PHASE_COLOURS[phase])


def test_height_limit_and_floor_are_those_of_the_track(page, out, route):
    track, source = table(out, "tracks", route=route), table(out, "routes", route=route).row(0, named=True)
    limit = "limit" if source["limit_source"] == "survey" else "learnt limit"
    lines = [("Speed along the route", limit, "limit_ms", 3.6), ("Filter", "speed floor", "floor_ms", 3.6)]
    lines += [("Speed along the route", "height", "height_m", 1)] * (source["gradient_source"] != "level")
    for title, name, column, scale in lines:
        along_km, values = curve(section(page, title), name)
        nearest = np.abs(track["position_m"].to_numpy() / 1000 - along_km[:, None]).argmin(axis=1)
        assert values == approx(track[column].to_numpy()[nearest] * scale, abs=0.01, nan_ok=True)
        assert along_km[-1] == approx(source["length_m"] / 1000)


def test_the_histograms_count_the_runs_and_the_fit_has_their_area(page, out, route):
    runs, points = table(out, "runs", route=route), section(page, "Coasting and braking points")
    for figure, column in enumerate(("coast_start_m", "brake_start_m")):
        centres, counts = curve(points, "runs", figure)
        width, points_km = centres[1] - centres[0], runs.filter("kept")[column].drop_nulls() / 1000
        assert counts.sum() == points_km.len()
        assert np.average(centres, weights=counts) == approx(points_km.mean(), abs=width / 2)
        if points_km.len() < 10:
            assert "too few" in points.inner_text()
            continue
        fit = points.locator(".plot").nth(figure).locator(".legendtext", has_text="fit:").text_content()
        along_km, expected = curve(points, fit, figure)
        assert np.trapezoid(expected, along_km) / width == approx(points_km.len(), rel=0.1)


def test_running_time_against_coasting_point_has_each_green_run(page, out, route):
    green = table(out, "runs", route=route, kept=True, style="green").sort("coast_start_m")
    km, minutes = curve(section(page, "Time and delay"), "runs")
    assert np.sort(km) == approx(green["coast_start_m"].to_numpy() / 1000)
    assert np.sort(minutes) == approx(green["running_time_s"].sort().to_numpy() / 60)
    assert km @ minutes == approx(green["coast_start_m"].dot(green["running_time_s"]) / 60_000)


def test_the_phase_table_and_the_density_show_the_kept_runs(page, out, route):
    phases = section(page, "Phases")
    shown = {(row["Group"], row["Phase"]): row for row in table_rows(phases)}
    for published in table(out, "phase_summary", route=route, grouping="style", group="green").iter_rows(named=True):
        if published["runs"] and published["phase"] != "standstill":
            row = shown["green", published["phase"]]
            assert number(row["Acceleration (m/s²)"]) == approx(published["mean_accel_ms2"], abs=0.00051)
            assert number(row["Speed (km/h)"]) == approx(published["mean_speed_ms"] * 3.6, abs=0.51)
            assert seconds(row["Time in all (min:s)"]) == round(published["duration_s"])
    fixes = table(out, "fixes").join(table(out, "runs", route=route, kept=True), on="run_id", how="semi")
    counts = np.array(phases.locator(".plot").evaluate("(plot) => plot.data[0].customdata"))
    speeds_kmh = phases.locator(".plot").evaluate("(plot) => plot.data[0].x")
    assert counts.sum() == approx(fixes.height, rel=0.01)
    assert np.average(speeds_kmh, weights=counts.sum(axis=0)) == approx(fixes["speed_ms"].mean() * 3.6, abs=1)


def test_measured_and_simulated_speeds_are_those_of_the_tables(page, out, route):
    for name, source in (("measured", "speed_profiles"), ("simulated", "simulated_profiles")):
        along_km, kmh = curve(section(page, "Measured against simulated"), name)
        profile = table(out, source, route=route)
        assert kmh == approx(np.interp(along_km * 1000, profile["position_m"], profile["p50_ms"]) * 3.6, abs=0.05)


def test_the_advice_card_is_that_of_the_table_or_is_withheld(page, out, route):
    if withheld := table(out, "simulated_routes", route=route)["withheld"].item():
        assert withheld in page.inner_text(".findings")
        assert section(page, "Advice card").count() == 0
        return
    cards = table(out, "advice_cards", route=route).iter_rows(named=True)
    for row, card in zip(table_rows(section(page, "Advice card")), cards, strict=True):
        assert seconds(row["Left late by (min:s)"]) == card["departure_delay_s"]
        assert seconds(row["Running time (min:s)"]) == round(card["running_time_s"])
        if card["coast_start_m"] is not None:
            assert number(row["Coast from (km)"]) == approx(card["coast_start_m"] / 1000, abs=0.051)


def test_a_single_run_can_be_picked(page, out, route):
    single, runs = section(page, "A single run"), table(out, "runs", route=route).sort("departure", "run_id")
    assert single.locator("option").count() == runs.height
    single.locator("select").select_option(index=7)
    single.get_by_role("button", name="Later").click()
    assert f"run {runs['run_id'][8]}" in single.locator(".facts").inner_text()
    fixes = table(out, "fixes", run_id=runs["run_id"][8]).sort("time")
    along_km, kmh = curve(single, "speed")
    assert along_km == approx(fixes["position_m"].to_numpy() / 1000)
    assert kmh == approx(fixes["speed_ms"].to_numpy() * 3.6, abs=0.051)
    assert curve(single, "accel")[1] == approx(fixes["accel_ms2"].to_numpy(), abs=0.00051)


def test_the_filter_and_the_delays_count_the_rejected_runs_too(page, out, route):
    runs, part = table(out, "runs", route=route), section(page, "Filter")
    if runs["kept"].all():
        assert "No run was rejected" in part.inner_text()
    else:
        rejected = table(out, "fixes").join(runs.filter(kept=False), on="run_id", how="semi")
        assert lies_on(*curve(part, "rejected"), rejected)
        assert (
            drawn(part, "remaining", 1)[0]
            == table(out, "filter_funnel", route=route).sort("step")["runs_out"].to_list()
        )
    if runs["departure_delay_s"].count():
        for figure, event in enumerate(("departure", "arrival")):
            assert curve(section(page, "Delays"), "runs", figure)[1].sum() == runs[f"{event}_delay_s"].count()
    else:
        assert "No delays are known" in section(page, "Delays").inner_text()


def test_a_click_on_a_line_opens_that_run(page, out, route):
    fixes = table(out, "fixes", route=route).filter(
        pl.col("position_m").rank().is_between(0.3 * pl.len(), 0.5 * pl.len())
    )
    slowest = fixes.sort("speed_ms").row(0, named=True)
    click_point(section(page, "Filter").locator(".plot").first, slowest["position_m"] / 1000, slowest["speed_ms"] * 3.6)
    section(page, "A single run").get_by_text(f"run {slowest['run_id']}").wait_for()


def test_the_resistance_page_draws_the_fit_over_the_speeds_covered(chromium, out):
    with opened(chromium, out / "report/resistance.html", width=390) as page:
        assert overflow_px(page) == 0
        part = section(page, "Measurements and fit")
        captions = [caption.split(":")[0] for caption in part.locator("figcaption").all_text_contents()]
        for fit in table(out, "resistance").drop_nulls("a_n_per_kg").iter_rows(named=True):
            figure = captions.index("Unknown consist" if fit["consist"] == "unknown" else fit["consist"])
            kmh, shown = curve(part, "fit", figure)
            scale = fit["mass_kg"] / 1000 if fit["mass_kg"] else 1000
            n_per_kg = np.polyval([fit["c_n_per_ms2_kg"], fit["b_n_per_ms_kg"], fit["a_n_per_kg"]], kmh / 3.6)
            assert shown == approx(n_per_kg * scale, rel=1e-4)
            assert kmh[[0, -1]] / 3.6 == approx([fit["min_speed_ms"], fit["max_speed_ms"]])
            stretches = table(out, "coasting_stretches", consist=fit["consist"])
            measured = curve(part, "measured", figure)[1]
            assert len(measured) == stretches.height
            surveyed = stretches["line_sd_n_per_kg"].to_numpy() == 0
            assert measured[surveyed] == approx(stretches["resistance_n_per_kg"].to_numpy()[surveyed] * scale)


def test_a_route_with_too_little_data_says_so_on_a_narrow_screen(chromium, boston):
    scarce = table(boston, "routes").sort("kept_runs", "route")["route"][0]
    with opened(chromium, boston / "report/index.html", width=390) as page:
        assert overflow_px(page) == 0
        page.get_by_text("routes with too little data").click()
        page.click(f'td a[href="{route_link(scarce).href}"]')
        wait_until_drawn(page)
        assert "too little data" in page.inner_text(".findings")
        assert "Green" not in page.inner_text(".headlines")
        assert overflow_px(page) == 0
