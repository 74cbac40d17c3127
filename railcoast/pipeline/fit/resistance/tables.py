"""The tables of resistance and heights: what is fitted, what is published, and what is withheld and why."""

from collections.abc import Callable

import polars as pl
from polars import col

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.fit.heights.evidence import evidence_of
from railcoast.pipeline.fit.heights.network import network_of
from railcoast.pipeline.fit.heights.tracks import tracks_table
from railcoast.pipeline.fit.resistance.consists import LEAST_RUNS, consists_of, sample, with_coverage
from railcoast.pipeline.fit.resistance.equations import Fit
from railcoast.pipeline.fit.resistance.halves import compare_halves, disagreement
from railcoast.pipeline.fit.resistance.intervals import with_figures
from railcoast.pipeline.fit.resistance.model import fit_resistance
from railcoast.pipeline.fit.resistance.terms import prior_sd_n_per_kg
from railcoast.pipeline.step import Tables
from railcoast.pipeline.tables.resistance import UNKNOWN_CONSIST, Resistance, ResistanceCurves, ResistanceHalves
from railcoast.pipeline.tables.routes import Tracks

WIDEST_RELATIVE_INTERVAL = 0.5
"""A figure less sure than ± this share says no more than a formula from a handbook, and is withheld."""
STRONGEST_N_PER_KG = 0.3
"""More than a light railcar meets at full speed. Such a fit measured the brake or a gradient, and is withheld."""
WITHOUT_FIGURES = ("consist", "family", "mass_kg", "runs", "days", "min_speed_ms", "max_speed_ms", "note")


def resistance_tables(
    stretches: pl.LazyFrame,
    geometry: pl.DataFrame,
    seen: pl.DataFrame,
    stock: pl.DataFrame,
    terrain_at: Callable[[Floats, Floats], Floats],
) -> Tables:
    """`resistance`, `resistance_curves`, `resistance_halves` and `tracks`.

    `stretches` and `geometry` are the tables `coasting_stretches` and `route_geometry`.
    `seen` has each `consist` with every `route` that it ran, and the `track` that both directions of a route share.
    `terrain_at` gives the height of the ground at latitudes and longitudes.
    """
    routes = geometry.group_by("route").agg(surveyed=(col("height_source") == "survey").all())
    routes = routes.join(seen.select("route", "track").unique(), on="route")
    evidence, helped = None, []
    if not routes["surveyed"].all():
        network = network_of(geometry)
        evidence = evidence_of(network, geometry, terrain_at(network.lat, network.lon))
        helped = evidence.sources().drop_nulls()["route"].to_list()
    routes = routes.with_columns(has_heights=col("surveyed") | col("route").is_in(helped))

    sampled = sample(stretches).join(routes, on="route", maintain_order="left")
    consists = with_coverage(consists_of(seen["consist"], stock), sampled)
    table = consists.filter(~col("enough")).with_columns(note=_too_little()).select(WITHOUT_FIGURES)
    fit = None
    curves: pl.DataFrame = ResistanceCurves.create_empty()
    halves: pl.DataFrame = ResistanceHalves.create_empty()
    if consists["enough"].any():
        consists = consists.filter("enough").with_row_index("consist_row")
        rows = consists.select("consist", "consist_row")
        fit = fit_resistance(sampled.join(rows, on="consist", maintain_order="left"), consists, evidence)
        fitted, curves, halves = _checked_figures(consists, fit)
        table = pl.concat([fitted, table], how="diagonal_relaxed")
    return {
        Resistance: _with_unknown(table),
        ResistanceCurves: curves,
        ResistanceHalves: halves,
        Tracks: tracks_table(geometry, evidence, fit),
    }


def _checked_figures(consists: pl.DataFrame, fit: Fit) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The fit's rows of `resistance`, `resistance_curves` and `resistance_halves`."""
    consists = with_coverage(consists, fit.model.stretches.filter(fit.used))
    halves = compare_halves(fit, consists)
    consists = consists.join(disagreement(halves), on="consist", how="left", maintain_order="left")
    consists, curves = with_figures(consists, fit)

    resistance = col("reference_n_per_kg")
    half_interval = (col("reference_high_n_per_kg") - col("reference_low_n_per_kg")) / 2
    sure = col("enough") & (half_interval < WIDEST_RELATIVE_INTERVAL * resistance) & (resistance < STRONGEST_N_PER_KG)
    # At low speeds the prior alone is narrow. A figure that the data have hardly moved from it is no measurement.
    sure &= half_interval < prior_sd_n_per_kg(col("reference_speed_ms"))
    published = consists.filter(sure).with_columns(note=_caveats())
    withheld = consists.filter(~sure).with_columns(note=_too_unsure()).select(WITHOUT_FIGURES)
    curves = curves.join(published, on="consist", how="semi", maintain_order="left")
    return pl.concat([published, withheld], how="diagonal_relaxed"), curves, halves


def _with_unknown(table: pl.DataFrame) -> pl.DataFrame:
    """Runs without a consist always have the row `unknown`, which repeats their line's if there is only one."""
    of_lines = table.filter(col("consist").str.starts_with(f"{UNKNOWN_CONSIST} (line "))
    if of_lines.height and UNKNOWN_CONSIST not in table["consist"]:
        note = "Different lines may have different trains, so each line has its own row."
        row = of_lines if of_lines.height == 1 else pl.DataFrame({"runs": 0, "days": 0, "note": note})
        table = pl.concat([table, row.with_columns(consist=pl.lit(UNKNOWN_CONSIST))], how="diagonal_relaxed")
    return table.sort("consist")


def _too_little() -> pl.Expr:
    return pl.lit(
        f"Too little coasting: it takes {LEAST_RUNS} runs of the family, and one of this consist. "
        "Add more days, or fixes at most 15 s apart."
    )


def _too_unsure() -> pl.Expr:
    halves = pl.format(
        "Withheld: the fits to separate {} disagree. Check the heights, and give each type of train its own consist.",
        "splits",
    )
    no_heights = pl.lit(
        "Withheld: the runs cannot tell resistance from gradient. "
        "Add elevation tiles in terrain/, heights in tracks/, or runs that coast over the same track both ways."
    )
    noisy = pl.lit("Withheld: the coasting is too short or too noisy. Add more days, or fixes with a measured speed.")
    unproven = pl.lit(
        "Withheld: too little of the coasting can be told from cruising. "
        "Add more days, fixes with a measured speed at most 15 s apart, or elevation tiles in terrain/."
    )
    return pl.coalesce(
        pl.when(~col("enough")).then(unproven), halves, pl.when("has_heights").then(noisy).otherwise(no_heights)
    )


def _caveats() -> pl.Expr:
    no_heights = "No heights are given, which widens the interval. Elevation tiles in terrain/ would narrow it."
    caveats = (
        pl.when(col("mass_kg").is_null()).then(pl.lit("No rolling stock is given, so the figures are per kg.")),
        pl.when(~col("has_heights")).then(pl.lit(no_heights)),
        pl.when(col("runs") < LEAST_RUNS).then(pl.lit("It rests mainly on the other consists of its family.")),
        pl.format("The interval is widened, because the fits to separate {} disagree.", "splits"),
    )
    return pl.concat_str(caveats, separator=" ", ignore_nulls=True).replace("", None)
