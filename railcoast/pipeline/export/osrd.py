"""OSRD's rolling stock, in RailJSON 3.4 (`editoast/schemas/src/rolling_stock.rs`). All figures are in SI units."""

import json
from typing import Any

from railcoast.pipeline.export.network import Network
from railcoast.pipeline.export.text import WRITTEN_BY, Files
from railcoast.pipeline.export.trains import ExportedTrain
from railcoast.pipeline.workers import Workers

RAILJSON_VERSION = "3.4"
METADATA_KEYS = ("detail", "family", "type", "grouping", "series", "subseries", "unit", "number", "reference")
PLACEHOLDERS = {
    "startup_time": 0.0,
    "loading_gauge": "G1",
    "base_power_class": None,
    "power_restrictions": {},
    "energy_sources": [],
    "supported_signaling_systems": [{"type": system} for system in ("BAL", "BAPR", "TVM300", "TVM430")],
    "primary_category": "REGIONAL_TRAIN",
    "other_categories": [],
}
"""What OSRD requires and railcoast does not know."""
ABOUT_PLACEHOLDERS = (
    "Start-up time, loading gauge, signalling systems and category are placeholders. "
    "The mode is thermal, so that the train runs under any electrification."
)


def files(network: Network, workers: Workers) -> Files:
    """Only trains are written, so there are no routes for the `workers`."""
    for train in network.trains.values():
        yield f"{train.stem}.json", json.dumps(_rolling_stock(train), indent=2, ensure_ascii=False) + "\n"


def _rolling_stock(exported: ExportedTrain) -> dict[str, Any]:
    train = exported.train
    speed_ms, effort_n = exported.effort_curve()
    curve = {"speeds": speed_ms.round(3).tolist(), "max_efforts": effort_n.round(1).tolist()}
    starting_ms2 = round(exported.starting_ms2, 3)
    sources = " ".join((WRITTEN_BY, *exported.sources, ABOUT_PLACEHOLDERS))
    return {
        "railjson_version": RAILJSON_VERSION,
        "name": train.name,
        "metadata": dict.fromkeys(METADATA_KEYS, "") | {"series": train.name, "reference": sources},
        "length": train.length_m,
        "mass": train.mass_kg,
        "inertia_coefficient": train.rotating,
        "max_speed": round(exported.top_speed_ms, 3),
        "const_gamma": train.braking_ms2,
        "startup_acceleration": starting_ms2,
        "comfort_acceleration": starting_ms2,
        "rolling_resistance": {"type": "davis", "A": train.a_n, "B": train.b_n_per_ms, "C": train.c_n_per_ms2},
        **PLACEHOLDERS,
        "effort_curves": {
            "default_mode": "thermal",
            "modes": {"thermal": {"is_electric": False, "curves": [], "default_curve": curve}},
        },
    }
