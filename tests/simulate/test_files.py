"""One line and one train, written in every format, and the slips that people make in them."""

import json

import polars as pl
import pytest
import yaml
from pytest import approx

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.simulate.files.trains import read_trains
from railcoast.pipeline.simulate.tools import simulate
from tests.simulate.runs import written
from tests.support import shared

TABLE = "position_m,height_m,limit_kmh\n0,0,80\n2000,0,120\n5000,30,\n8000,15,\n"
PATH_2022 = "paths: [{id: x, characteristic_sections: [[0, 80, 0], [2000, 120, 10], [5000, 120, -5], [8000, 120, 0]]}]"
PATH_2024 = """paths:
  - characteristic_sections:
      - {position: 1000, speed: 80, resistance: 0}
      - {position: 3000, speed: 120, resistance: 10}
      - {position: 6000, resistance: -5}
      - {position: 9000, speed: 120}
"""
TTOBENCH = {
    "stops": {"unit": "km", "values": [0, 8]},
    "speed limits": {"units": {"position": "m", "velocity": "km/h"}, "values": [[0, 80], [2000, 120]]},
    "gradients": {"units": {"position": "km", "slope": "permil"}, "values": [[0, 0], [2, 10], [5, -5]]},
}
STOCK = {"consist": "007", "cars": 4, "mass_kg": 200_000, "length_m": 100, "rotating_mass_factor": 1.06}
STOCK |= {"max_force_n": 150_000, "max_power_w": 1_500_000, "a_n": 2000, "b_n_per_ms": 36, "c_n_per_ms2": 6.48}
TTOBENCH_TRAIN = {
    "mass": ("t", 200),
    "length": ("m", 100),
    "rho": ("%", 6),
    "max traction force": ("kN", 150),
    "max traction power": ("MW", 1.5),
    "rolling resistance r0": ("kN", 2),
    "rolling resistance r1": ("kN/(km/h)", 0.01),
    "rolling resistance r2": ("kN/(km/h)^2", 0.0005),
}


def stock(folder, *others, **figures):
    pl.DataFrame([STOCK | figures, *others]).write_csv(folder / "stock.csv")
    return folder / "stock.csv"


def ttobench_train(folder, changes):
    figures = {key: {"unit": unit, "value": value} for key, (unit, value) in (TTOBENCH_TRAIN | changes).items()}
    return written(folder / "train.json", json.dumps(figures))


def outcome(track, train, **options):
    return simulate(track, train, **options).runs.select("running_time_s", "energy_kwh").row(0)


@pytest.fixture
def track(tmp_path):
    return written(tmp_path / "A-B.csv", TABLE)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("old.yaml", PATH_2022),
        ("new.yml", PATH_2024),
        (
            "falling.yaml",
            PATH_2022.replace("[0,", "[9e3,").replace("2000", "7000").replace("5000", "04000").replace("8000", "1.0e3"),
        ),
        ("path.json", json.dumps(yaml.safe_load(PATH_2024))),
        ("line.json", json.dumps(TTOBENCH)),
        ("dutch.csv", "\ufeffpositie_m;hoogte_m;baanvaksnelheid_kmh\n0;0;80\n2000;0,0;120\n5000;30;\n8000;15;\n"),
        ("twice.csv", TABLE + "8000,15,\n"),
    ],
)
def test_every_format_gives_the_same_track(tmp_path, track, name, text):
    assert outcome(written(tmp_path / name, text), "VIRM4") == approx(outcome(track, "VIRM4"))


def test_table_and_ttobench_give_the_same_train(tmp_path, track):
    assert outcome(track, ttobench_train(tmp_path, {})) == approx(outcome(track, stock(tmp_path)))


UNIT = """vehicles:
  - {id: NO, vehicle_type: passenger, length: 26, mass: 40}
  - id: 007
    vehicle_type: multiple unit
    length: 070
    mass: 1.2e2
    speed_limit: ~
    base_resistance: 1
    air_resistance: 3
    tractive_effort: [[0, 1.5e5], [40, 15E4], [160, 4e+4]]
"""


def test_a_powered_vehicle_is_a_train_and_numbers_are_those_of_yaml_1_2(tmp_path):
    (name, train), *others = read_trains(written(tmp_path / "unit.yaml", UNIT)).items()
    assert (name, train.length_m, train.mass_kg, train.effort_curve[0], others) == (
        "007",
        70,
        120_000,
        (0, 150_000),
        [],
    )
    formed = read_trains(written(tmp_path / "train.yaml", UNIT + "trains: [{id: 12:30, formation: [007, NO]}]"))
    assert formed["12:30"].length_m == 96


