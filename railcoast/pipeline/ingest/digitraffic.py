"""The planned stops in Digitraffic's trains."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.cells import to_text
from railcoast.pipeline.readers.envelopes import answer_items, is_answer
from railcoast.pipeline.readers.files import Content
from railcoast.pipeline.readers.records import read_documents
from railcoast.pipeline.readers.sheet import text_columns
from railcoast.pipeline.readers.table import refuse_rows
from railcoast.pipeline.readers.text import to_utf8, wide_encoding

_MARK = "timeTableRows"


def has_trains(content: Content) -> bool:
    return _opens_with(content, _MARK)


def has_stations(content: Content) -> bool:
    is_rest = _opens_with(content, "stationShortCode") and _opens_with(content, "latitude")
    is_graphql = _opens_with(content, "shortCode") and _opens_with(content, "location")
    return (is_rest or is_graphql) and not has_trains(content)


def _opens_with(content: Content, key: str) -> bool:
    return f'"{key}"'.encode() in content.data[: 2**14].replace(b"\0", b"")


def read_trains(content: Content, encoding: str | None) -> pl.DataFrame:
    """`train_id`, `line`, `station`, `arrival`, `departure` as text, and `row`: the train's place in the file."""
    if wide_encoding(content.data):
        content = Content(content.source, to_utf8(content.whole(), content.source))
    trains = (train for document in read_documents(content, encoding) for train in _trains(document))
    calls: list[list[str | None]] = []
    rows = []
    for row, train in enumerate(trains, 1):
        try:
            number, line = (
                str(int(float(train["trainNumber"]))),
                train.get("commuterLineID", train.get("commuterLineid")),
            )
            own = [[number, str(line) if line else None, *call] for call in _calls(train)]
        except (KeyError, TypeError, AttributeError, ValueError, OverflowError) as error:
            cause = f"this is not a train as Digitraffic gives it ({error})"
            raise InputError(content.source, cause, "Fetch it again", f"train {row}") from None
        calls += own
        rows += [row] * len(own)
    names = ("train_id", "line", "station", "arrival", "departure")
    table = text_columns({name: [call[place] for call in calls] for place, name in enumerate(names)})
    table = table.with_columns(to_text(table["station"]), row=pl.Series(rows, dtype=pl.UInt32))
    refuse_rows(
        table,
        pl.col("station").is_null(),
        content.source,
        "train {train_id} calls at a station without a code",
        "Fetch it again",
    )
    return table


def _trains(document: Any) -> list[Any]:
    if is_answer(document):
        return answer_items(document)
    return document if isinstance(document, list) else [document]


def _calls(train: dict[str, Any]) -> Iterator[list[str | None]]:
    """An arrival and the departure after it are one call. Passing points and cancelled stops are none."""
    call: list[str | None] = []
    for event in train[_MARK]:
        if train.get("cancelled") or event.get("cancelled") or not event.get("trainStopping", True):
            continue
        station = str(event["station"]["shortCode"] if "station" in event else event["stationShortCode"])
        departs = event["type"] == "DEPARTURE"
        if not (departs and call[:1] == [station] and call[2] is None):
            if call:
                yield call
            call = [station, None, None]
        call[2 if departs else 1] = str(event["scheduledTime"])
    if call:
        yield call
