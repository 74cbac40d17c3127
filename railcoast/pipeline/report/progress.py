"""Two pages: has driving changed, and which trains differ?"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl
from polars import col

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.links import CHANGES, TRAINS, route_key, route_link
from railcoast.pipeline.report.listing import Link, Listing
from railcoast.pipeline.report.page import Page, Section, Widget
from railcoast.pipeline.report.wording import KM_PER_M, WH_PER_TONNE_PER_J_PER_KG, day, fixed, interval, listed, whole
from railcoast.pipeline.split import Row
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.progress import Changes, TrainGroups, Weekly


class Shown(NamedTuple):
    name: str
    unit: str
    scale: float
    decimals: int

    def format(self, value: float | None) -> str | None:
        return fixed(self.decimals, self.scale)(value)

    def effect(self, row: Row) -> str:
        """As in "12 points (7 to 17)", without the sign."""
        low, high = sorted((abs(row["effect_low"]), abs(row["effect_high"])))
        unit = "points" if self.unit == "%" else self.unit
        return f"{self.format(abs(row['effect']))} {unit} ({interval(self.format, low, high)})"


FIGURES = {
    "green_share": Shown("green share", "%", 100, 0),
    "coast_start_m": Shown("coasting point", "km", KM_PER_M, 2),
    "traction_j_per_kg": Shown("energy at the wheel", "Wh/t", WH_PER_TONNE_PER_J_PER_KG, 1),
    "running_time_s": Shown("running time", "s", 1, 1),
    "punctual_share": Shown("punctuality", "%", 100, 1),
}
GROUP_NAMES = {"train_id": "train number", "vehicle_id": "vehicle"}
LIKE_WITH_LIKE = "Each run is compared only with runs of the same route, line, consist and delay at departure."
MOST_ROWS = 300
MOST_WEEKS = 106
"""Two years, so that the page does not grow with the archive."""

IN_ORDER = col("figure").cast(pl.Enum(list(FIGURES)))


def change_in_words(inputs: Inputs) -> str | None:
    """What changed in the network at the latest date that can be judged."""
    rows = inputs.scan(Changes).filter("enough", scope="network").sort("first_date", "change", IN_ORDER).collect()
    if rows.is_empty():
        return None
    return _change(rows.filter(change=rows["change"][-1]).to_dicts(), most=2)


def _change(rows: list[Row], most: int = len(FIGURES)) -> str:
    since = f"Since {rows[0]['change']} ({day(rows[0]['first_date'])})"
    clear = sorted((row for row in rows if row["significant"]), key=lambda row: row["figure"] != "traction_j_per_kg")
    moves = [f"{FIGURES[row['figure']].name} {_moved(row)} by {FIGURES[row['figure']].effect(row)}" for row in clear]
    return f"{since}, {listed(moves[:most], most) if moves else 'nothing has changed beyond chance'}."


def _moved(row: Row) -> str:
    down, up = ("moved earlier", "moved later") if row["figure"] == "coast_start_m" else ("fell", "rose")
    return up if row["effect"] > 0 else down


def changes_page(inputs: Inputs, routes: pl.DataFrame, links: Sequence[Link]) -> Page:
    changes = inputs.scan(Changes).filter("enough").sort("first_date", "scope", "subject", IN_ORDER).collect()
    titles = dict(routes.select("route", "title").iter_rows())
    findings, sections = [], []
    for name, first in sorted(inputs.settings.report.changes.items(), key=lambda item: item[1]):
        own = changes.filter(change=name)
        if network := own.filter(scope="network").to_dicts():
            findings.append(_change(network))
            sections.append(_change_section(f"{name}, {day(first)}", own, titles))
        else:
            findings.append(f"{name} ({day(first)}) cannot be judged: it needs runs on three days before and after.")
    if not findings:
        findings.append("To compare before and after a training or a new timetable, give its date in report.changes.")
    subtitle = "Whether driving has changed, allowing for the delays and consists of each period"
    return Page(CHANGES.text, findings, [*sections, _weeks_section(inputs, titles)], subtitle, links=links)


def _change_section(title: str, changes: pl.DataFrame, titles: dict[str, str]) -> Section:
    def figures(row: Row) -> Row:
        shown = FIGURES[row["figure"]]
        return {
            "Figure": f"{shown.name} ({shown.unit})",
            "Change": shown.format(row["effect"]),
            "95% interval": interval(shown.format, row["effect_low"], row["effect_high"]),
            "Plain mean before": shown.format(row["mean_before"]),
            "Plain mean after": shown.format(row["mean_after"]),
        }

    def clear(scope: str) -> Iterator[Row]:
        return changes.filter("significant", scope=scope).head(MOST_ROWS).iter_rows(named=True)

    network = [
        figures(row) | {"Beyond chance": row["significant"]} for row in changes.filter(scope="network").to_dicts()
    ]
    lines = [{"Line": row["subject"], **figures(row)} for row in clear("line")]
    routes = [{"Route": route_link(row["subject"], titles[row["subject"]]), **figures(row)} for row in clear("route")]
    text = f"{LIKE_WITH_LIKE} Whatever else differs between the two periods, such as the season, is part of the change."
    tables = [
        Listing("", network),
        Listing("Changes beyond chance, by line", lines, folded=True),
        Listing("Changes beyond chance, by route", routes, folded=True),
    ]
    return Section(title, text, tables=tables)


def _weeks_section(inputs: Inputs, titles: dict[str, str]) -> Section:
    recent = col("week") > col("week").max() - pl.duration(weeks=MOST_WEEKS)
    order = col("scope").cast(pl.Enum(["network", "line", "route"]))
    weeks = inputs.scan(Weekly).filter("enough").filter(recent).sort(order, "subject", "week").collect()
    if weeks["week"].n_unique() < 2:
        return Section("Week by week", "A trend needs two weeks, each with runs on three days.")
    subjects = weeks.select("scope", "subject").unique(maintain_order=True)
    names = {"network": lambda _: "All lines", "line": "Line {}".format, "route": titles.__getitem__}
    data = {
        "subjects": [{"name": names[scope](name), "key": route_key(name)} for scope, name in subjects.iter_rows()],
        "figures": [shown._asdict() for shown in FIGURES.values()],
        "changes": inputs.settings.report.changes,
        "weeks": weeks.select(
            col("mean", "adjusted", "adjusted_low", "adjusted_high").cast(pl.Float32),
            subject=pl.struct("scope", "subject").rle_id(),
            figure=IN_ORDER.to_physical(),
            day=col("week").to_physical(),
        ).to_dict(),
    }
    text = (
        "Each dot is a week, as it would have been with the routes, consists and departure delays of all weeks "
        "together, with its 95% interval. A cross is the week's plain mean. A week needs runs on three days."
    )
    return Section("Week by week", text, widget=Widget("weeks", data))


def trains_page(inputs: Inputs, links: Sequence[Link]) -> Page:
    settings = inputs.settings.report
    groups = inputs.scan(TrainGroups).filter(col("name").is_in(settings.groups)).collect()
    findings, sections = [], []
    for name in dict.fromkeys(settings.groups):
        own, noun = groups.filter(name=name), GROUP_NAMES.get(name, name)
        shown = own.filter("enough")
        if shown.height:
            findings.append(_groups_in_words(noun, shown))
            sections.append(_groups_section(noun, shown, own["value"].n_unique(), settings.group_min_runs))
        elif own.height:
            findings.append(f"No {noun} has the {settings.group_min_runs} runs on three days that a figure needs.")
        elif name not in GROUP_NAMES:
            findings.append(f"No run has a {name}. It must be a column of the position files, named in input.labels.")
    subtitle = "Which trains are driven differently from others like them"
    return Page(TRAINS.text, findings or ["There are no groups to compare."], sections, subtitle, links=links)


def _groups_in_words(noun: str, groups: pl.DataFrame) -> str:
    clear, count = groups.filter("significant").sort("p_corrected", "value"), groups["value"].n_unique()
    if clear.is_empty():
        return f"By {noun}: none of the {counted(count, 'group')} differs from the others beyond chance."
    row = clear.row(0, named=True)
    shown, way = FIGURES[row["figure"]], "higher" if row["effect"] > 0 else "lower"
    return (
        f"By {noun}: {clear['value'].n_unique():,} of the {counted(count, 'group')} differ beyond chance. "
        f"The clearest is {row['value']}, whose {shown.name} is {shown.effect(row)} {way}."
    )


def _groups_section(noun: str, groups: pl.DataFrame, count: int, min_runs: int) -> Section:
    by_value = groups.group_by("value").agg(pl.max("runs"), pl.min("p_corrected"), rows=pl.struct(pl.all()))
    rows = []
    for group in by_value.sort("p_corrected", -col("runs"), "value").head(MOST_ROWS).iter_rows(named=True):
        found = {row["figure"]: row for row in group["rows"]}
        effects = {f"{one.name.capitalize()} ({one.unit})": _apart(one, found.get(key)) for key, one in FIGURES.items()}
        rows.append({noun.capitalize(): group["value"], "Runs": whole(group["runs"]), **effects})
    text = (
        f"{LIKE_WITH_LIKE} A figure is the group's mean difference from those runs, ± its 95% interval. A star marks "
        "one that is beyond chance, allowing for the number of comparisons. The clearest differences come first."
    )
    if len(rows) < count:
        text += f" Of {count:,} groups, {len(rows):,} are shown; a group needs {min_runs} runs on three days."
    return Section(f"By {noun}", text, tables=[Listing("", rows)])


def _apart(shown: Shown, row: Row | None) -> str | None:
    if row is None:
        return None
    star = " ★" if row["significant"] else ""
    return f"{shown.format(row['effect'])} ± {shown.format(row['effect_high'] - row['effect'])}{star}"
