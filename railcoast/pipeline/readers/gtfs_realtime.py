"""GTFS-Realtime as protocol buffers."""

import re
from typing import Any

import numpy as np
import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.files import refuse_large_document
from railcoast.pipeline.readers.sheet import Sheet, numbered

MAX_ENTITIES = 2_000_000
_COLUMNS = {
    "entity_id": pl.String,
    "trip.trip_id": pl.String,
    "trip.route_id": pl.String,
    "trip.start_time": pl.String,
    "vehicle.id": pl.String,
    "stop_id": pl.String,
    "trip.direction_id": pl.Int64,
    "timestamp": pl.UInt64,
    "position.latitude": pl.Float64,
    "position.longitude": pl.Float64,
    "position.speed": pl.Float64,
}


def is_feed(data: bytes) -> bool:
    """A feed opens with its header, and the header with a version such as "2.0"."""
    return re.match(rb"\n.{1,2}\n[\x01-\x08]\d", data, re.DOTALL) is not None


def read_feed(data: bytes, source: str) -> Sheet:
    """One row per entity. Each position stands by itself, so a differential message reads as a full one does."""
    # Slow to import, and needless for other formats.
    from google.protobuf.message import DecodeError
    from google.transit.gtfs_realtime_pb2 import FeedHeader, FeedMessage

    refuse_large_document(len(data), source)
    # Each entity opens with the byte 0x12, and holds a few more. Counting them refuses a flood before it is parsed.
    if data.count(b"\x12") > 10 * MAX_ENTITIES:
        raise _too_many_entities(source)
    try:
        feed = FeedMessage.FromString(data)
    except DecodeError:
        raise InputError(source, "the GTFS-Realtime message is damaged or cut short", "Fetch it again") from None
    if len(feed.entity) > MAX_ENTITIES:
        raise _too_many_entities(source)
    entities = list(feed.entity)
    sent = feed.header.timestamp
    cells = pl.DataFrame([_row(entity, sent) for entity in entities], schema=_COLUMNS, orient="row", strict=False)
    is_other = np.array([entity.is_deleted or not entity.HasField("vehicle") for entity in entities], dtype=bool)
    faults = {"other_message": is_other}
    if is_other.any() and feed.header.incrementality == FeedHeader.FULL_DATASET:
        is_update = np.array([entity.HasField("trip_update") for entity in entities])
        faults = {"trip_update": is_other & is_update, "other_message": is_other & ~is_update}
    return Sheet("GTFS-Realtime", cells, numbered(cells.height), faults, speed_unit="m/s", snapshots=(cells.height,))


def _too_many_entities(source: str) -> InputError:
    cause = f"the message has more than the limit of {MAX_ENTITIES:,} entities"
    return InputError(source, cause, "Save each message as a file of its own")


def _row(entity: Any, sent: int) -> tuple[str | float | None, ...]:
    report = entity.vehicle
    trip, vehicle, position = report.trip, report.vehicle, report.position
    vehicle_id = vehicle.id or vehicle.label or vehicle.license_plate
    texts = (entity.id, trip.trip_id, trip.route_id, trip.start_time, vehicle_id, report.stop_id)
    return (
        # The library gives bytes for text that is no UTF-8.
        *(text.decode(errors="replace") if isinstance(text, bytes) else text or None for text in texts),
        trip.direction_id,
        report.timestamp or sent or None,
        position.latitude,
        position.longitude,
        position.speed if position.HasField("speed") else None,
    )
