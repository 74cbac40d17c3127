"""Each run's train number, where the feed changes or loses it on the way."""

from datetime import timedelta

import polars as pl
from polars import col

from railcoast.pipeline.runs.calls import NEAR_PLAN
from railcoast.pipeline.runs.delays import with_plan

LEAVING_SHARE = 1 / 3  # of a run's fixes: long enough to outvote a number that is set late
EARLIEST_DEPARTURE = timedelta(minutes=5)  # a train that leaves more than this before a trip's time is not that trip


def stretches_of(fixes: pl.DataFrame) -> pl.DataFrame:
    """The stretches in which a trace shows one name, from row `start` up to `end`, with their `number` if any."""
    name = col("train_id")
    begins = (name != name.shift()) | (col("trace") != col("trace").shift())
    starts = fixes.select(begins.fill_null(True).arg_true().cast(pl.Int64)).to_series()
    stretches = fixes.select("trace", "train_id", "unit_id")[starts]
    # A vehicle without a number goes by its own name. Between two stretches of one number, it has that number.
    number = pl.when(name.ne_missing(col("unit_id"))).then(name)
    before, after = number.forward_fill().over("trace"), number.backward_fill().over("trace")
    return stretches.select(
        "trace",
        "train_id",
        number=pl.when(before == after).then(before),
        start=starts,
        end=starts.shift(-1, fill_value=fixes.height),
    )


def with_numbers_left_with(runs: pl.DataFrame, stretches: pl.DataFrame) -> pl.DataFrame:
    """Give each run the number that most fixes show early in it, and in `number_row` a fix that shows it."""
    early = _overlaps(runs, stretches, ((col("rows") - 2) * LEAVING_SHARE).ceil().cast(pl.Int64))
    votes = (
        early.group_by("first", name=pl.coalesce("number", "train_id"))
        .agg(
            votes=(col("end") - col("start")).filter(col("number").is_not_null()).sum(),
            number_row=col("start").sort_by(col("train_id") != col("number"), "start").first(),
        )
        .sort("votes", "number_row", descending=[True, False])
        .unique("first", keep="first")
    )
    return runs.drop("train_id").join(
        votes.select("first", "number_row", train_id="name"), on="first", maintain_order="left"
    )


def with_planned_numbers(runs: pl.DataFrame, stretches: pl.DataFrame, timetable: pl.DataFrame) -> pl.DataFrame:
    """Add the plan. A run that its number's plan does not fit takes another number of its vehicle, if that fits."""
    runs = with_plan(runs, timetable)
    delay = col("departure") - col("due_departure")
    fits = (col("due_arrival").is_not_null() & (delay > -EARLIEST_DEPARTURE)).fill_null(False)
    shown = stretches.select("trace", "train_id", number_row="start").unique(["trace", "train_id"], keep="first")
    shown = shown.filter(pl.len().over("trace") > 1)
    plan = ["due_departure", "departure_is_timed", "due_arrival", "arrival_is_timed"]
    tried = runs.filter(~fits).drop("train_id", "number_row", *plan).join(shown, on="trace")
    if tried.is_empty():
        return runs
    better = (
        with_plan(tried, timetable)
        .filter(fits, delay < NEAR_PLAN)
        .join(runs.filter(fits), on=["train_id", "route", "due_departure"], how="anti")
        .sort(delay.abs(), "train_id")
        .unique("first", keep="first")
    )
    return pl.concat([runs.join(better, on="first", how="anti"), better.select(runs.columns)]).sort("first")


def numbers_of_fixes(
    runs: pl.DataFrame, stretches: pl.DataFrame, fixes: pl.DataFrame, timetable: pl.DataFrame
) -> pl.Series:
    """Each fix's number: that of its run. Between runs its own, unless that is the number of no run and no plan."""
    if stretches["trace"].n_unique() == stretches.height:  # each trace shows one name, which its runs then have
        return fixes["train_id"]
    trains = pl.concat([runs["train_id"], timetable["train_id"]]).unique()
    strays = stretches.filter(~col("train_id").is_in(trains.implode())).join_asof(
        runs.select("trace", "first", new="train_id"),
        left_on="start",
        right_on="first",
        by="trace",
        strategy="nearest",
        check_sortedness=False,
    )
    in_runs = _overlaps(runs, stretches, col("rows") - 2).join(runs.select("first", new="train_id"), on="first")
    numbers = fixes["train_id"]
    for changed in (part.filter(col("new") != col("train_id")) for part in (strays, in_runs)):
        if changed.height:
            rows = changed.select("new", row=pl.int_ranges("start", "end")).explode("row").sort("row")
            numbers = numbers.clone().scatter(rows["row"], rows["new"])
    return numbers


def _overlaps(runs: pl.DataFrame, stretches: pl.DataFrame, fix_count: pl.Expr) -> pl.DataFrame:
    """The stretches, cut to so many fixes from the `first` of each run."""
    spans = runs.select("first", stop=col("first") + fix_count)
    low = stretches["end"].search_sorted(spans["first"], "right")
    high = stretches["start"].search_sorted(spans["stop"], "left")
    spans = spans.with_columns(stretch=pl.int_ranges(low, high)).explode("stretch").drop_nulls()
    return spans.hstack(stretches[spans["stretch"]]).with_columns(
        start=pl.max_horizontal("start", "first"), end=pl.min_horizontal("end", "stop")
    )
