"""The route unit, from the runs of one line in one span of days to their tables."""

import numpy as np
import polars as pl

from railcoast.pipeline.classify.intervals import intervals_of
from railcoast.pipeline.classify.learning import learn_forces
from railcoast.pipeline.classify.recognise import recognise
from railcoast.pipeline.classify.style import style_can_be_told
from railcoast.pipeline.classify.timeline import timeline_of
from railcoast.pipeline.filter.hindrance import envelope_of, hindered_runs
from railcoast.pipeline.filter.rules import reject_reasons
from railcoast.pipeline.fit.coasting_stretches import coasting_stretches
from railcoast.pipeline.fit.driving import driving_figures
from railcoast.pipeline.fit.overspeed import overspeed
from railcoast.pipeline.ingest.reference import Reference
from railcoast.pipeline.publish import route_tables, run_tables
from railcoast.pipeline.runs.coverage import coverage_of
from railcoast.pipeline.runs.matched import match_runs
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Tables
from railcoast.pipeline.tables.resistance import CoastingStretches
from railcoast.pipeline.tables.routes import RouteGeometry, Routes, Slowdowns, SpeedProfiles
from railcoast.pipeline.tables.runs import Fixes, Phases, Runs


def analyse_batch(runs: pl.DataFrame, fixes: pl.DataFrame, reference: Reference, settings: Settings) -> Tables:
    """`runs` and `fixes` are one line's slices of `cut_day`'s results, for at least one run."""
    matched = match_runs(runs, fixes, reference, settings)
    coverage = coverage_of(matched, settings.filter)
    intervals = intervals_of(matched)
    forces = learn_forces(intervals, settings.phases)
    drag = forces.drag(intervals)
    recognised = recognise(intervals.knots, drag, settings.phases)
    timeline = timeline_of(recognised)
    told = style_can_be_told(intervals, recognised, drag, coverage, settings.phases)
    braking_s = recognised.at(recognised.stretches.time_s, recognised.reading.approach)
    braking_m = recognised.at(recognised.stretches.position_m, recognised.reading.approach)

    envelopes = [
        envelope_of(
            matched, route, timeline, braking_m, reference.floor(route.origin, route.destination), settings.filter
        )
        for route in matched.routes
    ]
    routes = list(zip(matched.routes, envelopes, strict=True))
    distance_m = matched.position_m[matched.offsets[1:] - 1] - matched.position_m[matched.offsets[:-1]]
    unlisted = matched.stock["listed"].is_null() & matched.stock["consist"].is_not_null()
    reasons = reject_reasons(
        matched.runs,
        direction=matched.direction,
        other_consist=unlisted.to_numpy()[matched.consist] & (reference.rolling_stock.height > 0),
        distance_m=distance_m,
        hindered=np.concatenate([hindered_runs(matched, route, timeline, envelope) for route, envelope in routes]),
        covered=coverage.enough,
        settings=settings.filter,
    )
    kept = (reasons.list.len() == 0).to_numpy()
    measuring = recognised.surely_rolling(settings.phases.green_coast_s)
    measuring &= (told & coverage.enough)[intervals.run]

    figures = {
        "distance_m": distance_m,
        "fix_count": np.diff(matched.offsets) - 2,
        "sampling_s": coverage.sampling_s,
        "longest_gap_s": coverage.longest_gap_s,
        "kept": kept,
        "reject_reasons": reasons,
        # Which train was in the way shows only across routes, after the batches.
        "hindered_by": pl.repeat(None, len(kept), dtype=pl.String, eager=True),
        "lost_s": np.full(len(kept), np.nan),
        "antenna": run_tables.ANTENNA_NAMES.gather(matched.antenna),
        **run_tables.style_columns(matched, recognised, coverage, told, settings.phases.green_coast_s),
        **driving_figures(matched, intervals, drag, timeline, braking_s, envelopes),
        **overspeed(matched),
    }
    return {
        Runs: matched.runs.hstack(pl.DataFrame(figures, nan_to_null=True)).select(Runs.column_names()),
        Fixes: run_tables.fixes_table(matched, timeline, coverage),
        Phases: run_tables.phases_table(matched, timeline, coverage),
        Slowdowns: run_tables.slowdowns_table(matched, timeline),
        CoastingStretches: coasting_stretches(matched, intervals, forces, measuring),
        Routes: pl.concat(route_tables.route_table(matched, *route, forces.slope) for route in routes),
        RouteGeometry: pl.concat(route_tables.track_table(matched, *route, forces.slope) for route in routes),
        SpeedProfiles: pl.concat(route_tables.speed_profile_table(matched, *route, kept) for route in routes),
    }
