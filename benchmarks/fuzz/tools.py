"""The readers of the simulator and the timetable tools. The tool runs too, since it must bear what they let through."""

import json
from collections.abc import Callable
from pathlib import Path

import railcoast
from benchmarks.fuzz.target import EXAMPLES, Files, Target, encoded
from railcoast.pipeline.timetable.contingency.folder import read_corridor
from railcoast.pipeline.timetable.contingency.log import read_log
from railcoast.pipeline.timetable.periodic.measurements import read_measurements

TRACK = "position_m,height_m,limit_kmh,dwell_s,radius_m\n0,0,80,,\n900,2,120,30,800\n2000,9,,,\n"
RAILTOOLKIT_PATH = "paths:\n  - id: x\n    characteristic_sections: [[0, 80, 0], [900, 120, 10], [2000, 120, 0]]\n"
RAILTOOLKIT_TRAIN = """trains: [{id: t, formation: [unit, coach]}]
vehicles:
  - {id: coach, vehicle_type: passenger, length: 26, mass: 40, load_limit: 5, rolling_resistance: 0.7}
  - id: unit
    vehicle_type: multiple unit
    length: 70
    mass: 120
    speed_limit: 140
    rotation_mass: 1.08
    base_resistance: 1
    air_resistance: 3
    tractive_effort: [[0, 150000], [40, 150000], [160, 40000]]
"""
TTOBENCH_TRACK = {
    "stops": {"unit": "km", "values": [0, 2]},
    "speed limits": {"units": {"position": "m", "velocity": "km/h"}, "values": [[0, 80], [900, 120]]},
    "gradients": {"units": {"position": "m", "slope": "permil"}, "values": [[0, 0], [500, 10]]},
}
TTOBENCH_TRAIN = {
    "mass": {"unit": "t", "value": 200},
    "length": {"unit": "m", "value": 100},
    "rho": {"unit": "%", "value": 6},
    "max traction force": {"unit": "kN", "value": 150},
    "max traction power": {"unit": "MW", "value": 1.5},
    "rolling resistance r0": {"unit": "kN", "value": 2},
    "rolling resistance r1": {"unit": "kN/(km/h)", "value": 0.01},
    "rolling resistance r2": {"unit": "kN/(km/h)^2", "value": 0.0005},
}
LINTIM = {
    "Events-periodic.giv": '# id; type; stop; line\n1; "departure"; 1; 1\n2; "arrival"; 2; 1\n3; "departure"; 1; 2\n',
    "Timetable-periodic.tim": "1; 0\n2; 20\n3; 5\n",
    "Activities-periodic.giv": '1; "drive"; 1; 2; 18; 22\n2; "turnaround"; 2; 1; 6; 60\n3; "headway"; 1; 3; 3; 26\n',
    "Config.cnf": 'period_length; 30\ntime_units_per_minute; 1\ninclude_if_exists; "Private.cnf"\n',
    "Stop.giv": "1; A; Ash; 0; 0\n2; B; Birch; 1; 0\n",
}
GRAPH = {
    "activities.csv": "from_event,to_event,minimum_s,periods\na,b,630,0\nb,a,900,1\n",
    "events.csv": "event,planned_s,line\na,0,L\nb,700,L\n",
}
DISRUPTIONS = "stations,start,end\nA;I,2024-01-04 10:00,2024-01-04 12:00\nI;II,2024-11-04 10:00,\n"


def _netzgrafik() -> str:
    minutes = {"sourceDeparture": 5, "targetArrival": 25, "targetDeparture": 35, "sourceArrival": 55, "travelTime": 20}
    ends = {"sourceNodeId": 1, "sourcePortId": 1, "targetNodeId": 2, "targetPortId": 2}
    section = {"trainrunId": 1, **ends, **{name: {"time": minute} for name, minute in minutes.items()}}
    norms = {"fachCategory": "HaltezeitA", "minimalTurnaroundTime": 6, "sectionHeadway": 2}
    export = {
        "nodes": [{"id": 1, "betriebspunktName": "A", "fullName": "Ash"}, {"id": 2, "betriebspunktName": "B"}],
        "trainrunSections": [section],
        "trainruns": [{"id": 1, "name": "7", "categoryId": 1, "frequencyId": 1}],
        "metadata": {
            "trainrunCategories": [{"id": 1, "name": "Regional", "shortName": "R", **norms}],
            "trainrunFrequencies": [{"id": 1, "frequency": 30, "offset": 0}],
        },
    }
    return json.dumps(export)


def _example(folder: str, *names: str) -> Files:
    """All its files, unless some are named."""
    return {
        file.name: file.read_bytes()
        for file in sorted((EXAMPLES / folder).iterdir())
        if file.name in names or not names
    }


def _simulating(track: str, train: str, drivers: str | None = None) -> Callable[[Path], object]:
    return lambda folder: railcoast.simulate(folder / track, folder / train, drivers and folder / drivers, runs=2)


def _read_corridor(folder: Path) -> None:
    """Without the plans, which take seconds."""
    read_log(folder / "log.csv", read_corridor(folder, read_measurements(None)))


def tool_targets() -> dict[str, Target]:
    tables = _example("simulate", "rolling_stock.csv") | encoded({"track.csv": TRACK})
    drivers = _example("simulate", "Heath-Vale.csv", "rolling_stock.csv", "drivers.toml")
    railtoolkit = encoded({"path.yaml": RAILTOOLKIT_PATH, "train.yaml": RAILTOOLKIT_TRAIN})
    ttobench = encoded({"track.json": json.dumps(TTOBENCH_TRACK), "train.json": json.dumps(TTOBENCH_TRAIN)})
    return {
        "track and train": Target(tables, _simulating("track.csv", "rolling_stock.csv")),
        "drivers": Target(drivers, _simulating("Heath-Vale.csv", "rolling_stock.csv", "drivers.toml")),
        "railtoolkit": Target(railtoolkit, _simulating(*railtoolkit)),
        "ttobench": Target(ttobench, _simulating(*ttobench)),
        "lines": Target(_example("stability"), railcoast.find_critical_circuits),
        "graph": Target(encoded(GRAPH), railcoast.find_critical_circuits),
        "lintim": Target(encoded(LINTIM), railcoast.find_critical_circuits),
        "netzgrafik": Target(encoded({"export.json": _netzgrafik()}), railcoast.find_critical_circuits),
        "working timetable": Target(_example("public-timetable"), railcoast.derive_public_timetable),
        "corridors": Target(
            _example("design-order"),
            lambda folder: railcoast.find_design_order(folder / "nodes.csv", folder / "corridors.csv"),
        ),
        "contingency": Target(_example("contingency") | encoded({"log.csv": DISRUPTIONS}), _read_corridor),
    }
