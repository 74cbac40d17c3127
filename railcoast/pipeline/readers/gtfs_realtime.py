"""GTFS-Realtime as protocol buffers."""

import re

import polars as pl
from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedMessage

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.sheet import Sheet, numbered

_COLUMNS = {
    "trip.trip_id": pl.String,
    "trip.route_id": pl.String,
    "vehicle.id": pl.String,
    "stop_id": pl.String,
    "timestamp": pl.UInt64,
    "position.latitude": pl.Float64,
    "position.longitude": pl.Float64,
    "position.speed": pl.Float64,
}


def is_feed(data: bytes) -> bool:
    """A feed opens with its header, and the header with a version such as "2.0"."""
    return re.match(rb"\n.{1,2}\n[\x01-\x08]\d", data, re.DOTALL) is not None


def read_feed(data: bytes, source: str) -> Sheet:
    try:
        feed = FeedMessage.FromString(data)
    except DecodeError:
        raise InputError(source, "the GTFS-Realtime message is damaged or cut short", "Fetch it again") from None
    sent = feed.header.timestamp
    records = []
    for entity in feed.entity:
        report = entity.vehicle
        trip, position = report.trip, report.position
        records.append(
            (
                trip.trip_id or None,
                trip.route_id or None,
                report.vehicle.id or report.vehicle.label or entity.id,
                report.stop_id or None,
                report.timestamp or sent or None,
                position.latitude,
                position.longitude,
                position.speed if position.HasField("speed") else None,
            )
        )
    if records and not any(entity.HasField("vehicle") for entity in feed.entity):
        raise InputError(source, "this GTFS-Realtime feed has no vehicle positions", "Fetch VehiclePositions instead")
    cells = pl.DataFrame(records, schema=_COLUMNS, orient="row", strict=False)
    return Sheet("GTFS-Realtime", cells, numbered(cells.height), speed_unit="m/s", is_snapshot=True)
