"""Standards whose fields need more than another name: TIDES, HFP and GTFS-Realtime.

Each is recognised by its columns, so it may come as CSV, parquet or JSON. Its rule adds columns under the usual names.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import polars as pl

from railcoast.pipeline.compiled import Flags
from railcoast.pipeline.readers.cells import to_flags, to_text
from railcoast.pipeline.readers.sheet import Sheet, plain_name

_NOT_ON_RAILS = r"(?i)(?:^|/)(?:bus|ubus|ferry|robot)(?:/|$)"
_OTHER_ENTITIES = ("tripupdate", "alert", "tripmodifications")


def translate(sheet: Sheet) -> Sheet:
    """The sheet under the usual names, with its rows that are no positions marked. Any other sheet stays as it is."""
    rule = _rule_for(tuple(sheet.cells.columns))
    return rule(sheet) if rule else sheet


@lru_cache(maxsize=256)
def _rule_for(columns: tuple[str, ...]) -> Callable[[Sheet], Sheet] | None:
    fields = set(map(_field, columns))
    if fields & {"locationpingid", "tripidperformed", "tripidscheduled"}:
        return _tides
    if fields >= {"tst", "veh"}:
        return _hfp
    if "isdeleted" in fields or "entityid" in fields or any(map(_entity_kind, columns)):
        return _mixed_feed
    return None


def _tides(sheet: Sheet) -> Sheet:
    """The table `vehicle_locations`. The scheduled trip is the one that GTFS knows."""
    scheduled, performed = _text(sheet, "tripidscheduled"), _text(sheet, "tripidperformed")
    # TIDES writes an empty value as NA or NaN.
    trips = [trip.replace(["NA", "NaN"], None) for trip in (scheduled, performed)]
    added = {"train_id": trips[0].fill_null(trips[1]), "delay_s": _cells(sheet, "scheduledeviation")}
    cells = sheet.cells.with_columns(**{name: cells for name, cells in added.items() if name not in sheet.cells})
    return replace(sheet, format=f"TIDES in {sheet.format}", cells=cells, speed_unit="m/s")


def _hfp(sheet: Sheet) -> Sheet:
    """Helsinki's high-frequency positioning. Of its events only `VP` is a regular report of the position."""
    topic, event = _text(sheet, "topic"), _text(sheet, "eventtype")
    is_bus = topic.fill_null(_text(sheet, "mode")).str.contains(_NOT_ON_RAILS)
    # Shortly before its next journey, a vehicle reports each position under that journey too.
    is_other = topic.str.contains("/upcoming/").fill_null(False) | (event.str.to_uppercase() != "VP").fill_null(False)
    is_other |= ~to_flags(_cells(sheet, "isongoing")).fill_null(True)
    others = [name for name in sheet.cells.columns if _is_other_event(name)]
    is_other |= _any_filled(sheet, others)
    sheet = replace(sheet, cells=sheet.cells.drop(others).with_columns(topic=topic))
    route = _text(sheet, "route").fill_null(_text(sheet, "desi"))
    start = _text(sheet, "start").str.replace(":", "").str.head(4)
    ahead_s = _text(sheet, "dl").str.replace("−", "-").cast(pl.Float64, strict=False)
    cells = pl.DataFrame(
        {
            "train_id": route + "_" + _text(sheet, "dir") + "_" + start,
            # Operators' vehicle numbers overlap.
            "vehicle_id": (_text(sheet, "oper") + "/").fill_null("") + _text(sheet, "veh"),
            "route_id": route,
            "stop_id": _text(sheet, "stop"),
            "time_utc": _cells(sheet, "tst"),
            "lat": _cells(sheet, "lat"),
            "lon": _cells(sheet, "long"),
            "speed_ms": _cells(sheet, "spd"),
            "delay_s": -ahead_s,
        }
    )
    # `line` and `jrn` are internal numbers, and `acc` is the difference of two rounded speeds.
    spare = [name for name in sheet.cells.columns if _field(name) not in ("lat", "long", "line", "routeid")]
    cells = cells.hstack(
        [sheet.cells[name] for name in spare if plain_name(name) not in map(plain_name, cells.columns)]
    )
    faults = {**sheet.faults, "other_message": _flags(is_other), "other_mode": _flags(is_bus)}
    return replace(sheet, format=f"HFP in {sheet.format}", cells=cells, faults=faults)


def _mixed_feed(sheet: Sheet) -> Sheet:
    """GTFS-Realtime as JSON or as a table, where entities of every kind are rows."""
    kinds = {name: kind for name in sheet.cells.columns if (kind := _entity_kind(name))}
    is_deleted = [name for name in sheet.cells.columns if _field(name) == "isdeleted"]
    if not (kinds or is_deleted or (sheet.snapshots and sheet.format.startswith("JSON"))):
        return sheet
    own = sheet.cells.drop(kinds)
    has_position = _any_filled(sheet, [name for name in own.columns if _field(name).endswith(("lat", "latitude"))])
    has_vehicle = has_position | _any_filled(
        sheet, [name for name in own.columns if name.lower().startswith("vehicle.")]
    )
    is_update = _any_filled(sheet, [name for name, kind in kinds.items() if kind == "tripupdate"]) & ~has_vehicle
    is_differential = _text(sheet, "incrementality").str.to_uppercase().is_in(["1", "DIFFERENTIAL"]).fill_null(False)
    is_other = ~has_vehicle | to_flags(_cells(sheet, "isdeleted")).fill_null(False)
    faults = {**sheet.faults, "trip_update": _flags(is_update & ~is_differential), "other_message": _flags(is_other)}
    return replace(sheet, cells=own if own.width else sheet.cells, faults=faults)


def _field(column: str) -> str:
    return plain_name(column.rpartition(".")[2])


def _entity_kind(column: str) -> str | None:
    """`tripupdate` or the like, for a dotted name such as `entity.trip_update.timestamp`."""
    return next((part for part in map(plain_name, column.split(".")[:-1][:2]) if part in _OTHER_ENTITIES), None)


def _is_other_event(column: str) -> bool:
    """HFP puts a message's fields under the name of its event, in capitals: `VP.lat`, `DEP.lat`."""
    event = column.rpartition(".")[0].rpartition(".")[2]
    return event.isupper() and event != "VP"


def _cells(sheet: Sheet, field: str) -> pl.Series:
    """The column of a field; empty if there is none."""
    name = next((name for name in sheet.cells.columns if _field(name) == field), None)
    return sheet.cells[name] if name else pl.repeat(None, len(sheet.rows), dtype=pl.String, eager=True)


def _text(sheet: Sheet, field: str) -> pl.Series:
    return to_text(_cells(sheet, field))


def _any_filled(sheet: Sheet, columns: list[str]) -> pl.Series:
    if not columns:
        return pl.repeat(False, len(sheet.rows), eager=True)
    return sheet.cells.select(pl.any_horizontal(pl.selectors.by_name(columns).is_not_null())).to_series()


def _flags(condition: pl.Series) -> Flags:
    return condition.fill_null(False).to_numpy()
