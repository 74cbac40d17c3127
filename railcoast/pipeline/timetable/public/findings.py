"""A public timetable in a few sentences and short tables, for the terminal and the page."""

from collections.abc import Iterator

import polars as pl

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.wording import fixed, listed, minutes
from railcoast.pipeline.timetable.periodic.model import MINUTE_S
from railcoast.pipeline.timetable.periodic.words import percent, shown
from railcoast.pipeline.timetable.public.analysis import PublicTimetable

whole_minutes = fixed(0, 1 / MINUTE_S)
points = fixed(1, 100)


def findings(result: PublicTimetable) -> list[str]:
    return [sentence for part in (_slack, _punctuality, _journeys, _connections, _basis) for sentence in part(result)]


def times_table(rows: pl.DataFrame) -> pl.DataFrame:
    return shown(
        with_names(rows),
        {
            "Point": "point",
            "Event": "event",
            "Base": ("base_s", minutes),
            "Working": ("working_s", minutes),
            "Slack": ("slack_s", minutes),
            "Public": ("public_s", whole_minutes),
            "Punctual": ("punctuality", percent),
        },
    )


def with_names(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(point=pl.coalesce("point_name", "point"))


def signed_minutes(seconds: float) -> str:
    return f"{'+' if seconds > 0 else ''}{whole_minutes(seconds)}"


def _slack(result: PublicTimetable) -> Iterator[str]:
    rows = result.timetable
    trains = rows["train"].n_unique()
    whose = f"{counted(trains, 'train')} have" if trains > 1 else "train has"
    sentence = f"The {whose} {minutes(float(rows['slack_s'].sum()))} min of slack"
    if rows["bottleneck"].any():
        inside = rows.filter(pl.col("bottleneck").cum_sum(reverse=True).over("train") > 0)
        slack_s, base_s = inside.select(pl.col("slack_s", "base_slack_s").sum()).row(0)
        sentence += f", of which {minutes(slack_s)} before and in the bottleneck"
        sentence += f" ({minutes(base_s)} in the base timetable)" if rows["base_s"].count() else ""
    is_assumed = set(rows["basis"].drop_nulls()) == {"assumed"}
    yield f"{sentence}, if the minimum times are as assumed." if is_assumed else f"{sentence}."
    ends = with_names(rows).filter(pl.col("train").is_last_distinct(), pl.col("working_s") > pl.col("base_s"))
    if result.is_flow and ends.height:
        late = [
            f"{minutes(late_s)} min at {at}"
            for at, late_s in ends.select("point", pl.col("working_s") - pl.col("base_s"))
            .unique(maintain_order=True)
            .rows()
        ]
        yield f"The minimum times and constraints do not fit the base timetable, which is overrun by {listed(late)}."


def _punctuality(result: PublicTimetable) -> Iterator[str]:
    arrivals, settings = with_names(result.timetable).drop_nulls("punctuality"), result.settings
    if arrivals.is_empty():
        return
    worst = arrivals.sort("punctuality", maintain_order=True).row(0, named=True)
    within = f"within {settings.threshold_s / MINUTE_S:g} min of the time published by the {settings.rule} rule"
    if "measured" in arrivals["spread"]:
        yield f"Expect {percent(worst['punctuality'])} of arrivals or more {within}; the fewest at {worst['point']}."
    else:
        share = percent(worst["punctuality"])
        yield f"No delays are measured. With the assumed delays, {share} of arrivals or more are {within}."
    costly = arrivals.sort(-pl.col("punctuality_given_up"), maintain_order=True).row(0, named=True)
    if costly["punctuality_given_up"] > 0:
        given_up = f"as much as {points(costly['punctuality_given_up'])} points of punctuality, at {costly['point']}"
        yield f"Against the window rule, the pragmatic one gives up {given_up}."
    else:
        yield "Against the window rule, the pragmatic one gives up no punctuality."


def _journeys(result: PublicTimetable) -> Iterator[str]:
    against = "the base timetable" if result.timetable["base_s"].count() else "publishing the working times"
    changed = result.journeys.filter(pl.col("change_s") != 0).sort("change_s")["change_s"]
    if changed.is_empty():
        yield f"Against {against}, no published journey time changes."
    else:
        extent = " to ".join(dict.fromkeys(map(signed_minutes, (changed[0], changed[-1]))))
        some = f"{len(changed):,} of {result.journeys.height:,}"
        yield f"Against {against}, {some} published journey times change, by {extent} min."


def _connections(result: PublicTimetable) -> Iterator[str]:
    if result.connections.height:
        promised = result.connections["promised"]
        yield f"{promised.sum():,} of {counted(len(promised), 'connection')} can be promised."


def _basis(result: PublicTimetable) -> Iterator[str]:
    minimums, spreads = (
        listed([f"{count:,} {basis}" for basis, count in column.value_counts().sort(column.name).rows()])
        for column in (result.timetable["basis"].drop_nulls(), result.timetable["spread"])
    )
    yield f"Minimum times: {minimums}. Spreads of delay: {spreads}."
