"""How many runs each rule of the filter removes."""

import polars as pl

from railcoast.pipeline.tables.runs import REJECT_REASONS


def filter_funnel(runs: pl.LazyFrame) -> pl.DataFrame:
    """The rows of `FilterFunnel`."""
    fails = (pl.col("reject_reasons").list.contains(rule).alias(rule) for rule in REJECT_REASONS)
    patterns = runs.group_by("route", *fails).len().collect()
    runs_of = pl.col("len")
    steps, passed = [], pl.repeat(True, pl.len())
    for step, rule in enumerate(REJECT_REASONS, start=1):
        passes = passed & ~pl.col(rule)
        counts = patterns.group_by("route").agg(
            runs_in=runs_of.filter(passed).sum(),
            runs_out=runs_of.filter(passes).sum(),
            runs_failing=runs_of.filter(pl.col(rule)).sum(),
        )
        steps.append(counts.with_columns(step=step, rule=pl.lit(rule)))
        passed = passes
    return pl.concat(steps).sort("route", "step")
