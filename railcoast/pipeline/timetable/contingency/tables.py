"""A study as tables."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from math import ceil
from typing import Any

from railcoast.pipeline.step import Tables
from railcoast.pipeline.tables import planning
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.timetable.contingency.benefits import compare, delay_hours
from railcoast.pipeline.timetable.contingency.corridor import Corridor
from railcoast.pipeline.timetable.contingency.infrastructure import COLOURS
from railcoast.pipeline.timetable.contingency.passengers import takes_detour
from railcoast.pipeline.timetable.contingency.plans import Plan
from railcoast.pipeline.timetable.contingency.services import services
from railcoast.pipeline.timetable.contingency.study import Study
from railcoast.pipeline.timetable.rows import to_table

Rows = Iterator[dict[str, Any]]

WHOLE_CORRIDOR = "whole corridor"


def tabulate(study: Study) -> Tables:
    rows = {table: list(make(study)) for table, make in OF_STUDY.items()}
    for table, of_plan in OF_PLAN.items():
        rows[table] = [
            {"scenario": plan.blockage.name, **row} for plan in study.plans for row in of_plan(study.corridor, plan)
        ]
    return {table: to_table(table, rows[table]) for table in TABLES}


def _scenarios(study: Study) -> Rows:
    corridor = study.corridor
    for plan in study.plans:
        blockage = plan.blockage
        row = {**vars(blockage), "scenario": blockage.name, "section": blockage.stretch.name}
        if blockage.kind == "platform":
            yield row | {"cases": corridor.stations[blockage.stretch.name].platforms, "duration_min": None}
            continue
        tracks = [corridor.tracks[link] for link in blockage.stretch.links]
        tubes = tracks[0].tracks > 2 and any(track.tunnel for track in tracks)
        yield row | {
            "cases": 1 if not plan.sharing else 2 if tubes else tracks[0].tracks,
            "trains_per_hour": sum(bool(blockage.stretch.legs_of(t.stations)) for t in corridor.passenger_trains) // 2,
            "passing_per_hour": len(plan.through) // 2,
            "delay_hours": delay_hours(corridor, plan.journeys, blockage.duration_min) if corridor.flows else None,
        }


def _requirements(study: Study) -> Rows:
    stations, colours = list(study.corridor.stations), list(COLOURS.values())
    return map(asdict, sorted(study.requirements, key=lambda r: (stations.index(r.station), colours.index(r.colour))))


def _log(study: Study) -> Rows:
    if study.log:
        parts = {plan.blockage.stretch.name: plan.blockage.stretch.links for plan in study.on_the_line}
        for name, part in {**parts, WHOLE_CORRIDOR: frozenset(study.corridor.tracks)}.items():
            yield {"section": name, **study.log.summary(part)}


def _services(corridor: Corridor, plan: Plan) -> Rows:
    for service in services(corridor, plan):
        yield {**vars(service), "origin": service.route[0], "destination": service.route[-1]}


def _detours(corridor: Corridor, plan: Plan) -> Rows:
    for way in plan.ways_round:
        row = {**vars(way), "via": [], "taken": False}
        if way.detour:
            extra_min = way.detour.minutes - way.direct_min
            taken = takes_detour(corridor, extra_min, plan.blockage.duration_min)
            row |= {"detour_min": way.detour.minutes, "extra_min": extra_min, "via": way.detour.via, "taken": taken}
        yield row


def _capacity(corridor: Corridor, plan: Plan) -> Rows:
    for test in plan.tests:
        for trains in range(1, test.branch.planned + 1):
            yield {
                **vars(test),
                "line": test.branch.line,
                "origin": test.branch.route[0],
                "station": test.branch.side.station,
                "trains_per_hour": trains,
                "occupancy": test.occupancy(trains),
                "needed": trains == test.needed,
            }


def _turns(corridor: Corridor, plan: Plan) -> Rows:
    for turning in plan.turnings:
        for turn in turning.turns:
            yield {
                **turning.side._asdict(),
                **vars(turn),
                "arriving_line": turn.arriving.line,
                "leaving_line": turn.leaving.line,
                "arrival_min": turn.arrival_min,
                "departure_min": turn.departure_min,
                "by_siding": turn.siding is not None,
            }


def _turning_tracks(corridor: Corridor, plan: Plan) -> Rows:
    for turning in plan.turnings:
        standard_turns = sum(branch.planned for branch in plan.branches if branch.side == turning.side)
        yield {
            **turning.side._asdict(),
            **vars(turning),
            "turns": len(turning.turns),
            "standard_turns": standard_turns,
            "standard_tracks": ceil(standard_turns / corridor.norms.turns_per_track),
            "standard_approach_min": corridor.norms.approach_min(standard_turns),
        }


def _occupation(corridor: Corridor, plan: Plan) -> Rows:
    for occupation in plan.occupations:
        platforms = {f"platform {number}": stays for number, stays in enumerate(occupation.platforms, start=1)}
        for track, stays in {**platforms, **occupation.sidings}.items():
            for stay in sorted(stays, key=lambda stay: stay.start_min):
                yield {**vars(stay), "station": occupation.station, "track": track, "line": stay.label}


def _delays(corridor: Corridor, plan: Plan) -> Rows:
    for journey in plan.journeys:
        flow = journey.flow
        ends = {"origin": flow.route[0], "destination": flow.route[-1]}
        yield {**vars(journey), **ends, "line": flow.line, "passengers_per_hour": journey.per_hour}


OF_STUDY: dict[type[Table], Callable[[Study], Iterable[dict[str, Any]]]] = {
    planning.DecouplingPoints: lambda study: ({"station": n, **vars(s)} for n, s in study.corridor.stations.items()),
    planning.Scenarios: _scenarios,
    planning.Infrastructure: _requirements,
    planning.Feasibility: lambda study: ({**vars(check), "verdict": check.verdict} for check in study.checks),
    planning.CostBenefit: lambda study: compare(study.corridor, study.plans, study.layout),
    planning.BlockageLog: _log,
}
OF_PLAN: dict[type[Table], Callable[[Corridor, Plan], Rows]] = {
    planning.Services: _services,
    planning.Detours: _detours,
    planning.Capacity: _capacity,
    planning.Turns: _turns,
    planning.TurningTracks: _turning_tracks,
    planning.PlatformOccupation: _occupation,
    planning.PassengerDelays: _delays,
}
TABLES = (*OF_STUDY, *OF_PLAN)
