"""What the advice cards would save, in words and tables."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.links import CARDS, route_link
from railcoast.pipeline.report.listing import Listing
from railcoast.pipeline.report.page import Section
from railcoast.pipeline.report.wording import about, clause, energy, fine_percent, interval, listed, whole
from railcoast.pipeline.settings.simulation import SimulationSettings
from railcoast.pipeline.split import Row
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.savings import Savings, SavingTotals
from railcoast.pipeline.tables.simulation import SimulatedRoutes

POLICIES = {True: "make up delay", False: "keep today's punctuality"}
BEST_ROUTES = 10


@dataclass(frozen=True)
class BusinessCase:
    settings: SimulationSettings
    routes: pl.DataFrame
    """The route summaries."""
    network: dict[bool, Row]
    """The network's rows of `saving_totals`, by `make_up_delay`. Empty where every saving is withheld."""
    reason: str
    """Why most runs that have no saving have none."""

    @property
    def both(self) -> list[Row]:
        """The rows of `network`, first that for the kind of card in the settings."""
        return sorted(self.network.values(), key=lambda row: row["make_up_delay"] != self.settings.make_up_delay)

    @property
    def recommended(self) -> Row | None:
        """The first of `both` that surely saves energy."""
        return next((row for row in self.both if row["net_saving_low_share"] > 0), None)

    @property
    def best_routes(self) -> pl.DataFrame:
        """The routes where the cards surely save energy, the largest saving first."""
        sure = self.routes.filter(pl.col("net_saving_low_share") > 0)
        return sure.sort("yearly_kwh", "net_saving_share", "route", descending=True, nulls_last=True)

    def yearly(self, saving: Row, bound: str = "") -> dict[str, str | None]:
        """The yearly saving, or a `bound` of it, as energy, money and CO₂."""
        kwh, price, co2 = saving[f"yearly_{bound}kwh"], self.settings.price_per_kwh, self.settings.co2_kg_per_kwh
        return {
            "Energy": energy(kwh),
            "Money": None if kwh is None or price is None else f"{about(kwh * price)} {self.settings.currency}",
            "CO₂": None if kwh is None or co2 is None else f"{about(kwh * co2 / 1000)} t of CO₂",
        }

    def yearly_in_words(self, saving: Row) -> str | None:
        figures = list(filter(None, self.yearly(saving).values()))
        return listed(figures) if figures else None

    def in_words(self, saving: Row) -> str:
        words = f"{fine_percent(saving['net_saving_share'])} of the energy ({share_interval(saving)})"
        return f"{words}, or {yearly} a year" if (yearly := self.yearly_in_words(saving)) else words


def read_business_case(inputs: Inputs, routes: pl.DataFrame) -> BusinessCase:
    network = inputs.scan(SavingTotals).filter(scope="network").drop_nulls("net_saving_low_share").collect()
    # Why a simulated route has no saving says more than why a route with a few runs was not simulated.
    notes = inputs.scan(Savings).select("note", "runs").drop_nulls().collect()
    if notes.is_empty():
        notes = inputs.scan(SimulatedRoutes).select("note", runs="measured_runs").drop_nulls().collect()
    reasons = notes.group_by("note").sum().sort("runs", "note", descending=True)["note"]
    by_policy = {row["make_up_delay"]: row for row in network.to_dicts()}
    return BusinessCase(inputs.settings.simulation, routes, by_policy, reasons[0] if len(reasons) else "")


def share_interval(saving: Row) -> str | None:
    return interval(fine_percent, saving["net_saving_low_share"], saving["net_saving_high_share"])


def headlines(case: BusinessCase) -> Iterator[tuple[str, ...]]:
    for saving in case.both:
        notes = [f"95% interval: {share_interval(saving)}"]
        if yearly := case.yearly_in_words(saving):
            notes.append(f"{yearly} a year")
        label = f"Saving by cards that {POLICIES[saving['make_up_delay']]}"
        yield label, f"{fine_percent(saving['net_saving_share'])}", *notes


def check_in_words(routes: pl.DataFrame) -> str | None:
    """How far the simulation was off on the runs held back from its calibration."""
    passed, failed = routes.filter("reliable"), routes.drop_nulls("withheld")
    sentences = []
    if passed.height:
        worst = fine_percent(passed.select(pl.max("check_error_share")).item())
        sentences.append(
            f"Savings and cards are simulated. On runs held back from its calibration, the simulation's running times "
            f"are at most {worst} off on the {counted(passed.height, 'route')} that passed that check."
        )
    if failed.height:
        words = f"Advice is withheld on {counted(failed.height, 'simulated route')}"
        if (error := failed.select(pl.median("check_error_share")).item()) is not None:
            words += f", where the simulated running times are typically {fine_percent(error)} off"
        sentences.append(f"{words}.")
    return " ".join(sentences) or None


def business_case_section(case: BusinessCase) -> Section:
    title, saving = "What the advice would save", case.network.get(case.settings.make_up_delay)
    cards = [CARDS] if case.routes["reliable"].any() else []
    if not saving:
        return Section(title, f"No saving can be given. {case.reason}", links=cards)
    with_saving = case.routes["net_saving_share"].count()
    text = (
        f"Each of {saving['runs']:,} unhindered runs on {counted(with_saving, 'route')} is set against the advice for "
        "its own line, consist and delay at departure. The energy is that drawn less that regenerated. The saving "
        "assumes that every driver follows the cards; the 95% intervals include the simulation's error.\n\n"
        "There are two kinds of card, because a late train that runs as fast as it can uses more energy than today. "
        f"The figures for lines and routes are for the cards that {POLICIES[case.settings.make_up_delay]}."
    )
    if saving["yearly_kwh"] is not None:
        text += f" A year is taken to be like the {saving['days']:,} days measured."
    else:
        text += (
            f" A figure per year needs {'the rolling stock' if saving['today_kwh'] is None else 'seven days of data'}."
        )
    if case.reason:
        text += f"\n\nSome runs have no saving. The commonest reason: {clause(case.reason)}."
    columns = {f"Cards that {POLICIES[row['make_up_delay']]}": _figures(case, row) for row in case.both}
    names = [name for name, value in _figures(case, saving).items() if value]
    policies = [{"": name} | {heading: figures[name] for heading, figures in columns.items()} for name in names]
    best = [
        {
            "Route": route_link(route["route"], route["title"]),
            "Saving": fine_percent(route["net_saving_share"]),
            "95% interval": share_interval(route),
            "A year": energy(route["yearly_kwh"]),
            "Delay made up (s a run)": whole(route["recovered_s"]),
            "Simulation's error": fine_percent(route["check_error_share"]),
        }
        for route in case.best_routes.head(BEST_ROUTES).iter_rows(named=True)
    ]
    return Section(title, text, tables=[Listing("", policies), Listing("Where the cards save most", best)], links=cards)


def _figures(case: BusinessCase, saving: Row) -> Row:
    yearly, low, high = (case.yearly(saving, bound) for bound in ("", "low_", "high_"))

    def with_interval(name: str) -> str | None:
        bounds = (f"{bound[name]}".partition(" ")[0] for bound in (low, high))
        return yearly[name] and f"{yearly[name]} ({' to '.join(bounds)})".replace(" of CO₂", "")

    return {
        "Saving": f"{fine_percent(saving['net_saving_share'])} ({share_interval(saving)})",
        **{f"{name} a year": with_interval(name) for name in yearly},
        "Delay made up": f"{whole(saving['recovered_s'])} s a run",
    }
