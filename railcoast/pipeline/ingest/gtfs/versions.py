"""Versions of one timetable that lie side by side. On each day, only one of them is in force."""

import re
from dataclasses import replace
from datetime import timedelta
from itertools import combinations

import polars as pl
from polars import col

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.gtfs.feed import Edition, Feed, Superseded

_SHARED_BY_VERSIONS = 0.5
"""Chosen halfway: two versions share nearly all their trains or lines, and two operators nearly none."""


def settle_versions(feeds: list[Feed]) -> list[Feed]:
    """The feeds, newest first, each without the days that another version covers. They must share station codes."""
    distinct = [feed for at, feed in enumerate(feeds) if not any(_is_copy(feed, other) for other in feeds[:at])]
    feeds = sorted(distinct, key=lambda feed: (feed.edition.first_day, _numbers(feed.edition)), reverse=True)
    superseded: list[list[Superseded]] = [[] for _ in feeds]
    for (newer_at, newer), (older_at, older) in combinations(enumerate(feeds), 2):
        replaced, replacing = _agencies_in_both(older, newer), _agencies_in_both(newer, older)
        if not (replaced or replacing):
            continue
        _refuse_tie(older, newer)
        new, old = newer.edition, older.edition
        last_old_day = min(old.last_day, new.first_day - timedelta(days=1))
        superseded[older_at] += [Superseded(agency, new.first_day, new.last_day) for agency in replaced]
        superseded[newer_at] += [Superseded(agency, old.first_day, last_old_day) for agency in replacing]
    return [replace(feed, superseded=tuple(days)) for feed, days in zip(feeds, superseded, strict=True)]


def _is_copy(feed: Feed, other: Feed) -> bool:
    """As when a zip lies beside the folder that it was unpacked to."""
    tables = ("trips", "stop_times", "calendar", "calendar_dates")
    return all(getattr(feed, table).equals(getattr(other, table)) for table in tables)


def _numbers(edition: Edition) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d{1,18}", edition.version)]


def _agencies_in_both(feed: Feed, other: Feed) -> list[str]:
    """The agencies of `feed` whose trains, or whose own lines, also call at the same stations in `other`."""
    own, others = _visits(feed), _visits(other)
    agencies = set()
    for keys in (["train", "station"], ["agency", "line", "station"], ["agency", "route_id", "station"]):
        visits = own.select(*{"agency", *keys}).unique()
        visits = visits.join(others.select(*keys, is_shared=True).unique(), on=keys, how="left")
        shares = visits.group_by("agency").agg(share=col("is_shared").count() / pl.len())
        agencies |= set(shares.filter(col("share") >= _SHARED_BY_VERSIONS)["agency"])
    return sorted(agencies)


def _visits(feed: Feed) -> pl.DataFrame:
    return feed.stop_times.join(feed.trips, on="trip_id").select(
        "agency",
        "route_id",
        "station",
        train=pl.coalesce("trip_short_name", "listed_id"),
        line=pl.coalesce("route_short_name", "route_id"),
    )


def _refuse_tie(older: Feed, newer: Feed) -> None:
    """Versions are in order if they begin on different days, or if their labels differ in numbers alone."""
    old, new = older.edition, newer.edition
    labelled_alike = re.sub(r"\d+", "0", old.version) == re.sub(r"\d+", "0", new.version)
    if old.first_day == new.first_day and not (labelled_alike and _numbers(old) != _numbers(new)):
        cause = f"{newer.path.name} has the same trains from the same day, and nothing tells which feed is newer"
        remedy = "Remove one of the two, or give the newer one a later `feed_start_date` in feed_info.txt"
        raise InputError(older.path, cause, remedy)