def test_a_railtoolkit_train_may_be_json(tmp_path):
    source = shared("data/trainruns/trains/longdistance.yaml")
    as_json = written(tmp_path / "train.json", json.dumps(yaml.safe_load(source.read_text())))
    assert read_trains(as_json) == read_trains(source)


def test_the_published_example_of_the_newer_path_schema_is_read():
    track = simulate(shared("data/trainruns/paths/schema-2024.yaml"), "VIRM4").track
    assert track["position_m"][-1] == 10_000
    assert track["limit_ms"].null_count() == 0


def test_a_consist_is_chosen_by_name_or_the_choice_is_stated(tmp_path, track):
    path = stock(tmp_path, STOCK | {"consist": "NA", "max_speed_kmh": 60})
    assert any("007, the first of 2" in note for note in simulate(track, path).assumed)
    assert simulate(track, path, consist="NA").profiles["speed_ms"].max() == approx(60 / 3.6)
    with pytest.raises(InputError, match="--consist 007"):
        simulate(track, path, consist="07")


def test_fitted_resistance_replaces_the_formula(tmp_path):
    fit = {"consist": "007", "a_n_per_kg": 0.02, "b_n_per_ms_kg": 0.0, "c_n_per_ms2_kg": 5e-5}
    pl.DataFrame([fit]).write_parquet(tmp_path / "resistance.parquet")
    train, other = read_trains(stock(tmp_path, STOCK | {"consist": "8"}), tmp_path / "resistance.parquet").values()
    assert (train.a_n, train.b_n_per_ms, train.c_n_per_ms2) == approx((4000, 0, 10))
    assert other.a_n == 2000 and "resistance.parquet has no figures for 8." in other.assumed


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        ({"mass_kg": 200}, "the mass"),
        ({"max_force_n": 150}, "N, not kN"),
        ({"max_power_w": 1500}, "W, not kW"),
        ({"rotating_mass_factor": 6}, "as 1.06"),
        ({"efficiency": 85}, "as 0.85"),
        ({"a_n": 2}, "resistance A"),
        ({"b_n_per_ms": 36_000}, "resistance B"),
        ({"c_n_per_ms2": 0.5}, "resistance C.*12.96"),
        ({"c_n_per_ms2": 84}, "resistance C"),
    ],
)
def test_a_mixed_up_unit_is_refused(tmp_path, figures, words):
    with pytest.raises(InputError, match=f"stock.csv, train 007: .*{words}"):
        read_trains(stock(tmp_path, **figures))


@pytest.mark.parametrize(("unit", "words"), [("kN/(m/s)^2", "resistance C"), ("kN", "key `rolling resistance r2`")])
def test_a_wrong_unit_in_ttobench_is_refused(tmp_path, unit, words):
    with pytest.raises(InputError, match=words):
        read_trains(ttobench_train(tmp_path, {"rolling resistance r2": (unit, 0.0005)}))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.csv", TABLE.replace("5000", "1500"), "row 4: the position does not rise"),
        ("a.csv", TABLE.replace("000", ""), "8 m long"),
        ("a.csv", TABLE.replace(",30,", ",3000,"), "row 3: the slope"),
        ("a.csv", TABLE.replace("120", "0"), "row 3: the limit"),
        ("a.csv", "position_m\n0\n", "two points"),
        ("a.yaml", "paths: [", "not valid YAML"),
        ("a.yaml", PATH_2022.replace("120, 10", "fast, 10"), "characteristic_sections.2.speed"),
        ("a.yaml", "trains: []", "key `paths`: the key is missing"),
        ("a.yaml", PATH_2022.replace("5000", "1500"), "at 1500 m: the position does not rise"),
        ("a.yaml", PATH_2022.replace("[0,", "[9000,"), "at 5000 m: the position does not fall"),
        ("a.yaml", "paths: " + "[" * 65, "nested over 64 deep"),
        pytest.param("a.json", "9" * 5000, "a number has too many digits", id="endless number"),
        ("a.json", "{", "line 1: this is not valid JSON"),
        ("a.json", json.dumps(TTOBENCH).replace("km/h", "mph"), "'mph' is not a unit"),
    ],
)
def test_a_faulty_track_is_refused_with_its_place(tmp_path, name, text, words):
    with pytest.raises(InputError, match=words):
        simulate(written(tmp_path / name, text), "VIRM4")


def test_an_unknown_name_gets_the_nearest(track):
    with pytest.raises(InputError, match="such as VIRM6"):
        simulate(track, "virm 6")
    with pytest.raises(InputError, match="such as ertms"):
        simulate(track, "VIRM6", "etrms")
