"""The answer of a stability analysis as one row, for the first screen of the report and for other programs."""

from collections.abc import Iterator

import polars as pl

from railcoast.pipeline.report.wording import listed
from railcoast.pipeline.tables.timetable import TimetableVerdict
from railcoast.pipeline.timetable.periodic.words import time_of_day
from railcoast.pipeline.timetable.rows import to_table
from railcoast.pipeline.timetable.stability import findings
from railcoast.pipeline.timetable.stability.analysis import Stability

MOST_CHANGES = 5
"""Of the activities that are planned under their minimum; activities.parquet has them all."""


def verdict_row(analysis: Stability) -> pl.DataFrame:
    network = analysis.network
    worst = analysis.circuits.head(1).to_dicts()
    row = {
        **(worst[0] if worst else {"verdict": "incomplete"}),
        "answer": findings.summary(analysis),
        "changes": list(_changes(analysis)),
        "assumptions": findings.assumptions(analysis),
        "period_s": network.period_s,
    }
    if network.pattern:
        row |= {"day": network.pattern.day, "hours": "-".join(map(time_of_day, network.pattern.hours_s))}
    return to_table(TimetableVerdict, [row])


def unanswered_row(verdict: str, reason: str) -> pl.DataFrame:
    return to_table(TimetableVerdict, [{"verdict": verdict, "answer": reason, "changes": [], "assumptions": []}])


def _changes(analysis: Stability) -> Iterator[str]:
    if (saved := findings.savings(analysis)).height:
        places = [f"{saving_s:.0f} s on the {label}" for saving_s, label in saved["saving_s", "label"].rows()]
        proviso = ", if the stock turns as assumed" if analysis.network.guesses_turns else ""
        yield f"Save {listed(places, 3)}. Every circuit then has {100 * analysis.target_slack:g}% of slack{proviso}."
    # A default minimum is no ground for changing a timetable.
    tight = findings.under_minimum(analysis).filter(pl.col("basis") != "assumed")
    for activity in tight.unique("label", keep="first", maintain_order=True).head(MOST_CHANGES).to_dicts():
        yield (
            f"Give the {activity['label']} at least {-activity['slack_s']:.0f} s more: it is planned at "
            f"{activity['planned_s']:.0f} s, and its {activity['basis']} minimum is {activity['minimum_s']:.0f} s."
        )
