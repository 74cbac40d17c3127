"""Small invented networks, written in a line or two."""

from textwrap import dedent

import polars as pl

from railcoast.pipeline.tables.fits import ProcessTimes
from railcoast.pipeline.timetable.stability.tool import find_critical_circuits

LINES = "line,station,arrival_min,departure_min\n"
SHUTTLE = LINES + "S,A,,0\nS,B,10,\nS,B,,15\nS,A,25,\n"


def write(folder, **files):
    """`lines_csv="..."` gives lines.csv."""
    for name, text in files.items():
        (folder / name.replace("_", ".")).write_text(dedent(text).lstrip(), encoding="utf-8")
    return folder


def analysed(folder, lines, rules="", **options):
    return find_critical_circuits(write(folder, lines_csv=lines, network_toml=rules), **options)


def of_kind(outcome, kind, *columns):
    return sorted(outcome["activities"].filter(kind=kind).select(columns).rows())


def said(outcome):
    return " ".join(outcome.findings)


def measured(folder, *rows):
    """process_times.parquet, from rows of process, origin, destination, p10, p50 and the delay percentiles."""
    columns = ["process", "origin", "destination", "p10_s", "p50_s", "end_delay_s"]
    times = pl.DataFrame(rows, columns, orient="row").with_columns(
        route=pl.format("{}-{}", "origin", "destination"),
        count=50,
        waited=0,
        enough=pl.col("p10_s").is_not_null(),
        p90_s="p50_s",
        start_delay_s="end_delay_s",
    )
    ProcessTimes.publish(times, folder)
    return ProcessTimes.path(folder)
