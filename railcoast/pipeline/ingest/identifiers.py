"""The train, vehicle, line and stop that each row of positions names."""

import polars as pl

from railcoast.pipeline.readers.cells import to_text
from railcoast.pipeline.readers.sheet import Sheet

NAMING_ROLES = frozenset({"train_id", "unit_id", "unit_label", "entity_id"})
"""The columns that can tell one train from another."""
_NO_TRAIN = "0"
"""What feeds give every vehicle that is not in service."""


def identify(sheet: Sheet, columns: dict[str, str], file_stem: str) -> dict[str, pl.Series]:
    """The text columns of the fixes. The train is its number, else its vehicle, else the name of the file."""

    def first_filled(*roles: str) -> pl.Series | None:
        found = None
        for role in (role for role in roles if role in columns):
            if found is None or found.has_nulls():
                cells = to_text(sheet.cells[columns[role]])
                found = cells if found is None else found.fill_null(cells)
        return found

    train, unit = first_filled("train_id"), first_filled("unit_id", "unit_label")
    if "entity_id" in columns and (unit is None or unit.has_nulls()):
        roles = ("train_id", "route_id", "direction", "trip_start", "entity_id")
        entities = pl.DataFrame({"unit": unit} | {role: first_filled(role) for role in roles}).cast(pl.String)
        train, unit = _without_vehicle_id(entities)
    if train is None:
        train = unit
    elif unit is not None and (train.has_nulls() or (train == _NO_TRAIN).any()):
        train = train.replace(_NO_TRAIN, None).fill_null(unit)
    if train is None or not train.count():
        train = pl.repeat(file_stem or "train", len(sheet.rows), eager=True)
    found = {
        "train_id": train,
        "unit_id": unit,
        "consist": first_filled("consist"),
        "line": first_filled("line", "route_id"),
        "stop_id": first_filled("stop_id"),
    }
    return {name: cells for name, cells in found.items() if cells is not None}


def _without_vehicle_id(entities: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """The train and the vehicle, for GTFS-Realtime entities of which some name no vehicle.

    An entity's id holds within one message only, so it is the last resort. A trip is named by its id, or by its route,
    direction and start. Trains that repeat one trip at a headway differ in their start alone.
    """
    unit, start = pl.col("unit"), pl.col("trip_start")
    by_route = pl.format("{}_{}_{}", "route_id", "direction", start.str.replace(":", "").str.head(4))
    trip = pl.col("train_id").replace(_NO_TRAIN, None).fill_null(pl.when(unit.is_null()).then(by_route))
    stand_in = pl.when(trip.is_null()).then("entity_id").otherwise(pl.format("{}@{}", "train_id", start))
    named = entities.select(trip, unit.fill_null(stand_in))
    return named["train_id"], named["unit"]
