"""One batch's part of each table."""

import polars as pl

from railcoast.pipeline.classify.classified import ClassifiedRuns
from railcoast.pipeline.filter.rules import FilteredRuns
from railcoast.pipeline.fit.coasting_stretches import coasting_stretches
from railcoast.pipeline.fit.driving import driving_figures
from railcoast.pipeline.fit.overspeed import overspeed
from railcoast.pipeline.fit.speed_limits import limits_of
from railcoast.pipeline.publish import route_tables, run_tables
from railcoast.pipeline.runs.coverage import Coverage
from railcoast.pipeline.runs.matched import MatchedRuns
from railcoast.pipeline.step import Tables
from railcoast.pipeline.tables.resistance import CoastingStretches
from railcoast.pipeline.tables.routes import RouteGeometry, Routes, Slowdowns, SpeedProfiles
from railcoast.pipeline.tables.runs import Fixes, Phases, Runs


def summarise(matched: MatchedRuns, coverage: Coverage, classified: ClassifiedRuns, filtered: FilteredRuns) -> Tables:
    intervals, slope = classified.intervals, classified.forces.slope
    limits = [limits_of(matched, route, classified.timeline) for route in matched.routes]
    driving = driving_figures(matched, classified, limits) | overspeed(matched)
    # Late and hindered runs measure resistance as well as any.
    measuring = classified.rolling() & ~filtered.failed["coverage"][intervals.run]

    routes, geometry, profiles = [], [], []
    for route, route_limits, floor in zip(matched.routes, limits, filtered.floors, strict=True):
        routes.append(route_tables.route_table(matched, route, floor, slope))
        geometry.append(route_tables.track_table(matched, route, route_limits, floor, slope))
        profiles.append(route_tables.speed_profile_table(matched, route, filtered.kept))
    return {
        Runs: run_tables.runs_table(matched, coverage, classified, filtered, driving),
        Fixes: run_tables.fixes_table(matched, coverage, classified),
        Phases: run_tables.phases_table(matched, coverage, classified),
        Slowdowns: run_tables.slowdowns_table(matched, classified.timeline),
        CoastingStretches: coasting_stretches(
            matched, intervals, classified.forces, measuring, classified.final_coasting()
        ),
        Routes: pl.concat(routes),
        RouteGeometry: pl.concat(geometry),
        SpeedProfiles: pl.concat(profiles),
    }
