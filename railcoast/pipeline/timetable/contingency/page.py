"""The page of a contingency study, which opens with the manual's comparison of the variants (§8)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.listing import Listing
from railcoast.pipeline.report.page import Page, Section
from railcoast.pipeline.report.wording import fixed, listed, percent, whole
from railcoast.pipeline.step import Tables
from railcoast.pipeline.tables import planning
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.timetable.contingency.benefits import LAYERS
from railcoast.pipeline.timetable.contingency.checks import OCCUPANCY
from railcoast.pipeline.timetable.contingency.infrastructure import COLOURS, is_served
from railcoast.pipeline.timetable.contingency.scenario_page import Rows, check_row, scenario_section, short
from railcoast.pipeline.timetable.contingency.sidings import FREIGHT, LATE_TRAINS
from railcoast.pipeline.timetable.contingency.study import Study
from railcoast.pipeline.timetable.periodic.words import Columns, shown

AllRows = Mapping[type[Table], Rows]

DIAGRAMS = (
    "In the line diagrams below, what is blocked is red. A solid line runs, a dashed one does not, and a bar marks "
    "where trains turn. Black stations are intercity points, large white ones sprinter points."
)


def contingency_page(study: Study, tables: Tables) -> Page:
    rows = {table: frame.to_dicts() for table, frame in tables.items()}
    by_scenario: dict[str, dict[type[Table], list[Any]]] = defaultdict(lambda: defaultdict(list))
    for table, all_rows in rows.items():
        for row in all_rows:
            by_scenario[row.get("scenario", "")][table].append(row)
    switches = Counter[str]()
    for requirement in study.requirements:
        switches[requirement.colour] += requirement.switches
    verdicts = Counter(check.verdict for check in study.checks)
    return Page(
        "Contingency",
        [*_findings(study, rows, switches), *_lacking(study)],
        [
            Section("Variants compared", items=list(_assumptions(study)), tables=[_comparison(study, rows)]),
            _infrastructure(rows[planning.Infrastructure]),
            _checks(rows[planning.Feasibility]),
            _blockages(rows),
            *(scenario_section(study.corridor, plan, by_scenario[plan.blockage.name]) for plan in study.plans),
        ],
        subtitle=study.corridor.settings.name,
        headlines=[
            ("Scenarios", str(len(rows[planning.Scenarios]))),
            *((f"{colour.capitalize()} switches", str(switches[colour])) for colour in COLOURS.values()),
            ("Checks passed", f"{verdicts['pass']} of {verdicts.total()}"),
        ],
    )


def scenario_table(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Each scenario in one short row."""
    turning = tables["turns"].group_by("scenario").agg(pl.col("station").unique(maintain_order=True).str.join(", "))
    failed = tables["feasibility"].group_by("scenario").agg(failed=(pl.col("verdict") == "fail").sum())
    rows = tables["scenarios"].with_columns(passing=pl.format("{} of {}", "passing_per_hour", "trains_per_hour"))
    for figures in (turning, failed):
        rows = rows.join(figures, on="scenario", how="left", maintain_order="left")
    columns: Columns = {"Blockage": "scenario", "A year": ("per_year", short), "Trains passing": "passing"}
    return shown(rows, {**columns, "Turning at": "station", "Failed checks": "failed"})


def _findings(study: Study, rows: AllRows, switches: Counter[str]) -> Iterator[str]:
    kinds = Counter(row["kind"] for row in rows[planning.Scenarios])
    yield (
        f"{kinds['full']} full, {kinds['partial']} partial and {counted(kinds['platform'], 'platform blockage')} need "
        f"{switches['yellow']} yellow, {switches['red']} red and {switches['blue']} blue switches added."
    )
    black, *added = _variants(rows, "detailed", "expected")
    for row, fewer in zip(added, _variants(rows, "detailed", "fewer blockages")[1:], strict=True):
        if row["delay_hours"] is not None and row["switches"]:
            words = (
                f"{row['variant'].capitalize()} saves {whole(black['delay_hours'] - row['delay_hours'])} hours of "
                f"passenger delay a year, and its failures cause {whole(row['failure_delay_hours'])}"
            )
            scores = f": it scores {fixed(1)(row['score'])}, or {fixed(1)(fewer['score'])} with fewer blockages"
            yield f"{words}{scores if row['score'] is not None else ''}."
    yellow, red = added
    if red["score"] is not None and red["switches"] > yellow["switches"]:
        benefit, loss, cost = (red[name] - yellow[name] for name in ("benefit", "loss", "cost"))
        verdict = "pay" if benefit - loss > cost else "do not pay"
        yield f"The red switches {verdict}: on top of the yellow they score {fixed(1)((benefit - loss) / cost)}."
    failed = Counter(check.check for check in study.checks if check.verdict == "fail")
    most = ", ".join(f"{name} ({number})" for name, number in failed.most_common())
    yield f"Of {counted(len(study.checks), 'check')}, {failed.total()} failed: {most}." if failed else "No check fails."
    if unknown := sum(check.verdict == "unknown" for check in study.checks):
        yield f"{counted(unknown, 'check')} could not be made, for lack of passengers, crush loads or bus times."
    if rows[planning.BlockageLog]:
        whole_log = rows[planning.BlockageLog][-1]
        yield (
            f"The log gives {short(whole_log['per_year'])} blockages a year: {whole_log['counted']} of "
            f"{whole_log['entries']} entries count, of which {whole_log['open_ended']} without an end and "
            f"{whole_log['overlong']} cut to {whole(study.corridor.settings.log.longest_min)} min."
        )


