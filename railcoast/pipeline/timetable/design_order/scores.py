"""The value of a node: five scores of 0 to 20, after the paper "Robuuste start van het dienstregelingsontwerp"."""

import polars as pl

TOP_SCORE = 20
TOP_PLACES = 5
TOP_INTERVAL_MIN = 30


def _of_largest(amount: pl.Expr) -> pl.Expr:
    return (TOP_SCORE * amount / amount.max()).fill_nan(0)


CRITERIA = {
    "directions": _of_largest(pl.col("directions") - 1),
    "interval": TOP_SCORE * pl.col("interval_min").clip(upper_bound=TOP_INTERVAL_MIN) / TOP_INTERVAL_MIN,
    "transfers": _of_largest(pl.col("transfers")),
    "line_load": TOP_SCORE * pl.col("line_load_percent") / 100,
    "yard_load": TOP_SCORE * pl.col("yard_load_percent") / 100,
}
SCORES = [f"{criterion}_score" for criterion in CRITERIA]


def score_nodes(nodes: pl.DataFrame) -> pl.DataFrame:
    """The nodes with their scores and value, highest first. What is given stands; the rest is computed."""
    scored = nodes.with_columns(
        pl.coalesce(name, formula) for name, formula in zip(SCORES, CRITERIA.values(), strict=True)
    )
    places = [pl.col(name).rank("min", descending=True) for name in SCORES]
    absent = [pl.when(pl.col(f"{name}_score").is_null()).then(pl.lit(name)) for name in CRITERIA]
    return (
        scored.with_columns(
            value=pl.coalesce("value", pl.sum_horizontal(SCORES).round(9)),
            top_five=pl.sum_horizontal(place <= TOP_PLACES for place in places),
            missing=pl.concat_list(absent).list.drop_nulls(),
        )
        .with_columns(rank=pl.col("value").rank("min", descending=True))
        .sort("rank", maintain_order=True)
    )
