"""The planning page, put together."""

from collections.abc import Sequence

import polars as pl
from polars import col

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.links import route_link
from railcoast.pipeline.report.listing import Link, Listing
from railcoast.pipeline.report.page import Page, Section
from railcoast.pipeline.report.planning.allowances import allowances_section, green_share_section
from railcoast.pipeline.report.planning.diagram import diagrams_section
from railcoast.pipeline.report.planning.findings import PlanningTables, findings, read_planning
from railcoast.pipeline.report.wording import interval, min_sec, minutes, percent, whole
from railcoast.pipeline.split import Row
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.line_times import LineProcessTimes
from railcoast.pipeline.tables.traffic import Headways, Hindrances, TurnTimes

MOST_ROWS = 100
"""Of a longer list the page shows the first rows. The published table has them all."""


def planning_page(inputs: Inputs, links: Sequence[Link]) -> Page:
    tables = read_planning(inputs)
    sections = (
        allowances_section(tables, inputs.settings.fit),
        green_share_section(tables),
        _conflicts_section(inputs, tables),
        diagrams_section(inputs, tables),
        _headways_section(inputs, tables),
        _time_of_day_section(inputs, tables),
    )
    judged = tables.allowances["verdict"].count()
    headlines = [
        ("Legs judged", f"{judged:,}"),
        ("Too tight", f"{len(tables.legs('tight')):,}" if judged else "–"),
        ("Too slack", f"{len(tables.legs('slack')):,}" if judged else "–"),
        ("Lost behind other trains", f"{minutes(float(tables.conflicts['daily_lost_s'].sum()))} min a day"),
    ]
    subtitle = "Where the timetable is too tight or too slack, and which trains delay each other"
    return Page("Planning", findings(tables), list(filter(None, sections)), subtitle, headlines, links)


def _conflicts_section(inputs: Inputs, tables: PlanningTables) -> Section:
    named = col("run_id").filter(col("hindered_by").is_not_null())
    counts = inputs.scan(Hindrances).select(held=col("run_id").n_unique(), behind=named.n_unique())
    held, behind = counts.collect().row(0)
    if not held:
        return Section("Who delays whom", "No run was found to lose time to a hindrance.")
    text = (
        f"{counted(held, 'run')} lost time to a hindrance, and {behind:,} of them had another train close ahead on the "
        "same track."
    )
    if behind < held:
        text += " The others may have been held by a signal, a restriction, or a train that is not in the data."
    text += " A loss is the time taken less that of the line's free runs over the same stretch."
    rows = [
        {
            "Hindered line": row["line"],
            "Behind line": row["leading_line"],
            "Where": route_link(row["route"], f"{tables.name(row['from_station'])} → {tables.name(row['to_station'])}"),
            "Runs hindered": f"{row['hindered_runs']:,} of {row['runs']:,}",
            "Share": percent(row["share"]),
            "95% interval": interval(percent, row["share_low"], row["share_high"]),
            "Median loss (s)": whole(row["median_lost_s"]),
            "Lost a day (min)": minutes(row["daily_lost_s"]),
        }
        for row in tables.conflicts.sort("rank").head(MOST_ROWS).iter_rows(named=True)
    ]
    return Section("Who delays whom", text, tables=[Listing("Pairs of lines and places, the costliest first", rows)])


def _headways_section(inputs: Inputs, tables: PlanningTables) -> Section | None:
    headways = [
        {
            "Station": tables.name(row["station"]),
            "Trains": f"{'leaving for' if row['event'] == 'departure' else 'from'} {tables.name(row['direction'])}",
            "First line": row["leading_line"],
            "Second line": row["following_line"],
            **_times(row),
            "Second hindered": percent(row["hindered_share"]),
        }
        for row in _shortest(inputs.scan(Headways))
    ]
    turns = [
        {
            "Station": tables.name(row["station"]),
            "Arriving line": row["arriving_line"],
            "Departing line": row["departing_line"],
            **_times(row),
        }
        for row in _shortest(inputs.scan(TurnTimes))
    ]
    if not headways and not turns:
        return None
    text = (
        "The times between successive trains that stop at a station. Where the second train is often hindered and "
        "the realised headway is longer than planned, the signals do not allow the planned one."
    )
    if not turns:
        text += " No turn times are shown, because too few vehicles were seen both to arrive and to turn."
    listings = [
        Listing("Headways, the shortest first (min:s)", headways),
        Listing("Turn times, the shortest first (min:s)", turns),
    ]
    return Section("Headways and turns", text, tables=listings)


def _time_of_day_section(inputs: Inputs, tables: PlanningTables) -> Section | None:
    times = inputs.scan(LineProcessTimes)
    whole_day = times.filter(col("from_hour").is_null()).select("line", "route", "process", day_s="p50_s")
    differing = (
        times.drop_nulls("from_hour")
        .join(whole_day, on=["line", "route", "process"], maintain_order="left")
        .sort((col("p50_s") - col("day_s")).abs(), descending=True, maintain_order=True)
        .head(MOST_ROWS)
    )
    rows = [
        {
            "Leg": route_link(row["route"], f"{tables.name(row['origin'])} → {tables.name(row['destination'])}"),
            "Line": row["line"],
            "Process": "run" if row["process"] == "run" else "dwell before it",
            "Hours": row["hours"],
            "Times measured": whole(row["count"]),
            "Median": min_sec(row["p50_s"]),
            "Median all day": min_sec(row["day_s"]),
        }
        for row in differing.collect().iter_rows(named=True)
    ]
    text = "These runs and dwells take significantly more or less time in one part of the day."
    return Section("Time of day", text, tables=[Listing("Largest difference first (min:s)", rows)]) if rows else None


def _shortest(gaps: pl.LazyFrame) -> list[Row]:
    return gaps.filter("enough").sort("p10_s", maintain_order=True).head(MOST_ROWS).collect().to_dicts()


def _times(row: Row) -> Row:
    return {
        "Times measured": whole(row["count"]),
        "Planned": min_sec(row["planned_s"]),
        "10% under": min_sec(row["p10_s"]),
        "Median": min_sec(row["p50_s"]),
        "90% under": min_sec(row["p90_s"]),
    }
