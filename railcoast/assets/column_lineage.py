"""The columns that each fitted parameter is derived from."""

from typing import NamedTuple

import dagster as dg

from railcoast.assets.keys import Source, asset_key
from railcoast.assets.raw import raw
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.fits import BrakingDistributions, CoastingDistributions, DriverTypes
from railcoast.pipeline.tables.resistance import CoastingStretches, Resistance
from railcoast.pipeline.tables.routes import RouteGeometry, Tracks
from railcoast.pipeline.tables.runs import Runs


class Derivation(NamedTuple):
    columns: tuple[str, ...]
    source: Source
    source_columns: tuple[str, ...]


PER_TRAIN = ("a_n", "b_n_per_ms", "c_n_per_ms2")
PER_KG = ("a_n_per_kg", "b_n_per_ms_kg", "c_n_per_ms2_kg", "reference_n_per_kg")
FORCES = ("retarding_n_per_kg", "surveyed_n_per_kg", "curve_n_per_kg", "sd_n_per_kg", "start_m", "end_m")
MEASURED = ("consist", "service_date", "speed_ms", "squared_speed_m2s2", "east", "north", *FORCES)
DISTRIBUTION = (
    *("lower_m", "mode_m", "upper_m", "mean_m", "sd_m", "shape", "scale_m", "weights", "means_m", "sds_m"),
    *("p05_m", "p10_m", "p25_m", "p50_m", "p75_m", "p90_m", "p95_m"),
)
DELAY_CLASS = ("route", "kept", "departure_delay_s")

DERIVATIONS: dict[type[Table], list[Derivation]] = {
    Resistance: [
        Derivation(PER_TRAIN + PER_KG, CoastingStretches, MEASURED),
        Derivation(PER_TRAIN + PER_KG, Tracks, ("height_m",)),
        Derivation(PER_TRAIN, raw("rolling_stock.csv"), ("mass_kg",)),
    ],
    Tracks: [
        Derivation(("height_m", "gradient"), CoastingStretches, FORCES),
        Derivation(("height_m", "gradient"), RouteGeometry, ("lat", "lon", "height_m", "gps_altitude_m")),
    ],
    CoastingDistributions: [Derivation(DISTRIBUTION, Runs, (*DELAY_CLASS, "coast_start_m"))],
    BrakingDistributions: [Derivation(DISTRIBUTION, Runs, (*DELAY_CLASS, "brake_start_m"))],
    DriverTypes: [
        Derivation(("share",), Runs, (*DELAY_CLASS, "style")),
        *(
            Derivation((figure,), Runs, (*DELAY_CLASS, "style", figure))
            for figure in ("traction_share", "cruise_speed_ms", "coast_start_m", "brake_start_m", "braking_ms2")
        ),
    ],
}


def column_lineage(table: type[Table]) -> dict[str, dg.TableColumnLineage]:
    """As metadata of the table's asset."""
    deps: dict[str, list[dg.TableColumnDep]] = {}
    for columns, source, source_columns in DERIVATIONS.get(table, []):
        for column in columns:
            deps.setdefault(column, []).extend(dg.TableColumnDep(asset_key(source), name) for name in source_columns)
    return {"dagster/column_lineage": dg.TableColumnLineage(deps)} if deps else {}
