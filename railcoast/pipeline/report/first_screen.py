"""The three sentences that open the report and close a night in the terminal: what was found, and what to do."""

import polars as pl
from polars import col

from railcoast.pipeline.report.business_case import NOTABLE_RECOVERY_S, POLICIES, BusinessCase, share_interval
from railcoast.pipeline.report.planning.findings import headline
from railcoast.pipeline.report.progress import change_in_words
from railcoast.pipeline.report.wording import clause, counted, fine_percent, percent, whole
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.runs import Runs
from railcoast.pipeline.tables.timetable import TimetableVerdict

NOTABLE_RANGE = 0.05
WORRYING_VERDICTS = ["critical", "unstable", "deadlock"]


def three_sentences(inputs: Inputs, case: BusinessCase) -> list[str]:
    """With a timetable: what a planner should change, how trains are driven, and what the advice saves.

    Without one, the last sentence says which input would add most.
    """
    driving, saving = _driving(inputs, case.routes), _saving(case)
    if planning := _planning(inputs):
        return [planning, driving, saving]
    return [driving, saving, _next_input(inputs, case)]


def _planning(inputs: Inputs) -> str | None:
    """A measured fault comes before one that the stability analysis finds in the plan."""
    measured = headline(inputs)
    if (measured and measured.startswith("To ")) or not TimetableVerdict.path(inputs.out).exists():
        return measured
    worrying = inputs.scan(TimetableVerdict).filter(col("verdict").is_in(WORRYING_VERDICTS))
    changes = worrying.select(col("changes").list.first()).drop_nulls().collect()
    return changes.item() if changes.height else measured


def _driving(inputs: Inputs, routes: pl.DataFrame) -> str:
    runs, styled, green = routes.select(col("runs", "styled_runs", "green_runs").sum()).row(0)
    found = f"{counted(runs, 'run')} on {counted(routes.height, 'route')}"
    if styled < inputs.settings.fit.min_runs:
        return f"The fixes show {found}, but for too few of them whether the driver coasts."
    words = f"Of {found}, {styled:,} show an undisturbed driver's style, and {percent(green / styled)} of those coast"
    if change := change_in_words(inputs):
        return f"{words} before they brake; {clause(change)}."
    ranked = routes.drop_nulls("green_share").sort("green_share", "route").select("green_share", "title").rows()
    if not ranked or ranked[-1][0] - ranked[0][0] < NOTABLE_RANGE:
        return f"{words} before they brake."
    return f"{words} before they brake, fewest on {ranked[0][1]} ({percent(ranked[0][0])})."


def _saving(case: BusinessCase) -> str:
    saving, other = case.chosen, case.network.get(not case.settings.make_up_delay)
    if not (saving and other):
        return f"No energy saving can be stated{f': {clause(case.reason)}' if case.reason else ''}."
    routes = case.routes["net_saving_share"].count()
    where = f" on the {counted(routes, 'route')} that could be simulated" if routes < case.routes.height else ""
    if saving["net_saving_low_share"] > 0:
        first = f", starting with {case.best_routes['title'][0]}" if routes > 1 and case.best_routes.height else ""
        return f"Hand out the advice cards{first}:{where} they would save {case.in_words(saving)}."
    words = "The advice cards would "
    if saving["recovered_s"] >= NOTABLE_RECOVERY_S:
        words += f"make up {whole(saving['recovered_s'])} s of delay a run but "
    verdict = "cost energy" if saving["net_saving_high_share"] < 0 else "save no energy for certain"
    words += f"{verdict}{where} (a saving of {fine_percent(saving['net_saving_share'])}, {share_interval(saving)})"
    if other["net_saving_low_share"] > 0:
        return f"{words}; to save {case.in_words(other)}, use cards that {POLICIES[other['make_up_delay']]}."
    return f"{words}."


def _next_input(inputs: Inputs, case: BusinessCase) -> str:
    routes, min_runs = case.routes, inputs.settings.fit.min_runs
    scarce = routes.filter(col("kept_runs") < min_runs).height
    steps = []
    if 2 * scarce > routes.height:
        steps.append(f"collect more days, since {scarce:,} of the routes have fewer than {min_runs} kept runs")
    if not inputs.scan(Runs).select(pl.count("planned_arrival")).collect().item():
        steps.append("add a timetable or a GTFS feed, to see where the plan is too tight")
    if not routes["energy_kwh"].count():
        steps.append("add the rolling stock, for energy in kWh")
    return f"Next, {', and '.join(steps[:2]) or 'collect more days, to see where the plan is too tight'}."
