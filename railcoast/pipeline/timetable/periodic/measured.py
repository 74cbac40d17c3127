"""Laying `process_times.parquet` over a timetable. It is measured from stop to stop, by origin and destination."""

from pathlib import Path

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.tables.fits import DELAY_PERCENTILES, ProcessTimes

ROUTE = ["origin", "destination"]
USED = [*ROUTE, "process", "enough", "p10_s", "p50_s", "start_delay_s", "end_delay_s"]


def read_process_times(source: Path | str | None) -> pl.DataFrame:
    """The rows with enough measurements, from the table or the out folder that holds it. None gives no rows."""
    if source is None:
        return ProcessTimes.create_empty().select(USED)
    path = ProcessTimes.path(Path(source)) if Path(source).is_dir() else Path(source)
    try:
        times = pl.read_parquet(path, columns=USED, glob=False)
        times = times.cast({name: ProcessTimes.columns()[name].dtype for name in USED})
    except (OSError, pl.exceptions.PolarsError):
        cause = "this is not a table of process times" if path.exists() else "there is no such file"
        raise InputError(path, cause, "Give the `process_times.parquet` that `railcoast run` publishes") from None
    return times.filter("enough").unique([*ROUTE, "process"], keep="first", maintain_order=True)


def measure_trains(rows: pl.DataFrame, times: pl.DataFrame) -> pl.DataFrame:
    """Measured minimums and delays for rows of `train, station, event, stops, time_s` in running order.

    A run over passing points is shared out over its parts by their planned times.
    """
    departs, arrives = (pl.col("stops") & (pl.col("event") == event) for event in ("departure", "arrival"))
    planned_s = pl.col("time_s").diff().over("train")
    runs = pl.col("event") != "departure"
    run_s = pl.when(runs).then(pl.col("planned_s"))
    processes = rows.with_columns(
        planned_s=planned_s,
        leg=departs.cum_sum(),
        origin=pl.when(departs).then("station").forward_fill().over("train"),
        destination=pl.when(arrives).then("station").backward_fill().over("train"),
        process=pl.when(planned_s.is_null())
        .then(None)
        .when(runs)
        .then(pl.lit("run"))
        .when(departs)
        .then(pl.lit("dwell")),
    ).with_columns(share=(run_s / run_s.sum().over("leg")).fill_nan(1 / run_s.count().over("leg")).fill_null(1))
    measured = with_delays(with_minimums(processes, times), times, departs, arrives)
    return measured.select(*rows.columns, *ROUTE, "median_s", "delay_s")


def with_minimums(processes: pl.DataFrame, times: pl.DataFrame) -> pl.DataFrame:
    """Puts `share` of the 10th percentile in `minimum_s`, says so in `basis`, and adds `median_s`."""
    key = [*ROUTE, "process"]
    return processes.join(times.select(*key, "p10_s", "p50_s"), on=key, how="left", maintain_order="left").with_columns(
        minimum_s=pl.coalesce((pl.col("p10_s") * pl.col("share")).round(1), "minimum_s"),
        median_s=(pl.col("p50_s") * pl.col("share")).round(1),
        basis=pl.when(pl.col("p10_s").is_not_null()).then(pl.lit("measured")).otherwise("basis"),
    )


def with_delays(events: pl.DataFrame, times: pl.DataFrame, departs: pl.Expr, arrives: pl.Expr) -> pl.DataFrame:
    """Adds `delay_s`, the delay at 10, 20, ... 90%, to the events at either end of a measured run."""
    runs = times.filter(process="run").select(*ROUTE, "start_delay_s", "end_delay_s")
    delay_s = pl.when(departs).then("start_delay_s").when(arrives).then("end_delay_s")
    return events.join(runs, on=ROUTE, how="left", maintain_order="left").with_columns(
        delay_s=pl.when(delay_s.list.drop_nulls().list.len() == len(DELAY_PERCENTILES)).then(delay_s)
    )
