"""Laying measured times over a timetable. They are measured from stop to stop, and each train gets its own line's."""

import polars as pl
from polars import col

from railcoast.pipeline.report.wording import listed
from railcoast.pipeline.tables.fits import DELAY_PERCENTILES
from railcoast.pipeline.timetable.periodic.measurements import ROUTE, TIMES, Measurements

LEG = ["line", *ROUTE]
SAME_PLAN_S = 5
"""Two planned running times this close are one, since timetables are written in steps of 6 s or more."""
ALIKE_RATIO = 1.05
"""Lines whose running times differ by less may share measurements: the error is then under the 8% target slack."""


def leg_times(legs: pl.DataFrame, measurements: Measurements) -> pl.DataFrame:
    """The measured run, and the dwell before it, for the legs of a timetable that have them.

    `legs` has `line`, `line_id`, `origin`, `destination` and the planned running time `planned_s`. A leg takes the
    times of, in this order:

    1. the measured line with its name;
    2. the measured line with its planned running time, where the timetable names its lines in another way;
    3. all trains on the route, if neither the measured lines nor the timetable's lines differ there.
    """
    legs = legs.drop_nulls(ROUTE).group_by(LEG).agg(pl.first("line_id"), pl.median("planned_s"))
    measured = measurements.by_line.filter(col("from_hour").is_null(), process="run")
    is_named = (col("line_measured") == col("line")) | (col("line_measured") == col("line_id"))
    has_same_plan = (col("planned_s_measured") - col("planned_s")).abs() <= SAME_PLAN_S
    own_lines = (
        legs.join(measured, on=ROUTE, suffix="_measured")
        .with_columns(is_named=is_named.fill_null(False))
        .filter(col("is_named") | (has_same_plan & col("enough")))
        .sort("is_named", "p10_s", "line_measured", descending=True)
        .unique(LEG, keep="first")
        .select(*LEG, "line_measured")
    )
    line_times = measurements.line_times().rename({"line": "line_measured"})
    own = own_lines.join(line_times, on=["line_measured", *ROUTE])
    mixed_routes = pl.concat([_differing(legs, "planned_s"), _differing(measured, "p50_s")])
    pooled = (
        legs.join(own_lines, on=LEG, how="anti", nulls_equal=True)
        .join(mixed_routes, on=ROUTE, how="anti")
        .join(measurements.pooled, on=ROUTE)
    )
    return pl.concat(part.select(*LEG, "process", *TIMES) for part in (own, pooled))


def _differing(lines: pl.DataFrame, column: str) -> pl.DataFrame:
    """The routes on which the lines' times in `column` differ."""
    spread = lines.group_by(ROUTE).agg(differs=col(column).max() > ALIKE_RATIO * col(column).min())
    return spread.filter("differs").select(ROUTE)


def measure_trains(rows: pl.DataFrame, measurements: Measurements) -> pl.DataFrame:
    """Measured minimums and delays for rows of `train, line, line_id, station, event, stops, time_s` in running order.

    A run over passing points is shared out over its parts by their planned times.
    """
    departs = col("stops") & (col("event") == "departure")
    arrives = col("stops") & (col("event") == "arrival")
    is_run = col("event") != "departure"
    process = pl.when(is_run).then(pl.lit("run")).when(departs).then(pl.lit("dwell"))
    processes = rows.with_columns(
        planned_s=col("time_s").diff().over("train"),
        leg=departs.cum_sum(),
        origin=pl.when(departs).then("station").forward_fill().over("train"),
        destination=pl.when(arrives).then("station").backward_fill().over("train"),
    )
    part_s = pl.when(is_run).then("planned_s")
    even_share = 1 / part_s.count().over("leg")
    processes = processes.with_columns(
        process=pl.when(col("planned_s").is_not_null()).then(process),
        share=(part_s / part_s.sum().over("leg")).fill_nan(even_share).fill_null(1),
    )
    legs = processes.filter(process="run").group_by("leg", "line_id", *LEG).agg(pl.sum("planned_s"))
    times = leg_times(legs, measurements)
    measured = with_delays(with_minimums(processes, times), times, departs, arrives)
    return measured.select(*rows.columns, *ROUTE, "median_s", "delay_s")


def with_minimums(processes: pl.DataFrame, times: pl.DataFrame) -> pl.DataFrame:
    """Puts `share` of the 10th percentile in `minimum_s`, says so in `basis`, and adds `median_s`."""
    key = [*LEG, "process"]
    found = times.select(*key, "p10_s", "p50_s")
    return processes.join(found, on=key, how="left", nulls_equal=True, maintain_order="left").with_columns(
        minimum_s=pl.coalesce((col("p10_s") * col("share")).round(1), "minimum_s"),
        median_s=(col("p50_s") * col("share")).round(1),
        basis=pl.when(col("p10_s").is_not_null()).then(pl.lit("measured")).otherwise("basis"),
    )


def with_delays(events: pl.DataFrame, times: pl.DataFrame, departs: pl.Expr, arrives: pl.Expr) -> pl.DataFrame:
    """Adds `delay_s`, the delay at 10, 20, ... 90%, to the events at either end of a measured run."""
    runs = times.filter(process="run").select(*LEG, "start_delay_s", "end_delay_s")
    delay_s = pl.when(departs).then("start_delay_s").when(arrives).then("end_delay_s")
    is_complete = delay_s.list.drop_nulls().list.len() == len(DELAY_PERCENTILES)
    events = events.join(runs, on=LEG, how="left", nulls_equal=True, maintain_order="left")
    return events.with_columns(delay_s=pl.when(is_complete).then(delay_s))


def unused_measurements(runs: pl.DataFrame, measurements: Measurements) -> list[str]:
    """A note where measured times were given and some could not be used. `runs` has the leg and `is_measured`."""
    routes = measurements.pooled.filter(process="run")
    legs = runs.group_by(LEG, maintain_order=True).agg(pl.any("is_measured"))
    measured_legs = legs.join(routes, on=ROUTE, how="semi", maintain_order="left")
    if measured_legs.is_empty():
        return ["No measured time fits: the timetable must use the station codes of process_times.parquet."]
    unused = measured_legs.filter(~col("is_measured")).select(LEG).rows()
    names = [f"{origin}–{destination}" + (f" ({line})" if line else "") for line, origin, destination in unused]
    if not names:
        return []
    return [
        f"Measured times are not used for {listed(names)}: too few of the measured trains there are known to be of "
        "that line. line_process_times.parquet has the names of the measured lines."
    ]
