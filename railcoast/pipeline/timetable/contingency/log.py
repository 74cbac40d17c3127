"""How often and how long the corridor is blocked, from a log of disruptions."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import combinations
from pathlib import Path
from typing import Any

import networkx as nx
import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.table import Field, read_table, refuse_rows
from railcoast.pipeline.timetable.contingency.corridor import Corridor, Link, links

DAYS_PER_YEAR = 365.25
FEWEST_DAYS = 90
"""Chosen so that a year's blockages are not estimated from less than one season."""
SET_ASIDE = ("other_route", "other_cause", "short", "overlapping")
COUNTED = ("ordinary", "open_ended", "overlong")
FIELDS = (
    Field("stations", "text", aliases=("rdt_station_codes",)),
    Field("start", "time", aliases=("start_time",)),
    Field("end", "time", required=False, aliases=("end_time",)),
    Field("cause_group", "text", required=False),
)


@dataclass(frozen=True)
class Entry:
    links: frozenset[Link]
    status: str
    minutes: float | None


@dataclass(frozen=True)
class Log:
    entries: Sequence[Entry]
    years: float
    covered: frozenset[Link]
    """The tracks between stations that the log knows."""

    def summary(self, part: Collection[Link]) -> dict[str, Any]:
        """The counts, the frequency and the mean duration for a part of the corridor."""
        touching = [entry for entry in self.entries if not entry.links.isdisjoint(part)]
        statuses = Counter(entry.status for entry in touching)
        counted = [entry for entry in touching if entry.status in COUNTED]
        shares = [len(entry.links.intersection(part)) / len(entry.links) for entry in counted]
        ended = [(share, entry.minutes) for share, entry in zip(shares, counted, strict=True) if entry.minutes]
        weighted_min = sum(share * minutes for share, minutes in ended)
        weight = sum(share for share, _ in ended)
        return {
            "entries": len(touching),
            "counted": len(counted),
            **{name: statuses[name] for name in (*SET_ASIDE, *COUNTED)},
            "years": self.years,
            "per_year": None if self.covered.isdisjoint(part) else sum(shares) / self.years,
            "mean_duration_min": weighted_min / weight if ended else None,
        }


def read_log(path: Path, corridor: Corridor) -> Log:
    # Only differences of time are used, so the zone of the log's clock does not matter.
    table = read_table(path, FIELDS, timezone="UTC").sort("start", maintain_order=True)
    refuse_rows(
        table, pl.col("end") < pl.col("start"), path, "the entry ends before it starts", "Correct or empty `end`"
    )
    named = pl.col("stations").str.to_uppercase().str.replace_all(";", ",").str.split(",")
    table = table.with_columns(named.list.eval(pl.element().str.strip_chars()))
    spans = _spans(corridor, set(table["stations"].list.explode().unique()))
    if not spans:
        cause = "the log does not name two stations of the corridor"
        raise InputError(path, cause, "Use the log's station codes in stations.csv, or leave the log out")
    stated_days = corridor.settings.log.days
    days = (table["start"][-1].date() - table["start"][0].date()).days + 1
    if stated_days is None and days < FEWEST_DAYS:
        cause = f"the entries lie within {FEWEST_DAYS} days, too few to tell the blockages in a year"
        raise InputError(path, cause, "Give a longer log, or the days that it covers as `log.days` in contingency.toml")
    if stated_days is not None and stated_days < days:
        raise InputError(path, f"the entries span {days} days, but `log.days` is {stated_days}", "Correct the setting")
    codes = sorted({code for span in spans for code in span})
    nearby = table.filter(pl.col("stations").list.set_intersection(codes).list.len() > 1)
    blocked_until: dict[Link, datetime] = {}
    entries = []
    for row in nearby.iter_rows(named=True):
        if hit := frozenset(link for span in spans if span.issubset(row["stations"]) for link in spans[span]):
            entries.append(_entry(corridor, hit, row, blocked_until))
        else:
            ends = [name for name in corridor.stations if name.upper() in row["stations"]]
            skipped = links(nx.shortest_path(corridor.graph, ends[0], ends[-1]))
            entries.append(Entry(frozenset(skipped), "other_route", None))
    covered = frozenset(link for between in spans.values() for link in between)
    return Log(entries, (stated_days or days) / DAYS_PER_YEAR, covered)


def _spans(corridor: Corridor, logged: Collection[str]) -> dict[frozenset[str], list[Link]]:
    """The tracks between each two stations that are neighbours as far as the log knows: it has no junctions."""
    known = [name for name in corridor.stations if name.upper() in logged]
    paths = dict(nx.all_pairs_shortest_path(corridor.graph))
    return {
        frozenset((one.upper(), other.upper())): links(paths[one][other])
        for one, other in combinations(known, 2)
        if not any(name.upper() in logged for name in paths[one][other][1:-1])
    }


def _entry(corridor: Corridor, hit: frozenset[Link], row: dict[str, Any], until: dict[Link, datetime]) -> Entry:
    """Judge an entry, and note in `until` how long it blocks its tracks."""
    settings = corridor.settings.log
    start = row["start"]
    minutes = None if row["end"] is None else (row["end"] - start) / timedelta(minutes=1)
    if (row["cause_group"] or "").lower() in map(str.lower, settings.other_causes):
        return Entry(hit, "other_cause", minutes)
    if minutes is None:
        return Entry(hit, "open_ended", None)
    if minutes < settings.shortest_min:
        return Entry(hit, "short", minutes)
    if all(start < until.get(link, start) for link in hit):
        return Entry(hit, "overlapping", minutes)
    cut_min = min(minutes, settings.longest_min)
    end = start + timedelta(minutes=cut_min)
    for link in hit:
        until[link] = max(until.get(link, start), end)
    return Entry(hit, "overlong" if minutes > cut_min else "ordinary", cut_min)
