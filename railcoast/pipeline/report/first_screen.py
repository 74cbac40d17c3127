"""The three sentences that open the report and close a night in the terminal: what was found, and what to do."""

import polars as pl
from polars import col

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.business_case import POLICIES, BusinessCase, share_interval
from railcoast.pipeline.report.planning.findings import headline
from railcoast.pipeline.report.progress import change_in_words
from railcoast.pipeline.report.wording import clause, fine_percent, percent
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.line_times import Allowances
from railcoast.pipeline.tables.timetable import TimetableVerdict

NOTABLE_RANGE = 0.05
WORRYING_VERDICTS = ["critical", "unstable", "deadlock"]


def three_sentences(inputs: Inputs, case: BusinessCase) -> list[str]:
    """With a timetable: what a planner should change, how trains are driven, and what the advice saves.

    Without one, the last sentence says which input would add most.
    """
    driving, saving = _driving(inputs, case.routes), _saving(case)
    has_timetable = inputs.scan(Allowances).select(pl.count("planned_s")).collect().item() > 0
    if has_timetable and (planning := _planning(inputs)):
        return [planning, driving, saving]
    return [driving, saving, _next_input(inputs, case, has_timetable)]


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
        return f"The fixes show {found}, but too few of them show whether the driver coasts."
    words = f"Drivers coast before braking in {percent(green / styled)} of the {styled:,} runs that can be judged"
    words += f" (out of {found})"
    if change := change_in_words(inputs):
        return f"{words}; {clause(change)}."
    ranked = routes.drop_nulls("green_share").sort("green_share", "route").select("green_share", "title").rows()
    if not ranked or ranked[-1][0] - ranked[0][0] < NOTABLE_RANGE:
        return f"{words}."
    return f"{words}, and least on {ranked[0][1]} ({percent(ranked[0][0])})."


def _saving(case: BusinessCase) -> str:
    if len(case.both) < len(POLICIES):
        return f"No energy saving can be stated{f': {clause(case.reason)}' if case.reason else ''}."
    chosen, other = case.both
    routes = case.routes["net_saving_share"].count()
    where = f" on the {counted(routes, 'route')} that could be simulated" if routes < case.routes.height else ""
    if case.recommended is chosen:
        first = f", starting with {case.best_routes['title'][0]}" if routes > 1 and case.best_routes.height else ""
        return f"Hand out the advice cards{first}:{where} they would save {case.in_words(chosen)}."
    doubtful = f"{fine_percent(chosen['net_saving_share'])} ({share_interval(chosen)})"
    if not case.recommended:
        return f"Advice cards are not sure to save energy{where}: the estimate is {doubtful}."
    return (
        f"Advice cards that {POLICIES[chosen['make_up_delay']]} would save only {doubtful}, so hand out those that "
        f"{POLICIES[other['make_up_delay']]}:{where} they would save {case.in_words(other)}."
    )


def _next_input(inputs: Inputs, case: BusinessCase, has_timetable: bool) -> str:
    routes, min_runs = case.routes, inputs.settings.fit.min_runs
    scarce = routes.filter(col("kept_runs") < min_runs).height
    steps = []
    if 2 * scarce > routes.height:
        steps.append(f"collect more days, since {scarce:,} of the routes have fewer than {min_runs} kept runs")
    if not has_timetable:
        steps.append("add a timetable or a GTFS feed, to see where the plan is too tight")
    if not routes["energy_kwh"].count():
        steps.append("add the rolling stock, for energy in kWh")
    return f"Next, {', and '.join(steps[:2]) or 'collect more days, to see where the plan is too tight'}."
