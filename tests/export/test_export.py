"""Exported files run in the other simulators as they do here, and say where their values come from."""

import json
import subprocess
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
import polars as pl
import pytest
import yaml
from pytest import approx
from typer.testing import CliRunner

from railcoast.cli.export import app
from railcoast.downloads import published_path
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.export.files import WRITERS, export, write_archives
from railcoast.pipeline.export.names import file_stems
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.simulate.files.trains import read_trains
from railcoast.pipeline.simulate.tools import simulate
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.resistance import Resistance
from tests.support import missing

STOCK = """consist,cars,mass_kg,length_m,rotating_mass_factor,max_force_n,max_power_w,max_speed_kmh
{light},4,140000,70,1.08,150000,1500000,
Heavy,10,620000,270,1.06,300000,2500000,100
"""
FIT = {
    "a_n_per_kg": 0.01,
    "b_n_per_ms_kg": 2e-4,
    "c_n_per_ms2_kg": 3e-5,
    "min_speed_ms": 10.0,
    "max_speed_ms": 35.0,
    "reference_speed_ms": 25.0,
    "reference_n_per_kg": 0.034,
    "reference_low_n_per_kg": 0.033,
    "reference_high_n_per_kg": 0.035,
    "runs": 80,
    "days": 9,
}
WITHHELD = {"runs": 2, "days": 1, "note": "Two runs are too few."}


def track(route, length_m, limits_kmh, heights_m, radius_m=None):
    position_m = np.arange(0.0, length_m + 1, 50)
    limit = np.searchsorted(list(limits_kmh), position_m, "right") - 1
    return pl.DataFrame(
        {
            "route": route,
            "position_m": position_m,
            "lat": 52 + position_m / 111_000,
            "lon": 5 + 0.001 * np.sin(position_m / 2000),
            "height_m": np.interp(position_m, list(heights_m), list(heights_m.values())),
            "radius_m": pl.Series([radius_m] * len(position_m), dtype=pl.Float64),
            "limit_ms": np.array(list(limits_kmh.values()))[limit] / 3.6,
        }
    )


def workspace(folder, hilly="Hill-Dale", light="Light", limit_source="survey"):
    """A steep, curved route and a short level one. The light train has a fit, and that of the heavy one is withheld."""
    raw, out = folder / "raw", folder / "published"
    raw.mkdir()
    out.mkdir()
    (raw / "rolling_stock.csv").write_text(STOCK.format(light='"' + light.replace('"', '""') + '"'))
    limits_kmh = {0: 40, 500: 140, 9000: 60, 9600: 120}
    heights_m = {0: 0, 4000: 0, 6500: 50, 9000: 10, 13_000: -30}
    tracks = [track(hilly, 13_000, limits_kmh, heights_m, 600.0), track("Near-By", 800, {0: 80}, {0: 0, 800: 0})]
    pl.concat(tracks).write_parquet(out / "tracks.parquet")
    sources = {"line_source": "file", "gradient_source": "survey", "limit_source": limit_source}
    pl.DataFrame({"route": [hilly, "Near-By"], "runs": 40, **sources}).write_parquet(out / "routes.parquet")
    runs = {"route": [hilly, hilly, hilly, "Near-By"], "consist": [light, light, "Heavy", light]}
    pl.DataFrame(runs).write_parquet(out / "runs.parquet")
    fits = [{"consist": light, **FIT}, {"consist": "Heavy", **WITHHELD}, {"consist": "Unlisted", **FIT}]
    pl.DataFrame(fits, Resistance.create_empty().schema).write_parquet(out / "resistance.parquet")
    return raw, out


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    raw, published = workspace(folder)
    for simulator in WRITERS:
        export(simulator, published, raw, folder / simulator)
    return folder


def fastest_s(folder, route, consist):
    track, stock = folder / "published/tracks.parquet", folder / "raw/rolling_stock.csv"
    fits = folder / "published/resistance.parquet"
    return simulate(track, stock, route=route, consist=consist, resistance=fits).runs["running_time_s"].item()


