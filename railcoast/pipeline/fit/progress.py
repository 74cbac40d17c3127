"""Has driving changed, and which trains differ? Week by week, before and after a date, and by group."""

from collections.abc import Mapping
from datetime import date, timedelta

import polars as pl
from polars import col

from railcoast.pipeline.fit.like_runs import (
    FEWEST_DAYS,
    IS_SHARE,
    by_scope,
    figures_of_runs,
    mean_difference,
    with_differences,
    with_interval_and_holm,
    with_mean_test,
    with_test,
)
from railcoast.pipeline.fit.statistics import UNITS, in_units
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Tables
from railcoast.pipeline.tables.progress import Changes, TrainGroups, Weekly

SCOPE_KEYS = ("scope", "subject", "figure")
SUMS = ("runs", "units", "apart")
OWN_GROUPS = ("train_id", "vehicle_id")

Figures = Mapping[str, pl.DataFrame]
"""By figure, the runs that have it."""


def progress(runs: pl.LazyFrame, labels: pl.LazyFrame, settings: Settings) -> Tables:
    figures = figures_of_runs(runs, settings)
    compared = {figure: with_differences(rows) for figure, rows in figures.items()}
    return {
        Weekly: _weekly(compared, settings.fit.min_runs),
        Changes: _changes(figures, settings),
        TrainGroups: _groups(compared, _members(runs, labels), settings.report.group_min_runs),
    }


def _day_sums(compared: Figures, *keys: str) -> pl.DataFrame:
    return pl.concat(
        rows.group_by(*keys, "day").agg(col("units", "apart").sum(), runs=pl.len(), figure=pl.lit(figure))
        for figure, rows in compared.items()
    )


def _weekly(compared: Figures, min_runs: int) -> pl.DataFrame:
    days = by_scope(_day_sums(compared, "route", "line"), ["figure", "day"], SUMS)
    overall = days.group_by(SCOPE_KEYS).agg(overall=col("units").sum() / UNITS / col("runs").sum())
    days = days.with_columns(week=col("day").dt.truncate("1w"))
    weeks = with_mean_test(mean_difference(days, [*SCOPE_KEYS, "week"], min_runs))
    adjusted = col("overall") + col("effect")
    bounds = {"adjusted": adjusted, "adjusted_low": adjusted - col("reach"), "adjusted_high": adjusted + col("reach")}
    possible = {name: pl.when(IS_SHARE).then(value.clip(0, 1)).otherwise(value) for name, value in bounds.items()}
    return weeks.join(overall, on=SCOPE_KEYS).with_columns(**possible).sort(*SCOPE_KEYS, "week")


def _members(runs: pl.LazyFrame, labels: pl.LazyFrame) -> pl.DataFrame:
    """For each run, by its `row`, the groups that it belongs to."""
    numbered = runs.with_columns(row=pl.int_range(pl.len()))
    own = [numbered.select("row", name=pl.lit(name), value=name) for name in OWN_GROUPS]
    labelled = labels.filter(~col("name").is_in(OWN_GROUPS)).join(numbered.select("run_id", "row"), on="run_id")
    return pl.concat([*own, labelled.select("row", "name", "value")]).drop_nulls().collect()


def _groups(compared: Figures, members: pl.DataFrame, min_runs: int) -> pl.DataFrame:
    # Numbers group much faster than names, and one figure at a time needs less memory.
    names = members.select("name", "value").unique().with_row_index("group")
    members = members.join(names, on=["name", "value"]).select("row", "group")
    groups = []
    for figure, rows in compared.items():
        of_members = rows.select("row", "day", "units", "apart").join(members, on="row")
        days = _day_sums({figure: of_members}, "group").drop("figure")
        groups.append(with_mean_test(mean_difference(days, ["group"], min_runs).with_columns(figure=pl.lit(figure))))
    named = pl.concat(groups).join(names, on="group")
    return with_interval_and_holm(named, ["name"]).sort("name", "value", "figure")


def _changes(figures: Figures, settings: Settings) -> pl.DataFrame:
    dates, side = settings.report.changes, timedelta(days=settings.report.change_days)
    parts = []
    for name, first in dates.items():
        start = max([first - side, *(other for other in dates.values() if other < first)])
        end = min([first + side, *(other for other in dates.values() if other > first)])
        within = col("day").is_between(start, end, closed="left")
        cells = pl.concat(_cells(rows.filter(within), first, figure) for figure, rows in figures.items())
        days = by_scope(cells, ["figure", "day", "after"], ["runs", "comparable", "units", "xx", "xy"])
        parts.append(_effects(days, settings.fit.min_runs).with_columns(change=pl.lit(name), first_date=first))
    if not parts:
        return Changes.create_empty()
    return with_interval_and_holm(pl.concat(parts), ["change", "scope"]).sort("first_date", "change", *SCOPE_KEYS)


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