def _lacking(study: Study) -> Iterator[str]:
    corridor = study.corridor
    if not corridor.flows:
        yield "Without passengers.csv no line is thinned out, and delays are unknown."
    elif lines := sorted({f.line for f in corridor.flows if not corridor.crush_load(f.line, f.kind)}):
        yield f"Without a crush load, {listed(lines)} cannot be thinned out."
    if unknown := [plan.blockage.name for plan in study.on_the_line if plan.blockage.per_year is None]:
        yield f"No frequency is known for {listed(unknown)}: these add no benefit."


def _variants(rows: AllRows, method: str, case: str) -> Rows:
    return [row for row in rows[planning.CostBenefit] if (row["method"], row["case"]) == (method, case)]


def _comparison(study: Study, rows: AllRows) -> Listing:
    detailed, thumb = _variants(rows, "detailed", "expected"), _variants(rows, "rule of thumb", "expected")
    fewer = f"with {percent(study.corridor.norms.fewer_blockages)} fewer blockages"
    possible = [
        {plan.blockage.name for plan in study.on_the_line if is_served(study.corridor, plan, have)}
        for have in (study.layout.crossovers[colour] for colour in LAYERS)
    ]
    verdicts = [Counter(check.verdict for check in study.checks if check.scenario in names) for names in possible]
    loads = [(check.scenario, check.value) for check in study.checks if check.check == OCCUPANCY and check.value]
    fullest = [max((value for scenario, value in loads if scenario in names), default=None) for names in possible]
    topics = {
        "Switches added": [row["switches"] for row in detailed],
        "Blockages a year": [short(row["blockages_per_year"]) for row in detailed],
        "Full and partial plans that it allows": [f"{len(names)} of {len(study.on_the_line)}" for names in possible],
        "Service that can still run": [percent(row["trains_kept_share"]) for row in detailed],
        "Passenger delay, hours a year": [whole(row["delay_hours"]) for row in detailed],
        "Extra journey time, min": [whole(row["mean_delay_min"]) for row in detailed],
        "Fullest train in those plans": [fixed(0, unit="%")(value) for value in fullest],
        "Checks that those plans pass": [f"{each['pass']} of {each.total()}" for each in verdicts],
        "Added switch failures a year": [short(row["failures_per_year"]) for row in detailed],
        "Benefit a year": [whole(row["benefit"]) for row in detailed],
        "Loss a year": [whole(row["loss"]) for row in detailed],
        "Cost a year": [whole(row["cost"]) for row in detailed],
    }
    for name, method, expected in (
        ("Detailed score", "detailed", detailed),
        ("Score by rule of thumb", "rule of thumb", thumb),
    ):
        topics[name] = [fixed(1)(row["score"]) for row in expected]
        topics[f"{name} {fewer}"] = [fixed(1)(row["score"]) for row in _variants(rows, method, "fewer blockages")]
    headings = [variant.capitalize() for variant in planning.VARIANTS]
    return Listing("", [{"Topic": name, **dict(zip(headings, cells, strict=True))} for name, cells in topics.items()])


def _assumptions(study: Study) -> Iterator[str]:
    settings = study.corridor.settings
    yield "Black is what the regular service needs. Yellow is added for full blockages, red for partial ones."
    yield "The score is benefit less loss, over cost: above 1 the switches pay for their upkeep and replacement."
    yield f"A passenger's delay counts for at most {whole(settings.norms.delay_cap_min)} min."
    if not settings.prices:
        yield "Without [prices] in contingency.toml there are no amounts of money, and no scores."
    elif not settings.rule_of_thumb:
        yield "Without [rule_of_thumb] in contingency.toml there is only the detailed score."
    if study.log:
        yield f"The log does not tell full from partial blockages: {percent(settings.log.full_share)} count as full."
    if study.corridor.measured_runs:
        yield f"The median measured time replaces the planned one on {counted(study.corridor.measured_runs, 'run')}."


def _infrastructure(requirements: Rows) -> Section:
    columns = ("station", "colour", "requirement", "switches")
    rows = [
        {**{c.capitalize(): row[c] for c in columns}, "Needed for": listed(row["scenarios"])} for row in requirements
    ]
    text = "Each colour adds only what those before it do not offer. Blue is for blocked platforms and for sidings."
    return Section(
        "Infrastructure", text if rows else "The black infrastructure is enough.", tables=[Listing("", rows)]
    )


def _checks(checks: Rows) -> Section:
    rows = [{"Scenario": row["scenario"], **check_row(row)} for row in checks]
    failed = [row | {"Verdict": None} for row in rows if row["Verdict"] == "fail"]
    general = [row for row in rows if row["Scenario"] in (LATE_TRAINS, FREIGHT)]
    text = "The checks assume the infrastructure above. Each scenario below has the full list of its own."
    tables = [Listing("Failed", failed), Listing("Sidings", general, folded=True)]
    return Section("Feasibility", text, tables=tables)


def _blockages(rows: AllRows) -> Section:
    scenarios = [
        {
            "Scenario": row["scenario"],
            "Times a year": short(row["per_year"]),
            "Lasts, min": whole(row["duration_min"]),
            "Trains an hour": row["trains_per_hour"],
            "Still passing": row["passing_per_hour"],
            "Passenger delay, hours": whole(row["delay_hours"]),
        }
        for row in rows[planning.Scenarios]
    ]
    points = [
        {name.capitalize(): row[name] for name in ("station", "role", "reason")}
        for row in rows[planning.DecouplingPoints]
    ]
    log = [
        {
            name.replace("_", " ").capitalize(): short(cell) if isinstance(cell, float) else cell
            for name, cell in row.items()
        }
        for row in rows[planning.BlockageLog]
    ]
    proposed = any(point["Reason"] != "given" for point in points)
    tables = [Listing("", scenarios), Listing("From the log", log), Listing("Decoupling points", points, not proposed)]
    return Section("Scenarios", DIAGRAMS, tables=tables)
