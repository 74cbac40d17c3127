"""SIRI vehicle monitoring (SIRI-VM), as XML or as JSON."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.markup import Document, local_name
from railcoast.pipeline.readers.sheet import Sheet, numbered, text_columns

_SOURCES = {
    "train_id": ("DatedVehicleJourneyRef", "VehicleJourneyRef", "TrainNumberRef"),
    "vehicle_id": ("VehicleRef",),
    "route_id": ("LineRef", "PublishedLineName"),
    "stop_id": ("StopPointRef",),
    "time": ("LocationRecordedAtTime", "RecordedAtTime"),
    "lat": ("Latitude",),
    "lon": ("Longitude",),
    "altitude_m": ("Altitude",),
    "speed": ("Velocity",),
    "delay_s": ("Delay",),
}
"""The elements that give each column, the best first."""
_GROUPS = {
    "VehicleActivity": ("MonitoredVehicleJourney",),
    "MonitoredVehicleJourney": ("FramedVehicleJourneyRef", "VehicleLocation", "TrainNumbers", "MonitoredCall"),
}
"""The elements that are looked into. Others, such as onward calls and extensions, use the same names otherwise."""
_NOT_ON_RAILS = ("air", "bus", "coach", "ferry", "trolleybus", "water", "taxi")
_WITHOUT_VEHICLES = {"VehicleMonitoringDelivery", "HeartbeatNotification", "SubscriptionResponse"}
_DURATION = re.compile(
    r"(-?)P(?:0+Y)?(?:0+M)?(?:(-?\d{1,9})D)?(?:T(?:(-?\d{1,9})H)?(?:(-?\d{1,9})M)?(?:(-?\d{1,9}(?:\.\d+)?)S)?)?",
    re.ASCII,
)
_JSON_ENVELOPE = ("Siri", "ServiceDelivery", "VehicleMonitoringDelivery")

Activity = dict[str, str]
"""The text of each element of a vehicle activity, by name."""


def is_siri(document: Document) -> bool:
    return not document.names.isdisjoint({"Siri", "VehicleActivity", "VehicleMonitoringDelivery"})


def read_siri_xml(document: Document, source: str) -> Sheet:
    activities = [dict(_xml_leaves(element)) for element in document.find("VehicleActivity")]
    if not activities:
        for error in document.find("ErrorCondition"):
            said = " ".join(" ".join(error.itertext()).split())[:200]
            raise InputError(source, f"the SIRI service answered with an error ({said})", "Fetch it again")
        if document.names.isdisjoint(_WITHOUT_VEHICLES):
            raise InputError(source, "this SIRI delivery has no vehicle positions", "Fetch vehicle monitoring (VM)")
    return _sheet(activities, is_snapshot=document.count == 1)


def is_siri_json(document: Any) -> bool:
    return isinstance(document, dict) and any(key in document for key in (*_JSON_ENVELOPE, "siri"))


def read_siri_json(documents: list[Any], source: str) -> Sheet:
    """A document that is None stands for a damaged line."""
    deliveries = documents
    for key in _JSON_ENVELOPE:
        deliveries = [inner for outer in deliveries for inner in _members(outer, key) or [outer]]
    activities = [
        dict(_json_leaves(activity, "VehicleActivity"))
        for delivery in deliveries
        for activity in ([None] if delivery is None else _members(delivery, "VehicleActivity"))
    ]
    others = [key for delivery in deliveries if isinstance(delivery, dict) for key in delivery]
    if not activities and any(key.endswith(("Delivery", "ErrorCondition")) for key in others):
        raise InputError(source, "this SIRI delivery has no vehicle positions", "Fetch vehicle monitoring (VM)")
    return _sheet(activities, is_snapshot=len(documents) == 1)


def _sheet(activities: list[Activity], is_snapshot: bool) -> Sheet:
    columns = {
        column: [next(filter(None, map(activity.get, names)), None) for activity in activities]
        for column, names in _SOURCES.items()
    }
    columns["delay_s"] = [delay and _seconds(delay) for delay in columns["delay_s"]]
    modes = [activity.get("VehicleMode", "").lower() for activity in activities]
    faults = {"other_mode": np.array([mode in _NOT_ON_RAILS for mode in modes], dtype=bool)}
    snapshots = (len(activities),) if is_snapshot else ()
    rows = numbered(len(activities))
    return Sheet("SIRI-VM", text_columns(columns), rows, faults, speed_unit="m/s", snapshots=snapshots)


def _seconds(duration: str) -> str:
    """An XML duration such as -PT1M30S, in seconds. Any other text is left for the reader of numbers to judge."""
    if not (parts := _DURATION.fullmatch(duration)):
        return duration
    days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
    total_s = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    return str(-total_s if parts[1] else total_s)


def _xml_leaves(group: Element) -> Iterator[tuple[str, str]]:
    """Backwards, so that the first of a repeated element is the one that stays in a dictionary."""
    subgroups = _GROUPS.get(local_name(group.tag), ())
    for child in reversed(group):
        name = local_name(child.tag)
        if name in subgroups:
            yield from _xml_leaves(child)
        elif child.text:
            yield name, child.text.strip()


def _json_leaves(group: Any, group_name: str) -> Iterator[tuple[str, str]]:
    """Publishers write an element as its text, as `{"value": text}`, or as a list of either."""
    for key, member in group.items() if isinstance(group, dict) else ():
        name = key[:1].upper() + key[1:]
        value = member[0] if isinstance(member, list) and member else member
        if name in _GROUPS.get(group_name, ()):
            yield from _json_leaves(value, name)
            continue
        value = value.get("value") if isinstance(value, dict) else value
        if isinstance(value, str | int | float):
            yield name, str(value).strip()


def _members(parent: Any, name: str) -> list[Any]:
    """The one or many elements of a name, which may begin with a small letter."""
    if not isinstance(parent, dict):
        return []
    found = parent.get(name, parent.get(name[0].lower() + name[1:]))
    return found if isinstance(found, list) else [] if found is None else [found]
