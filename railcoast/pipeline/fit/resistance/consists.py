"""Which stretches and which consists go into the fit."""

import polars as pl
from polars import col

from railcoast.pipeline.fit.resistance.intervals import COEFFICIENTS

LEAST_RUNS = 5
STRONGEST_N_PER_KG = 0.6
"""A gradient of 50‰ and the resistance together give no more. A larger force was traction or the brake."""
LATEST_DAYS, MOST_DAYS = 400, 60
MOST_RUNS, LEAST_RUNS_A_ROUTE = 4000, 20
"""Chosen to bound the time of the fit. More runs would hardly narrow the intervals, which the wind decides."""
DAY_KEYS = ("route", "consist", "service_date")
DAYS_BACK = col("service_date").rank("dense", descending=True) - 1


def sample(stretches: pl.LazyFrame) -> pl.DataFrame:
    """The stretches of an even sample of the latest runs, in the order driven."""
    first_date = stretches.select(col("service_date").unique().top_k(LATEST_DAYS).min()).collect().item()
    coastings = stretches.filter(col("service_date") >= pl.lit(first_date, pl.Date), part=0).select("run_id", *DAY_KEYS)
    # A run's stretches lie together, so the runs can be counted as they stream past.
    opens_run = col("run_id").ne_missing(col("run_id").shift())
    days = coastings.filter(opens_run).group_by(DAY_KEYS).len("runs").collect()
    runs = coastings.join(_sample_of_days(days).lazy(), on=DAY_KEYS, how="semi").unique("run_id").collect()
    if days["runs"].sum() > MOST_RUNS:
        runs = runs.sort("service_date", "run_id")
        share = max(MOST_RUNS // runs["route"].n_unique(), LEAST_RUNS_A_ROUTE) / pl.len().over("route")
        stride = pl.min_horizontal(1 / share, pl.len().over("consist") / LEAST_RUNS_A_ROUTE).clip(1)
        runs = runs.filter(pl.int_range(pl.len()).over("route", "consist") % stride < 1)
    chosen = stretches.filter(col("run_id").is_in(runs["run_id"].implode())).collect()
    return _without_impossible(chosen.sort("run_id", "start_m", "part"))


def _sample_of_days(days: pl.DataFrame) -> pl.DataFrame:
    """Whole days go first, since each day's wind is an unknown. The step is no multiple of a week."""
    step = min(int(days["runs"].sum()) // MOST_RUNS, days["service_date"].n_unique() // MOST_DAYS)
    step = max(step - (step % 7 == 0), 1)
    rare = col("runs").sum().over("route", "consist") <= step * LEAST_RUNS_A_ROUTE
    return days.filter((DAYS_BACK % step == 0) | rare)


def _without_impossible(stretches: pl.DataFrame) -> pl.DataFrame:
    coasting = (col("part") == 0).cum_sum()
    possible = (col("retarding_n_per_kg").abs() < STRONGEST_N_PER_KG) & (col("end_m") > col("start_m"))
    kept = stretches.with_columns(coasting=coasting).filter(possible)
    return kept.with_columns(part=pl.int_range(pl.len()).over("coasting")).drop("coasting")


def consists_of(seen: pl.Series, stock: pl.DataFrame) -> pl.DataFrame:
    """Each consist with its rolling stock, its family, and the user's formula as `a_given_n` and so on.

    A family is the listed consists whose names differ only in a closing number, as VIRM4 and VIRM6 do.
    """
    stem = col("consist").str.replace(r"[\s_./-]*\d+$", "")
    in_family = col("cars").is_not_null() & col("mass_kg").is_not_null() & (stem != "")
    # A coefficient that is left out counts as zero, unless all are.
    has_formula = pl.any_horizontal(col(name.format("")).is_not_null() for name in COEFFICIENTS)
    given = {
        name.format("_given"): pl.when(has_formula).then(col(name.format("")).fill_null(0)) for name in COEFFICIENTS
    }
    listed = pl.DataFrame({"consist": seen.unique()}).join(stock, on="consist", how="left").sort("consist")
    family = pl.when(in_family).then(stem).otherwise("consist")
    return listed.select("consist", "cars", "mass_kg", "rotating_mass_factor", family=family, **given)


def with_coverage(consists: pl.DataFrame, stretches: pl.DataFrame) -> pl.DataFrame:
    """Adds what each consist's stretches cover, and whether that is `enough` for a fit."""
    covered = stretches.group_by("consist").agg(
        runs=col("run_id").n_unique(),
        days=col("service_date").n_unique(),
        min_speed_ms=col("speed_ms").quantile(0.01, "lower"),
        max_speed_ms=col("speed_ms").quantile(0.99, "higher"),
        reference_speed_ms=(col("speed_ms") * col("duration_s")).sum() / col("duration_s").sum(),
        has_heights=col("has_heights").any(),
    )
    joined = consists.drop(covered.columns[1:], strict=False).join(
        covered, on="consist", how="left", maintain_order="left"
    )
    enough = (col("runs").sum().over("family") >= LEAST_RUNS) & (col("runs") > 0)
    return joined.with_columns(col("runs", "days").fill_null(0)).with_columns(enough=enough)
