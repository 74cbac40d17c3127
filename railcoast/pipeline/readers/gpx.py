"""GPX 1.0 and 1.1."""

import re
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from railcoast.pipeline.readers.markup import Document, local_name
from railcoast.pipeline.readers.sheet import Sheet, numbered, text_columns

_COLUMNS = ("lat", "lon", "time", "ele", "speed")
# Some loggers write their points as a route, or as waypoints.
_HOLDERS_AND_POINTS = (("*/{*}trk", "{*}trkseg/{*}trkpt"), ("*/{*}rte", "{*}rtept"), ("*", "{*}wpt"))
_TRAIN_NUMBER = re.compile(r"(?:[A-Z]{1,4}[ -]?\d|\d\w)\w{0,6}")
"""As in 7400, IC 3002 or 1A23. A logger's own names, such as "Track 1" or a date, do not match."""


class _Track(NamedTuple):
    name: str
    points: list[dict[str, str | None]]


def is_gpx(document: Document) -> bool:
    return document.count > 0 and local_name(document.tree[0].tag) == "gpx"


def read_gpx(document: Document, file_stem: str) -> Sheet:
    tracks = _tracks(document.tree)
    points = [point for track in tracks for point in track.points]
    columns = {name: [point.get(name) for point in points] for name in _COLUMNS}
    if trains := _trains(tracks, file_stem):
        columns["train"] = [train for train, track in zip(trains, tracks, strict=True) for _ in track.points]
    return Sheet("GPX", text_columns(columns), numbered(len(points)), zone="UTC", speed_unit="m/s")


def _tracks(tree: Element) -> list[_Track]:
    for holder_path, point_path in _HOLDERS_AND_POINTS:
        tracks = [
            _Track((holder.findtext("{*}name") or "").strip(), list(map(_values, holder.iterfind(point_path))))
            for holder in tree.iterfind(holder_path)
        ]
        if filled := [track for track in tracks if track.points]:
            return filled
    return []


def _values(point: Element) -> dict[str, str | None]:
    """With those in its extensions, where GPX 1.1 has the speed. The point's own elements go first."""
    return {local_name(leaf.tag): leaf.text for leaf in (*point.iter(), *point)} | point.attrib


def _trains(tracks: list[_Track], file_stem: str) -> list[str]:
    """Each track's train, or nothing if the tracks are pieces of one train's log.

    They are several trains if they overlap in time, or if all are named like train numbers.
    """
    by_name = defaultdict(list)
    for track in tracks:
        by_name[track.name].append(track)
    are_numbered = len(by_name) > 1 and all(map(_TRAIN_NUMBER.fullmatch, by_name))
    if not (are_numbered or _overlap(tracks)):
        return []
    telling = {name for name, namesakes in by_name.items() if name and not _overlap(namesakes)}
    return [
        track.name if track.name in telling else f"{track.name or file_stem}-{number}"
        for number, track in enumerate(tracks, 1)
    ]


def _overlap(tracks: list[_Track]) -> bool:
    """GPX times are ISO 8601 in UTC, so they sort as text."""
    times = ([time.strip() for point in track.points if (time := point.get("time"))] for track in tracks)
    periods = sorted((min(own), max(own)) for own in times if own)
    return any(later_start < end for (_, end), (later_start, _) in pairwise(periods))
