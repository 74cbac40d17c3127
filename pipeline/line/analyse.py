"""The route unit, from the runs of one line in one span of days to their tables."""

import numpy as np
import polars as pl

from pipeline.ingest.reference import Reference
from pipeline.line import route_tables, run_tables
from pipeline.line.coasting import coasting_stretches
from pipeline.line.coverage import coverage_of
from pipeline.line.driving import driving_figures
from pipeline.line.hindrance import envelope_of, hindered_runs
from pipeline.line.passages import passages_of
from pipeline.line.placing import place
from pipeline.line.style import style_can_be_told
from pipeline.phases.learning import learn_forces
from pipeline.phases.recognise import recognise
from pipeline.phases.timeline import timeline_of
from pipeline.runs.filter import reject_reasons
from pipeline.settings import Settings
from pipeline.step import Tables
from pipeline.tables.lines import Routes, Slowdowns, SpeedProfiles, Tracks
from pipeline.tables.resistance import CoastingStretches
from pipeline.tables.runs import Fixes, Phases, Runs


def analyse_span(runs: pl.DataFrame, fixes: pl.DataFrame, reference: Reference, settings: Settings) -> Tables:
    """`runs` and `fixes` are one line's slices of `cut_day`'s results, for at least one run."""
    placed = place(runs, fixes, reference, settings)
    coverage = coverage_of(placed, settings.filter)
    passages = passages_of(placed)
    forces = learn_forces(passages, settings.phases)
    drag = forces.drag(passages)
    recognised = recognise(passages.knots, drag, settings.phases)
    timeline = timeline_of(recognised)
    told = style_can_be_told(passages, recognised, drag, coverage, settings.phases)
    braking_s = recognised.at(recognised.stretches.time_s, recognised.reading.approach)
    braking_m = recognised.at(recognised.stretches.position_m, recognised.reading.approach)

    envelopes = [
        envelope_of(
            placed, route, timeline, braking_m, reference.floor(route.origin, route.destination), settings.filter
        )
        for route in placed.routes
    ]
    routes = list(zip(placed.routes, envelopes, strict=True))
    distance_m = placed.position_m[placed.offsets[1:] - 1] - placed.position_m[placed.offsets[:-1]]
    unlisted = placed.stock["listed"].is_null() & placed.stock["consist"].is_not_null()
    reasons = reject_reasons(
        placed.runs,
        direction=placed.direction,
        other_consist=unlisted.to_numpy()[placed.consist] & (reference.rolling_stock.height > 0),
        distance_m=distance_m,
        hindered=np.concatenate([hindered_runs(placed, route, timeline, envelope) for route, envelope in routes]),
        covered=coverage.enough,
        settings=settings.filter,
    )
    kept = (reasons.list.len() == 0).to_numpy()
    measuring = recognised.surely_rolling(settings.phases.green_coast_s)
    measuring &= (told & coverage.enough)[passages.run]

    figures = {
        "distance_m": distance_m,
        "fix_count": np.diff(placed.offsets) - 2,
        "sampling_s": coverage.sampling_s,
        "longest_gap_s": coverage.longest_gap_s,
        "kept": kept,
        "reject_reasons": reasons,
        "antenna": run_tables.ANTENNA_NAMES.gather(placed.antenna),
        **run_tables.style_columns(placed, recognised, coverage, told, settings.phases.green_coast_s),
        **driving_figures(placed, passages, drag, timeline, braking_s, envelopes),
    }
    return {
        Runs: placed.runs.hstack(pl.DataFrame(figures, nan_to_null=True)).select(Runs.column_names()),
        Fixes: run_tables.fixes_table(placed, timeline, coverage),
        Phases: run_tables.phases_table(placed, timeline, coverage),
        Slowdowns: run_tables.slowdowns_table(placed, timeline),
        CoastingStretches: coasting_stretches(placed, passages, forces, measuring),
        Routes: pl.concat(route_tables.route_table(placed, *route, forces.slope) for route in routes),
        Tracks: pl.concat(route_tables.track_table(placed, *route, forces.slope) for route in routes),
        SpeedProfiles: pl.concat(route_tables.speed_profile_table(placed, *route, kept) for route in routes),
    }
