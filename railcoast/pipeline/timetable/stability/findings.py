"""The result of a stability analysis in a few sentences and short tables, for the terminal and the page."""

from collections.abc import Iterator

import polars as pl

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.wording import listed
from railcoast.pipeline.timetable.periodic.model import MINUTE_S
from railcoast.pipeline.timetable.periodic.words import clock, percent, shown
from railcoast.pipeline.timetable.stability.analysis import Stability

LONGEST_ROUTE = 9
"""Stations named in full."""
SHOWN_FROM_S = 0.5
"""A smaller shortfall would read as 0:00."""


def findings(result: Stability) -> list[str]:
    parts = (_tight_circuits, _savings, _under_minimum, _delay, _punctuality)
    return [summary(result), *(sentence for part in parts for sentence in part(result))]


def summary(result: Stability) -> str:
    """The verdict and its reason."""
    missing = " or ".join(result.network.missing)
    if result.circuits.is_empty():
        cause = f"the network has no {missing}, and so no circuit" if missing else "the network has no circuit"
        return f"Stability cannot be judged: {cause}."
    worst = result.circuits.row(0, named=True)
    if worst["verdict"] == "deadlock":
        return f"Deadlock at {short(worst['route'])}: {listed(worst['events'])} wait for each other within one period."
    period = f"{result.network.period_s / MINUTE_S:g} min"
    slack = f"{clock(worst['slack_s'])} of slack in {period} ({percent(worst['slack_share'])})"
    cycle_time = f"{clock(worst['cycle_time_s'])}, on {short(worst['route'])}, which leaves {slack}"
    if worst["verdict"] == "incomplete":
        return f"Stability cannot be judged: the network has no {missing}. The cycle time is at least {cycle_time}."
    subject = "With the assumed turns, the timetable" if result.network.guesses_turns else "The timetable"
    verdict = f"{subject} is {worst['verdict']}: its minimum cycle time is {cycle_time}."
    is_unmeasured = result.network.pattern and not worst["measured_share"]
    return f"{verdict} No time on that circuit is measured." if is_unmeasured else verdict


def assumptions(result: Stability) -> list[str]:
    return [*result.notes, *_basis(result)]


def circuit_table(circuits: pl.DataFrame) -> pl.DataFrame:
    stock = circuits["links"].str.split(", ").list.eval(pl.element().str.starts_with("turn ")).list.all()
    routes = [
        short(route) + (" (stock)" if only_turns else "")
        for route, only_turns in zip(circuits["route"], stock, strict=True)
    ]
    return shown(
        circuits.with_columns(route=pl.Series(routes, dtype=pl.String)),
        {
            "Circuit": "route",
            "Verdict": "verdict",
            "Slack": ("slack_share", percent),
            "Cycle time": ("cycle_time_s", clock),
            "At the median": ("median_cycle_time_s", clock),
            "Periods": "periods",
            "Lines": ("lines", lambda lines: listed(lines.split(", "), 2)),
            "Closed by": ("links", lambda links: listed(links.split(", "))),
        },
    )


def short(route: str) -> str:
    stations = route.split("–")
    return route if len(stations) <= LONGEST_ROUTE else "–".join([*stations[: LONGEST_ROUTE - 2], "…", stations[-1]])


def under_minimum(result: Stability) -> pl.DataFrame:
    return result.activities.filter(pl.col("slack_s") < -SHOWN_FROM_S).sort("slack_s", "activity")


def savings(result: Stability) -> pl.DataFrame:
    return result.activities.filter(pl.col("saving_s") > 0).sort(-pl.col("saving_s"), "activity")


def _tight_circuits(result: Stability) -> Iterator[str]:
    circuits = result.circuits
    if tight := circuits.filter(pl.col("verdict").is_in(["unstable", "critical"])).height:
        among = counted(circuits.height, "circuit") + ("" if result.lists_every_circuit else " listed")
        yield f"Under {100 * result.target_slack:g}% of slack: {tight:,} of the {among}."


def _savings(result: Stability) -> Iterator[str]:
    if (saved := savings(result)).height:
        places = listed([f"{saving_s:g} s on the {label}" for saving_s, label in saved["saving_s", "label"].rows()], 3)
        total = clock(saved["saving_s"].to_numpy().sum())
        yield f"Saving {total} in all brings every circuit to {100 * result.target_slack:g}%: {places}."


def _under_minimum(result: Stability) -> Iterator[str]:
    if (tight := under_minimum(result)).height:
        worst = f"the {tight['label'][0]}, by {-tight['slack_s'][0]:.0f} s"
        which = worst if tight.height == 1 else f"{tight.height:,} activities, most of all {worst}"
        yield f"Planned under the minimum: {which}."


def _delay(result: Stability) -> Iterator[str]:
    spread = result.delay_spread
    if spread.is_empty():
        return
    delay = f"A delay of {spread['delay_s'][0] / MINUTE_S:g} min at {spread['event'][0]!r}"
    if not result.delay_settles:
        yield f"{delay} does not die out within a day."
    elif spread.height == 1:
        yield f"{delay} makes nothing else late."
    else:
        reach = counted(spread.height - 1, "more event")
        if stations := spread["station"].drop_nulls().n_unique():
            reach += f" at {counted(stations, 'station')}"
        lasts_s = (spread["after_s"] + spread["delay_s"]).to_numpy().max()
        yield f"{delay} reaches {reach}, and is gone after {lasts_s / MINUTE_S:.0f} min."


def _punctuality(result: Stability) -> Iterator[str]:
    if len(punctual := result.events["punctual"].drop_nulls()):
        events = counted(len(punctual), "measured event")
        yield f"The median delay is under 1 min, and 90% under 3 min, at {punctual.sum():,} of {events}."


def _basis(result: Stability) -> Iterator[str]:
    counts = result.activities["basis"].value_counts(sort=True).rows()
    if counts:
        yield f"Minimum times: {listed([f'{count:,} {basis}' for basis, count in counts])}."
    worst = result.activities[result.circuits["activities"].head(1).explode().drop_nulls()]
    if guessed := worst.filter(kind="run", basis="assumed").height:
        yield (
            f"The verdict rests on an assumed margin for {counted(guessed, 'run')} of the worst circuit: "
            "give their minimum times, or measured ones."
        )
