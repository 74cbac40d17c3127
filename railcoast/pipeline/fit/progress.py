"""Has driving changed, and which trains differ? Week by week, before and after a date, and by group."""

from collections.abc import Iterator
from datetime import date, timedelta
from math import ceil

import polars as pl
from polars import col

from railcoast.pipeline.fit.like_runs import (
    FEWEST_DAYS,
    FIGURES,
    IS_SHARE,
    SUMS,
    by_scope,
    day_sums,
    figures_of_runs,
    mean_difference,
    with_differences,
    with_interval_and_holm,
    with_test,
)
from railcoast.pipeline.fit.statistics import UNITS, in_units
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.tables.journeys import RunLabels
from railcoast.pipeline.tables.progress import Changes, TrainGroups, Weekly
from railcoast.pipeline.tables.runs import Runs

SCOPE_KEYS = ("scope", "subject", "figure")
OWN_GROUPS = ("train_id", "vehicle_id")
RUNS_AT_ONCE = 500_000
"""The sums of their groups by day take some 200 MB."""


def progress_tables(inputs: Inputs) -> Tables:
    return progress(inputs.scan(Runs), inputs.scan(RunLabels), inputs.settings)


def progress(runs: pl.LazyFrame, labels: pl.LazyFrame, settings: Settings) -> Tables:
    """The runs stream past several times, so that only sums are held."""
    figures = figures_of_runs(runs, settings)
    compared = with_differences(figures)
    weeks = (_weekly(days, figure, settings.fit.min_runs) for figure, days in day_sums(compared, "route", "line"))
    parts = max(1, ceil(runs.select(pl.len()).collect().item() / RUNS_AT_ONCE))
    groups = (
        mean_difference(days, ["value"], figure, settings.report.group_min_runs).with_columns(name=pl.lit(name))
        for name, members in _members(compared, labels, parts)
        for figure, days in day_sums(members, "value")
    )
    return {
        Weekly: pl.concat(weeks).sort(*SCOPE_KEYS, "week"),
        Changes: _tested_changes(list(_changes(figures, settings))),
        TrainGroups: with_interval_and_holm(pl.concat(groups), ["name"]).sort("name", "value", "figure"),
    }


def _weekly(cells: pl.DataFrame, figure: str, min_runs: int) -> pl.DataFrame:
    days = by_scope(cells, ["day"], SUMS).with_columns(week=col("day").dt.truncate("1w"))
    overall = days.group_by("scope", "subject").agg(overall=col("units").sum() / UNITS / col("runs").sum())
    weeks = mean_difference(days, ["scope", "subject", "week"], figure, min_runs)
    adjusted = col("overall") + col("effect")
    bounds = {"adjusted": adjusted, "adjusted_low": adjusted - col("reach"), "adjusted_high": adjusted + col("reach")}
    possible = {name: pl.when(IS_SHARE).then(value.clip(0, 1)).otherwise(value) for name, value in bounds.items()}
    return weeks.join(overall, on=["scope", "subject"]).with_columns(**possible)


def _members(compared: pl.LazyFrame, labels: pl.LazyFrame, parts: int) -> Iterator[tuple[str, pl.LazyFrame]]:
    """Each column or label that makes groups, and the runs with their `value` of it. Each value is in one part."""
    label_names = labels.select("name").unique().filter(~col("name").is_in(OWN_GROUPS)).collect()["name"]
    for part in range(parts):
        in_part = col("value").is_not_null() & (col("value").hash() % parts == part)
        for name in OWN_GROUPS:
            yield name, compared.with_columns(value=name).filter(in_part)
        for name in label_names:
            yield name, compared.join(labels.filter(in_part, name=name), on="run_id")


def _changes(runs: pl.LazyFrame, settings: Settings) -> Iterator[pl.DataFrame]:
    """The effects of each change on each figure."""
    dates, side = settings.report.changes, timedelta(days=settings.report.change_days)
    for name, first in dates.items():
        start = max([first - side, *(other for other in dates.values() if other < first)])
        end = min([first + side, *(other for other in dates.values() if other > first)])
        near = runs.filter(col("day").is_between(start, end, closed="left"))
        for figure in FIGURES:
            rows = near.select("route", "line", "day", "stratum", units=figure).drop_nulls("units").collect()
            sums = ["runs", "comparable", "units", "xx", "xy"]
            days = by_scope(_cells(rows, first, figure), ["figure", "day", "after"], sums)
            yield _effects(days, settings.fit.min_runs).with_columns(change=pl.lit(name), first_date=first)


def _tested_changes(effects: list[pl.DataFrame]) -> pl.DataFrame:
    if not effects:
        return Changes.create_empty()
    return with_interval_and_holm(pl.concat(effects), ["change", "scope"]).sort("first_date", "change", *SCOPE_KEYS)


def _cells(runs: pl.DataFrame, first: date, figure: str) -> pl.DataFrame:
    """Per route, line and day, the sums of x² and x·y.

    x is 1 after the date and 0 before it, and y is the figure, both less their mean over the stratum.
    """
    after = col("after").cast(pl.Int64)
    x = after - after.sum().over("stratum") / pl.len().over("stratum")
    y = (col("units") - col("units").sum().over("stratum") / pl.len().over("stratum")) / UNITS
    return (
        runs.with_columns(after=col("day") >= first)
        .with_columns(xx=in_units(x * x), xy=in_units(x * y), comparable=x != 0)
        .group_by("route", "line", "day", "after")
        .agg(col("units", "xx", "xy", "comparable").sum(), runs=pl.len(), figure=pl.lit(figure))
    )


def _effects(days: pl.DataFrame, min_runs: int) -> pl.DataFrame:
    """Least squares with a level for each stratum: the effect is Σx·y / Σx².

    Its variance is the sum of the squared shifts when one day is left out. The degrees of freedom are
    Welch's, from the days before and the days after.
    """
    xx, xy = col("xx"), col("xy")
    effect = xy.sum() / xx.sum()
    shift_without_day = (xy - xx * effect) / (xx.sum() - xx)

    def of_side(name: str, own: pl.Expr) -> dict[str, pl.Expr]:
        runs = col("runs").filter(own).sum()
        return {
            f"runs_{name}": runs,
            f"mean_{name}": col("units").filter(own).sum() / UNITS / runs,
            f"comparable_{name}": col("comparable").filter(own).sum(),
            f"days_{name}": (own & (xx > 0)).sum().cast(pl.Int64),
            f"variance_{name}": (shift_without_day**2).filter(own).sort().sum() + 1 / UNITS**2,
        }

    sums = days.group_by(SCOPE_KEYS).agg(
        effect=effect, **of_side("before", ~col("after")), **of_side("after", col("after"))
    )
    fewest_runs, fewest_days = (pl.min_horizontal(f"{n}_before", f"{n}_after") for n in ("comparable", "days"))
    enough = (fewest_runs >= min_runs) & (fewest_days >= FEWEST_DAYS)
    before, after = col("variance_before"), col("variance_after")
    freedom = (before + after) ** 2 / (before**2 / (col("days_before") - 1) + after**2 / (col("days_after") - 1))
    effects = sums.with_columns(
        pl.when(enough).then(col("effect", "mean_before", "mean_after")),
        enough=enough,
        error=pl.when(enough).then((before + after).sqrt()),
    )
    return with_test(effects, freedom, runs=fewest_runs)
