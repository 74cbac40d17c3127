"""Each run's train number, where the feed changes or loses it on the way."""

from datetime import timedelta

import polars as pl
from polars import col

from railcoast.pipeline.runs.calls import NEAR_PLAN, nearest_runs
from railcoast.pipeline.runs.delays import with_plan

LEAVING_SHARE = 1 / 3  # of a run's fixes: long enough to outvote a number that is set late
EARLIEST_DEPARTURE = timedelta(minutes=5)  # a train that leaves more than this before a trip's time is not that trip


def with_numbers_left_with(runs: pl.DataFrame, fixes: pl.DataFrame) -> pl.DataFrame:
    """Give each run the number that most fixes show early in it, and in `number_row` a fix that shows it."""
    runs = runs.with_columns(train_id=fixes["train_id"].gather(runs["first"]), number_row="first")
    if not _has_changes(fixes):
        return runs
    number = pl.when(col("train_id").ne_missing(col("unit_id"))).then("train_id")  # a vehicle's name stands for none
    before, after = number.forward_fill().over("trace"), number.backward_fill().over("trace")
    shown = fixes.select("train_id", number=pl.when(before == after).then(before))
    early_fixes = ((col("rows") - 2) * LEAVING_SHARE).ceil().cast(pl.Int64)
    early = runs.select("first", row=pl.int_ranges("first", col("first") + early_fixes)).explode("row")
    votes = (
        early.hstack(shown[early["row"]])
        .drop_nulls("number")
        .group_by("first", "number")
        .agg(votes=pl.len(), row=col("row").filter(col("train_id") == col("number")).min())
        .sort("votes", "row", descending=[True, False], nulls_last=True)
        .unique("first", keep="first")
    )
    return (
        runs.join(votes, on="first", how="left", maintain_order="left")
        .with_columns(train_id=pl.coalesce("number", "train_id"), number_row=pl.coalesce("row", "number_row"))
        .drop("number", "votes", "row")
    )


def with_planned_numbers(runs: pl.DataFrame, fixes: pl.DataFrame, timetable: pl.DataFrame) -> pl.DataFrame:
    """Add the plan. A run that its number's plan does not fit takes another number of its vehicle, if that fits."""
    runs = with_plan(runs, timetable)
    delay = col("departure") - col("due_departure")
    fits = (col("due_arrival").is_not_null() & (delay > -EARLIEST_DEPARTURE)).fill_null(False)
    shown = fixes.select("trace", "train_id", number_row=pl.int_range(pl.len()))
    shown = shown.filter(_changes("train_id") | _changes("trace")).unique(["trace", "train_id"], keep="first")
    plan = ["due_departure", "departure_is_timed", "due_arrival", "arrival_is_timed"]
    tried = runs.filter(~fits).drop("train_id", "number_row", *plan).join(shown, on="trace")
    better = (
        with_plan(tried, timetable)
        .filter(fits, delay < NEAR_PLAN)
        .join(runs.filter(fits), on=["train_id", "route", "due_departure"], how="anti")
        .sort(delay.abs(), "train_id")
        .unique("first", keep="first")
    )
    return pl.concat([runs.join(better, on="first", how="anti"), better.select(runs.columns)]).sort("first")


def numbers_of_fixes(runs: pl.DataFrame, fixes: pl.DataFrame, timetable: pl.DataFrame) -> pl.Series:
    """Each fix's number: that of its run. Between runs its own, unless that is the number of no run and no plan."""
    if not _has_changes(fixes):
        return fixes["train_id"]
    nearest = nearest_runs(runs, fixes)
    first, rows = runs["first"].gather(nearest), runs["rows"].gather(nearest)
    is_in_run = pl.int_range(pl.len()).is_between(first, first + rows - 3)
    is_train = col("train_id").is_in(pl.concat([runs["train_id"], timetable["train_id"]]).unique().implode())
    number = pl.when(is_in_run | ~is_train).then(runs["train_id"].gather(nearest))
    return fixes.select(train_id=number.fill_null(col("train_id"))).to_series()


def _has_changes(fixes: pl.DataFrame) -> bool:
    return bool(fixes.select((_changes("train_id") & ~_changes("trace")).any()).item())


def _changes(column: str) -> pl.Expr:
    return col(column).ne_missing(col(column).shift())
