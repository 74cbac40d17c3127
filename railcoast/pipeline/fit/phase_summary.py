"""The mean start, length, speed and acceleration of each phase, per group of runs."""

import polars as pl

from railcoast.pipeline.fit.groups import CELL, by_factor, kept_or_late_runs, with_season
from railcoast.pipeline.fit.statistics import UNITS, in_units, seconds_between
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.tables.fits import ALL, FACTORS
from railcoast.pipeline.tables.runs import PHASES

FIGURES = ("mean_accel_ms2", "mean_speed_ms", "start_m", "start_s", "duration_s", "distance_m")


def phase_summary(
    runs: pl.LazyFrame, phases: pl.LazyFrame, stations: pl.LazyFrame, settings: FitSettings
) -> pl.DataFrame:
    """The rows of `PhaseSummary`."""
    members = (
        with_season(kept_or_late_runs(runs, settings), stations)
        .select(
            "run_id",
            *CELL,
            "coast_start_m",
            "brake_start_m",
            coast_start_s=seconds_between(pl.col("departure"), pl.col("coast_start")),
            brake_start_s=seconds_between(pl.col("departure"), pl.col("brake_start")),
        )
        .collect()
    )
    cells = members.group_by(CELL).len("size").with_row_index("cell")
    sums = (
        _per_run_and_phase(members.join(cells, on=CELL, nulls_equal=True).drop(*CELL, "size"), phases)
        .group_by("cell", "phase")
        .agg(
            *(in_units(pl.col(figure)).sum() for figure in FIGURES),
            *(pl.col(figure).count().alias(f"{figure}_runs") for figure in FIGURES),
            runs=pl.len(),
        )
        .collect()
        .join(cells.drop("size"), on="cell")
        .drop("cell")
    )
    groupings = (ALL, *FACTORS)
    sizes = by_factor(cells.drop("cell"), groupings, (), settings)
    return (
        by_factor(sums, groupings, ["phase"], settings)
        .join(sizes, on=["route", "factor", "group"], maintain_order="left")
        .with_columns(
            *(pl.col(figure) / pl.col(f"{figure}_runs") / UNITS for figure in FIGURES),
            grouping="factor",
            share=pl.col("runs") / pl.col("size"),
        )
    )


def _per_run_and_phase(members: pl.DataFrame, phases: pl.LazyFrame) -> pl.LazyFrame:
    """The `FIGURES` of each run and phase, with all the run's stretches of that phase taken together."""

    def start(unit: str) -> pl.Expr:
        """Coasting and braking start at the coasting and the braking point, and other phases where they first do."""
        on_approach = pl.when(phase="coast").then(f"coast_start_{unit}").when(phase="brake").then(f"brake_start_{unit}")
        return on_approach.otherwise(f"start_{unit}")

    # Grouping by one small integer takes half the time and memory of grouping by the run's name and the phase.
    numbered = phases.join(members.lazy().select("run_id").with_row_index("run"), on="run_id")
    key = pl.col("run") * len(PHASES) + pl.col("phase").cast(pl.Enum(PHASES)).to_physical()
    run, phase = pl.col("key") // len(PHASES), pl.col("key") % len(PHASES)
    return (
        numbered.group_by(key=key)
        .agg(
            pl.col("start_m", "start_s").min(),
            time=in_units(pl.col("duration_s")).sum(),
            distance=in_units(pl.col("end_m") - pl.col("start_m")).sum(),
            speed_gain=in_units(pl.col("end_speed_ms") - pl.col("start_speed_ms")).sum(),
        )
        .filter(pl.col("time") > 0)
        .with_columns(
            *(pl.lit(column).gather(run) for column in members.drop("run_id")),
            phase=pl.lit(pl.Series(PHASES, dtype=pl.Enum(PHASES))).gather(phase),
        )
        .with_columns(
            mean_accel_ms2=pl.col("speed_gain") / pl.col("time"),
            mean_speed_ms=pl.col("distance") / pl.col("time"),
            start_m=start("m"),
            start_s=start("s"),
            duration_s=pl.col("time") / UNITS,
            distance_m=pl.col("distance") / UNITS,
        )
    )
