"""The method, for one batch: the runs over one track, in both directions, on some days."""

import polars as pl

from railcoast.pipeline.classify.classified import classify_runs
from railcoast.pipeline.filter.rules import filter_runs
from railcoast.pipeline.ingest.reference import Reference
from railcoast.pipeline.publish.batch_tables import summarise
from railcoast.pipeline.runs.coverage import coverage_of
from railcoast.pipeline.runs.matched import match_runs
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Tables


def analyse_batch(runs: pl.DataFrame, fixes: pl.DataFrame, reference: Reference, settings: Settings) -> Tables:
    """`runs` and `fixes` are one track's slices of `cut_day`'s results, for at least one run."""
    # Match to the track: the position of each train's head, and the gaps in its fixes.
    matched = match_runs(runs, fixes, reference, settings)
    coverage = coverage_of(matched)

    # Classify: the phases, the braking point, the coasting point and the style.
    classified = classify_runs(matched, coverage, settings.phases)

    # Filter. It comes second because a hindered run is one that brakes where others do not.
    filtered = filter_runs(matched, coverage, classified, reference, settings.filter)

    # Summarise: each run's driving and energy, and the batch's part of every table.
    return summarise(matched, coverage, classified, filtered)
