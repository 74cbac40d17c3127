"""Finding the records in a JSON document: a plain list, an envelope, a GTFS-Realtime feed, or a GraphQL answer."""

from collections.abc import Iterator
from typing import Any

from railcoast.pipeline.errors import InputError

Record = dict[str, Any]

_LISTS = ("features", "data", "records", "items", "results", "positions", "rows")
_LOCATIONS = "trainLocations"
_DIGITRAFFIC_KEYS = {"train", "trainNumber", "shortCode"}


def is_feed(document: Any) -> bool:
    """Whether it is GTFS-Realtime, which serialisers spell with small or capital letters."""
    if not isinstance(document, dict):
        return False
    return isinstance(document.get("header"), dict) or (
        isinstance(document.get("Header"), dict) and "Entities" in document
    )


def is_answer(document: Any) -> bool:
    """Whether it is a GraphQL answer about Digitraffic's trains, locations or stations."""
    data = document.get("data") if isinstance(document, dict) else None
    if not (isinstance(data, dict) and data and all(isinstance(items, list | None) for items in data.values())):
        return False
    firsts = [items[0] for items in data.values() if items]
    return all(isinstance(first, dict) and first.keys() & {_LOCATIONS, *_DIGITRAFFIC_KEYS} for first in firsts)


def refuse_failed_answer(document: Any, source: str) -> None:
    if isinstance(document, dict) and isinstance(errors := document.get("errors"), list) and errors:
        data = document.get("data")
        has_data = any(data.values()) if isinstance(data, dict) else bool(data)
        if not has_data and document.keys() <= {"data", "errors", "extensions"}:
            said = errors[0].get("message") if isinstance(errors[0], dict) else errors[0]
            raise InputError(source, f"the service answered with an error ({str(said)[:200]!r})", "Fetch it again")


def answer_items(document: Any) -> list[Any]:
    """The items of every query in an answer."""
    return [item for items in document["data"].values() for item in items or ()]


def find_records(document: Any, is_whole_file: bool) -> list[Record | None]:
    """None stands for a damaged record. Only a whole file can be an envelope of any name."""
    if is_feed(document):
        return _entities(document)
    if is_answer(document):
        items = answer_items(document)
    elif is_whole_file and not (isinstance(document, dict) and _LOCATIONS in document):
        items = _longest_list(document) or _items(document)
    else:
        items = _items(document)
    if items and isinstance(items[0], dict) and (_LOCATIONS in items[0] or _has_bare_location(items[0])):
        return [record for item in items for record in _locations(item)]
    return [item if isinstance(item, dict) else None for item in items]


def _items(document: Any) -> list[Any]:
    """A list's items; those of the list that an object wraps under a usual name; or the object itself."""
    if isinstance(document, list):
        return document
    wrapped = (document.get(key) for key in _LISTS) if isinstance(document, dict) else ()
    return next((items for items in wrapped if isinstance(items, list)), [document])


def _longest_list(document: Any, depth: int = 3) -> list[Any]:
    """The records in an envelope of any name. An object with measurements of its own is no envelope."""
    if isinstance(document, list):
        return document if document and isinstance(document[0], dict) else []
    if not (depth and isinstance(document, dict)) or float in map(type, document.values()):
        return []
    return max((_longest_list(value, depth - 1) for value in document.values()), key=len, default=[])


def _entities(feed: Record) -> list[Record | None]:
    """Each entity with the feed's header. Its `id` is renamed, as it need not be a vehicle's."""
    header = feed.get("header") or feed.get("Header")
    entities: Any = next((feed[key] for key in ("entity", "entities", "Entities") if feed.get(key)), [])
    return [
        {"entity_id": entity.pop("id", None) or entity.pop("Id", None), **entity, "header": header}
        if isinstance(entity, dict)
        else None
        for entity in (entities if isinstance(entities, list) else [entities])
    ]


def _has_bare_location(item: Record) -> bool:
    return isinstance(item.get("location"), list) and not _DIGITRAFFIC_KEYS.isdisjoint(item)


def _locations(item: Any) -> Iterator[Record | None]:
    """A train's locations, or the item itself. In GraphQL, Digitraffic gives a place as [lon, lat]."""
    if not isinstance(item, dict):
        yield None
        return
    locations, train = (item.pop(_LOCATIONS) or [], {"train": item}) if _LOCATIONS in item else ([item], {})
    for location in locations if isinstance(locations, list) else [locations]:
        if not isinstance(location, dict):
            yield None
            continue
        if isinstance(location.get("location"), list):
            location["coordinates"] = location.pop("location")
        if "speed" in location:
            location["speed_kmh"] = location.pop("speed")
        yield location | train
