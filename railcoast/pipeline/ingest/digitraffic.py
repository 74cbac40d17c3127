"""The planned stops in Digitraffic's trains."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.cells import to_text
from railcoast.pipeline.readers.files import Content
from railcoast.pipeline.readers.records import parse_documents
from railcoast.pipeline.readers.text import to_utf8

_MARK = "timeTableRows"


def has_trains(content: Content) -> bool:
    return _opens_with(content, _MARK)


def has_stations(content: Content) -> bool:
    return _opens_with(content, "stationShortCode") and _opens_with(content, "latitude") and not has_trains(content)


def _opens_with(content: Content, key: str) -> bool:
    return f'"{key}"'.encode() in content.data[: 2**14].replace(b"\0", b"")


def read_trains(content: Content, encoding: str | None) -> pl.DataFrame:
    """`train_id`, `station`, `arrival`, `departure` as text, and `row`: the train's place in the file."""
    documents = parse_documents(to_utf8(content.data, content.source, encoding), content.source)
    trains = [train for _, document in documents for train in (document if isinstance(document, list) else [document])]
    calls: list[list[str | int | None]] = []
    for number, train in enumerate(trains, 1):
        try:
            calls.extend([str(int(float(train["trainNumber"]))), *call, number] for call in _calls(train))
        except (KeyError, TypeError, AttributeError, ValueError, OverflowError) as error:
            cause = f"this is not a train as Digitraffic gives it ({error})"
            raise InputError(content.source, cause, "Fetch it again", f"train {number}") from None
    columns = {**dict.fromkeys(("train_id", "station", "arrival", "departure"), pl.String), "row": pl.UInt32}
    table = pl.DataFrame(calls, schema=columns, orient="row")
    return table.with_columns(to_text(table["station"]), line=pl.lit(None, pl.String))


def _calls(train: dict[str, Any]) -> Iterator[list[str | None]]:
    """An arrival and the departure after it are one call. Passing points and cancelled stops are none."""
    call: list[str | None] = []
    for event in train[_MARK]:
        if event.get("cancelled") or not event.get("trainStopping", True):
            continue
        station, departs = str(event["stationShortCode"]), event["type"] == "DEPARTURE"
        if not (departs and call[:1] == [station] and call[2] is None):
            if call:
                yield call
            call = [station, None, None]
        call[2 if departs else 1] = str(event["scheduledTime"])
    if call:
        yield call
