"""What the fixes of each route allow to be said, for the table `routes`."""

import polars as pl
from polars import col

Z_95 = 1.96
ENOUGH_SHARE = 0.8  # with a style for this share of its runs, a route needs no other input


def sampling_figures() -> dict[str, pl.Expr]:
    """Aggregations over the runs of one route."""
    kept_style = col("style").filter("kept")
    return {
        "sampling_s": col("sampling_s").median(),
        "sampling_note": _note(),
        **green_interval(green=(kept_style == "green").sum(), styled=kept_style.count(), kept=kept_style.len()),
    }


def green_interval(green: pl.Expr, styled: pl.Expr, kept: pl.Expr) -> dict[str, pl.Expr]:
    """From counts of kept runs. One without a style may be of either."""
    return {
        "green_share_low": pl.when(styled > 0).then(_wilson_bound(green, kept, -Z_95)),
        "green_share_high": pl.when(styled > 0).then(_wilson_bound(green + kept - styled, kept, Z_95)),
    }


def _wilson_bound(successes: pl.Expr, trials: pl.Expr, z: float) -> pl.Expr:
    """Wilson's score interval of a binomial share."""
    share = successes / trials
    half_width = z * (share * (1 - share) * trials + z**2 / 4).sqrt()
    return ((successes + z**2 / 2 + half_width) / (trials + z**2)).clip(0, 1)


def _note() -> pl.Expr:
    dense, styled = col("green_probability").count(), col("style").count()
    counts = pl.format("Runs with a style: {} of {}. ", styled, pl.len())
    too_sparse = pl.lit(
        "Most others have too few fixes, or too far apart, and get only times and delays. "
        "More frequent fixes would show their driving."
    )
    reason = (
        pl.when(styled >= ENOUGH_SHARE * pl.len())
        .then(pl.lit("The fixes show phases, coasting points and energy."))
        .when(pl.len() - dense >= dense - styled)
        .then(too_sparse)
        .otherwise(
            pl.lit(
                "Most others could be coasting or cruising. Track heights or more exact speeds would tell them apart."
            )
        )
    )
    return counts + reason
