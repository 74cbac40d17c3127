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
"""Below this rate the annuity's formula divides by nearly 0, and straight depreciation is the same."""
EACH_WAY = 0.5
"""Frequencies are trains an hour each way, so one train in one direction counts for half."""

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
    """Passenger delay of one blockage: passengers an hour × its hours × the hours that each loses, up to the cap."""
    cap_min = corridor.norms.delay_cap_min
    delay_min_per_hour = sum(journey.per_hour * min(journey.delay_min, cap_min) for journey in journeys)
    return delay_min_per_hour * blockage_min / HOUR_MIN**2


def annuity(interest_rate: float, years: float) -> float:
    """The yearly payment that repays 1 over `years`: r / (1 − (1 + r)^−years)."""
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
    year = Year(switches=sum(added.values()))
    full_plans = {plan.blockage.stretch: plan for plan in plans if plan.blockage.kind == "full"}
    for plan in plans:
        if plan.blockage.per_year:
            journeys, kept = _with_crossovers(corridor, plan, full_plans[plan.blockage.stretch], have)
            per_year, duration_min = plan.blockage.per_year, plan.blockage.duration_min
            held_up_per_hour = sum(journey.per_hour for journey in journeys if journey.delay_min)
            year.passengers += per_year * held_up_per_hour * duration_min / HOUR_MIN
            year.delay_hours += per_year * delay_hours(corridor, journeys, duration_min)
            for kind, trains in kept:
                year.trains_kept[_class(kind)] += per_year * trains
    for side, switches in added.items():
        year.failure_delay_hours += _failure_delay_hours(corridor, side, switches)
        for train in corridor.passenger_trains:
            passes = side.link in links(train.stations)
            year.trains_at_switches[_class(train.kind)] += switches * passes * EACH_WAY
    return year


def _failure_delay_hours(corridor: Corridor, side: Side, switches: int) -> float:
    """Passenger delay a year from failures of the switches at one end of a station (§7.2)."""
    norms = corridor.norms
    passengers_per_hour = sum(flow.per_hour for flow in corridor.flows if side.link in links(flow.route))
    # Both switches of a crossover fail as one, which blocks two tracks. Only a third track leads round them.
    can_bypass = corridor.tracks[side.link].tracks > 2
    delay_min = norms.bypassed_failure_delay_min if can_bypass else norms.blocking_failure_delay_min
    failures_per_year = switches * corridor.settings.switches.failure_rate
    failed_hours = failures_per_year * norms.switch_failure_min / HOUR_MIN
    return failed_hours * passengers_per_hour * min(delay_min, norms.delay_cap_min) / HOUR_MIN


def _with_crossovers(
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
    kept = []
    for branch in branches:
        # A train that turns short counts for the share of its line's running time that it still covers.
        trains = branch.planned * branch.length_min / (line_min[branch.line] or 1)
        kept.append((branch.kind, trains))
    return journeys, kept + [(train.kind, EACH_WAY) for train in through]


def _class(kind: str) -> str:
    """The rule of thumb knows two kinds of train."""
    return "sprinter" if kind == "sprinter" else "intercity"
