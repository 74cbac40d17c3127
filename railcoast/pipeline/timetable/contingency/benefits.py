"""Costs and benefits of the yellow and the red infrastructure (§7), for the corridor as a whole."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from railcoast.pipeline.tables.planning import VARIANTS
from railcoast.pipeline.timetable.contingency.corridor import HOUR_MIN, Corridor, Side, links, running_min
from railcoast.pipeline.timetable.contingency.infrastructure import (
    SWITCHES_PER_CROSSOVER,
    Crossovers,
    Layout,
    is_served,
    needs,
)
from railcoast.pipeline.timetable.contingency.passengers import Journey
from railcoast.pipeline.timetable.contingency.plans import Plan, when_cut
from railcoast.pipeline.timetable.contingency.settings import Prices

LAYERS = ("black", "yellow", "red")
NO_INTEREST = 1e-9

Money = tuple[float | None, float | None, float | None]
"""Benefit, loss and cost in a year."""


@dataclass
class Year:
    """What one variant of the infrastructure gives in a year. The trains are per hour, summed over the events."""

    switches: int
    passengers: float = 0
    delay_hours: float = 0
    failure_delay_hours: float = 0
    trains_kept: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    trains_at_switches: dict[str, float] = field(default_factory=lambda: defaultdict(float))


def delay_hours(corridor: Corridor, journeys: Sequence[Journey], blockage_min: float) -> float:
    cap_min = corridor.norms.delay_cap_min
    return sum(journey.per_hour * min(journey.delay_min, cap_min) for journey in journeys) * blockage_min / HOUR_MIN**2


def annuity(interest_rate: float, years: float) -> float:
    """The yearly payment that repays 1."""
    return interest_rate / (1 - (1 + interest_rate) ** -years) if interest_rate > NO_INTEREST else 1 / years


def compare(corridor: Corridor, plans: Sequence[Plan], layout: Layout) -> Iterator[dict[str, Any]]:
    """A row for each variant, method and case."""
    settings = corridor.settings
    years = [_year(corridor, plans, layout.crossovers[colour]) for colour in LAYERS]
    counted = any(plan.blockage.per_year is not None for plan in plans)
    blockages = sum(plan.blockage.per_year or 0 for plan in plans)
    planned = sum((plan.blockage.per_year or 0) * len(plan.affected) / 2 for plan in plans)
    for variant, year in zip(VARIANTS, years, strict=True):
        for case, share in (("expected", 1), ("fewer blockages", 1 - corridor.norms.fewer_blockages)):
            facts = {
                "variant": variant,
                "case": case,
                "switches": year.switches,
                "failures_per_year": year.switches * settings.switches.failure_rate,
                "blockages_per_year": blockages * share if counted else None,
                "trains_kept_share": sum(year.trains_kept.values()) / planned if planned else None,
                "mean_delay_min": year.delay_hours * HOUR_MIN / year.passengers if year.passengers else None,
                "delay_hours": year.delay_hours * share if counted and corridor.flows else None,
                "failure_delay_hours": year.failure_delay_hours if corridor.flows else None,
            }
            for method, figures in (("detailed", _detailed), ("rule of thumb", _by_thumb)):
                benefit, loss, cost = figures(corridor, years[0], year)
                benefit = benefit * share if counted and benefit is not None else None
                score = (benefit - loss) / cost if benefit is not None and loss is not None and cost else None
                yield {**facts, "method": method, "benefit": benefit, "loss": loss, "cost": cost, "score": score}


def _detailed(corridor: Corridor, black: Year, year: Year) -> Money:
    if not (prices := corridor.settings.prices):
        return None, None, None
    cost = _cost(corridor, prices, prices.interest_rate) * year.switches
    if not corridor.flows:
        return None, None, cost
    avoided_hours = black.delay_hours - year.delay_hours
    return avoided_hours * prices.passenger_hour, year.failure_delay_hours * prices.passenger_hour, cost


def _by_thumb(corridor: Corridor, black: Year, year: Year) -> Money:
    prices, thumb = corridor.settings.prices, corridor.settings.rule_of_thumb
    cost = _cost(corridor, prices, 0) * year.switches if prices else None
    if not thumb:
        return None, None, cost
    benefits = {"intercity": thumb.benefit_per_intercity, "sprinter": thumb.benefit_per_sprinter}
    losses = {"intercity": thumb.loss_per_intercity, "sprinter": thumb.loss_per_sprinter}
    benefit = sum((year.trains_kept[kind] - black.trains_kept[kind]) * benefits[kind] for kind in benefits)
    return benefit, sum(year.trains_at_switches[kind] * losses[kind] for kind in losses), cost


def _cost(corridor: Corridor, prices: Prices, interest_rate: float) -> float:
    life_years = corridor.settings.switches.life
    return prices.switch_upkeep_per_year + prices.switch_replacement * annuity(interest_rate, life_years)


def _year(corridor: Corridor, plans: Sequence[Plan], have: Crossovers) -> Year:
    added = {side: (have[side] - corridor.crossovers.get(side, 0)) * SWITCHES_PER_CROSSOVER for side in have}
    year = Year(sum(added.values()))
    full_plans = {plan.blockage.stretch: plan for plan in plans if plan.blockage.kind == "full"}
    for plan in plans:
        if per_year := plan.blockage.per_year:
            journeys, kept = _outcome(corridor, plan, full_plans[plan.blockage.stretch], have)
            minutes = plan.blockage.duration_min
            year.passengers += per_year * sum(j.per_hour for j in journeys if j.delay_min) * minutes / HOUR_MIN
            year.delay_hours += per_year * delay_hours(corridor, journeys, minutes)
            for kind, trains in kept:
                year.trains_kept[_class(kind)] += per_year * trains
    norms = corridor.norms
    for side, switches in added.items():
        passengers = sum(flow.per_hour for flow in corridor.flows if side.link in links(flow.route))
        bypassed = corridor.tracks[side.link].tracks > 2  # Both switches of a crossover fail as one, on two tracks.
        delay_min = norms.bypassed_failure_delay_min if bypassed else norms.blocking_failure_delay_min
        failed_hours = switches * corridor.settings.switches.failure_rate * norms.switch_failure_min / HOUR_MIN
        year.failure_delay_hours += failed_hours * passengers * min(delay_min, norms.delay_cap_min) / HOUR_MIN
        for train in corridor.passenger_trains:
            year.trains_at_switches[_class(train.kind)] += switches * (side.link in links(train.stations)) / 2
    return year


def _outcome(
    corridor: Corridor, plan: Plan, full: Plan, have: Crossovers
) -> tuple[Sequence[Journey], list[tuple[str, float]]]:
    """The passengers held up and the trains kept, by kind, if the crossovers are only those in `have`.

    A partial blockage that lacks any is handled as a full one. In that, trains turn further back or do not run.
    """
    if plan.through and is_served(corridor, plan, have):
        branches, journeys, through = plan.branches, plan.journeys, plan.through
    else:
        asked = {need.side: need.crossovers for need in needs(corridor, full)}

        def can_turn(side: Side) -> bool:
            if side in asked:
                return have.get(side, 0) >= asked[side]
            as_it_is = corridor.stations[side.station].role == "turning" or corridor.is_single(side)
            return as_it_is or bool(have.get(side) or corridor.reversing_sidings.get(side))

        branches, journeys = when_cut(corridor, plan.blockage, full.diverted, can_turn)
        through = []
    line_min = {train.line: running_min(train) for train in sorted(plan.affected, key=running_min)}
    kept = [(branch.kind, branch.planned * branch.length_min / (line_min[branch.line] or 1)) for branch in branches]
    return journeys, kept + [(train.kind, 0.5) for train in through]


def _class(kind: str) -> str:
    """The rule of thumb knows two kinds of train."""
    return "sprinter" if kind == "sprinter" else "intercity"