def sumo_s(configuration):
    package = find_spec("sumo")  # importing it would point PROJ at its own old database, and break rasterio
    if not package:
        missing("needs the package eclipse-sumo")
    command = [Path(package.origin).parent / "bin/sumo", "-c", configuration, "--xml-validation", "never"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return float(ElementTree.parse(configuration.with_suffix(".tripinfo.xml")).find("tripinfo").get("duration"))


PAIRS = [("Hill-Dale", "Light"), ("Hill-Dale", "Heavy"), ("Near-By", "Light")]


@pytest.mark.parametrize(("route", "consist"), PAIRS)
def test_sumo_makes_our_fastest_run(exported, route, consist):
    theirs_s = sumo_s(exported / f"sumo/{route}.{consist}.sumocfg")
    assert theirs_s == approx(fastest_s(exported, route, consist), rel=0.01)


@pytest.mark.parametrize(("route", "consist"), PAIRS)
def test_railtoolkit_files_read_back_as_our_fastest_run(exported, route, consist):
    read_back = simulate(exported / f"railtoolkit/paths/{route}.yaml", exported / f"railtoolkit/trains/{consist}.yaml")
    assert read_back.runs["running_time_s"].item() == approx(fastest_s(exported, route, consist), rel=0.005)


def test_the_refitted_resistance_is_close_at_running_speeds(exported):
    train = read_trains(exported / "railtoolkit/trains/Light.yaml")["Light"]
    speed_ms = np.linspace(15, 39)
    refitted_n = train.a_n + train.b_n_per_ms * speed_ms + train.c_n_per_ms2 * speed_ms**2
    assert refitted_n == approx(140_000 * (0.01 + 2e-4 * speed_ms + 3e-5 * speed_ms**2), rel=0.02)


def test_osrd_gets_davis_resistance_and_an_effort_curve_in_si(exported):
    stock = json.loads((exported / "osrd/Light.json").read_text())
    assert stock["rolling_resistance"] == approx({"type": "davis", "A": 1400, "B": 28, "C": 4.2})
    assert (stock["mass"], stock["length"], stock["inertia_coefficient"]) == (140_000, 70, 1.08)
    curve = stock["effort_curves"]["modes"][stock["effort_curves"]["default_mode"]]["default_curve"]
    assert (np.diff(curve["speeds"]) > 0).all() and curve["speeds"][-1] == stock["max_speed"] >= 140 / 3.6
    assert np.interp([0, 5, 30], curve["speeds"], curve["max_efforts"]) == approx([150_000, 150_000, 50_000], rel=1e-3)


@pytest.mark.parametrize("file", ["sumo/{}.type.xml", "railtoolkit/trains/{}.yaml", "osrd/{}.json"])
def test_a_withheld_resistance_is_not_called_measured(exported, file):
    light, heavy = ((exported / file.format(consist)).read_text() for consist in ("Light", "Heavy"))
    assert "Resistance is measured" in light and "80 runs on 9 days" in light
    assert "Resistance is NOT measured" in heavy and WITHHELD["note"] in heavy
    assert not (exported / file.format("Unlisted")).exists()


def test_a_learnt_limit_does_not_wait_for_the_tail_twice(tmp_path):
    raw, published = workspace(tmp_path, limit_source="learnt")
    export("railtoolkit", published, raw, tmp_path / "out")
    text = (tmp_path / "out/paths/Hill-Dale.yaml").read_text()
    sections = np.array(yaml.safe_load(text)["paths"][0]["characteristic_sections"])
    changes_m = sections[np.diff(sections[:, 1], prepend=0) != 0, 0]
    assert changes_m.tolist() == [0, 500 - 70, 9000, 9600 - 70]
    assert "NOT the signed ones" in text


def test_names_stay_text(tmp_path):
    route, consist = '../Köln, "Hbf" --> <b>&%41', "a/b: #1 -- ${HOME} 'x'"
    raw, published = workspace(tmp_path, route, consist)
    for simulator in WRITERS:
        export(simulator, published, raw, tmp_path / "out" / simulator)
    assert {path.name for path in tmp_path.iterdir()} == {"raw", "published", "out"}
    assert all(sumo_s(configuration) > 0 for configuration in (tmp_path / "out/sumo").glob("*.sumocfg"))
    paths = [yaml.safe_load(path.read_text()) for path in (tmp_path / "out/railtoolkit/paths").iterdir()]
    assert {one["paths"][0]["name"] for one in paths} == {route, "Near-By"}
    assert {json.loads(path.read_text())["name"] for path in (tmp_path / "out/osrd").iterdir()} == {consist, "Heavy"}


def test_file_names_differ_on_every_system():
    stems = file_stems(["A/B", "A:B", "a_b", "NUL", "..", "Den Haag-St. Gallen", "é" * 200])
    assert stems == ["A_B", "A_B_2", "a_b_3", "_NUL", "__", "Den Haag-St. Gallen", "é" * 55]


def test_the_archives_hold_the_same_files_and_can_be_downloaded(exported):
    table = write_archives(Inputs(exported / "raw", exported / "published", Settings()))
    for simulator, archive, count, _ in table.iter_rows():
        with ZipFile(published_path(exported / "published", archive)) as files:
            assert len(files.namelist()) == count > 0
            assert all(files.read(name) == (exported / simulator / name).read_bytes() for name in files.namelist())


def test_without_rolling_stock_only_the_paths_are_exported(tmp_path):
    raw, published = workspace(tmp_path)
    (raw / "rolling_stock.csv").unlink()
    assert write_archives(Inputs(raw, published, Settings()))["files"].to_list() == [0, 2, 0]
    assert [path.name for path in (published / "export").iterdir()] == ["railtoolkit.zip"]
    with pytest.raises(InputError, match=r"no train to export.*rolling_stock\.csv"):
        export("sumo", published, raw, tmp_path / "out")


def test_the_command_warns_of_what_is_not_measured(exported, tmp_path):
    options = ["--to", "OSRD", "--from", exported / "published", "--raw", exported / "raw", "--out", tmp_path]
    result = CliRunner().invoke(app, list(map(str, options)), catch_exceptions=False)
    assert "Wrote 2 files" in result.stdout
    assert "Unlisted is left out" in result.stderr and "Heavy: Resistance is NOT measured" in result.stderr


def test_wrong_folders_are_refused(exported, tmp_path):
    raw, published = exported / "raw", exported / "published"
    with pytest.raises(InputError, match=r"no routes\.parquet"):
        export("osrd", tmp_path, raw, tmp_path)
    with pytest.raises(InputError, match="never written to"):
        export("osrd", published, raw, raw / "out")
