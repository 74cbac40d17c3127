"""Has driving changed, and which trains differ? Week by week, before and after a date, and by group."""

from collections.abc import Iterator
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
    with_test,
)
from railcoast.pipeline.fit.statistics import UNITS, in_units
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Tables
from railcoast.pipeline.tables.progress import Changes, TrainGroups, Weekly

SCOPE_KEYS = ("scope", "subject", "figure")
SUMS = ("runs", "units", "apart")
OWN_GROUPS = ("train_id", "vehicle_id")


def progress(runs: pl.LazyFrame, labels: pl.LazyFrame, settings: Settings) -> Tables:
    """One figure is done at a time, to save memory."""
    members, names = _members(runs, labels)
    weeks, groups = [], []
    changes: list[pl.DataFrame] = []
    for figure, rows in figures_of_runs(runs, settings):
        compared = with_differences(rows)
        weeks.append(_weekly(compared, figure, settings.fit.min_runs))
        group_days = _day_sums(compared.join(members, on="row"), "group")
        groups.append(mean_difference(group_days, ["group"], figure, settings.report.group_min_runs))
        changes += _changes(rows, figure, settings)
    named_groups = pl.concat(groups).join(names, on="group")
    return {
        Weekly: pl.concat(weeks).sort(*SCOPE_KEYS, "week"),
        Changes: _tested_changes(changes),
        TrainGroups: with_interval_and_holm(named_groups, ["name"]).sort("name", "value", "figure"),
    }


def _day_sums(compared: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return compared.group_by(*keys, "day").agg(col("units", "apart").sum(), runs=pl.len())


def _weekly(compared: pl.DataFrame, figure: str, min_runs: int) -> pl.DataFrame:
    days = by_scope(_day_sums(compared, "route", "line"), ["day"], SUMS).with_columns(week=col("day").dt.truncate("1w"))
    overall = days.group_by("scope", "subject").agg(overall=col("units").sum() / UNITS / col("runs").sum())
    weeks = mean_difference(days, ["scope", "subject", "week"], figure, min_runs)
    adjusted = col("overall") + col("effect")
    bounds = {"adjusted": adjusted, "adjusted_low": adjusted - col("reach"), "adjusted_high": adjusted + col("reach")}
    possible = {name: pl.when(IS_SHARE).then(value.clip(0, 1)).otherwise(value) for name, value in bounds.items()}
    return weeks.join(overall, on=["scope", "subject"]).with_columns(**possible)


def _members(runs: pl.LazyFrame, labels: pl.LazyFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each run's `row` with the number of each `group` that it belongs to, and each group's `name` and `value`."""
    numbered = runs.with_columns(row=pl.int_range(pl.len()))
    own = [numbered.select("row", name=pl.lit(name), value=name) for name in OWN_GROUPS]
    labelled = labels.filter(~col("name").is_in(OWN_GROUPS)).join(numbered.select("run_id", "row"), on="run_id")
    members = pl.concat([*own, labelled.select("row", "name", "value")]).drop_nulls().collect()
    names = members.select("name", "value").unique().with_row_index("group")
    return members.join(names, on=["name", "value"]).select("row", "group"), names


def _changes(runs: pl.DataFrame, figure: str, settings: Settings) -> Iterator[pl.DataFrame]:
    """The effects of each change on one figure."""
    dates, side = settings.report.changes, timedelta(days=settings.report.change_days)
    for name, first in dates.items():
        start = max([first - side, *(other for other in dates.values() if other < first)])
        end = min([first + side, *(other for other in dates.values() if other > first)])
        cells = _cells(runs.filter(col("day").is_between(start, end, closed="left")), first, figure)
        days = by_scope(cells, ["figure", "day", "after"], ["runs", "comparable", "units", "xx", "xy"])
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
