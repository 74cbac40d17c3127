"""Time, memory and page size of the report: `python -m benchmarks.report [MILLIONS_OF_FIXES ROUTES]`.

One night on the sample is copied to further lines and earlier weeks, so that every section of every page is filled.
Imports and compiled code are loaded before the clock starts, as they are when a night reaches its report.
"""

import resource
import shutil
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.product import ROOT, publish
from railcoast.pipeline.report.links import ROUTE_PAGES
from railcoast.pipeline.report.site import write_report
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Inputs

PLACES = ("route", "origin", "destination", "station")
DAYS_APART = 8
MILLIONS_AND_ROUTES = ((10, 2), (10, 300), (100, 2), (100, 300))


def copied(table: pl.DataFrame, lines: range, periods: range) -> pl.LazyFrame:
    """The table's rows for each line, and those that belong to a run also for each earlier period."""
    names, copies = table.columns, table.lazy()
    line, period = pl.col("copy"), pl.col("period")
    if set(names) & {*PLACES, "scope"}:
        copies = pl.LazyFrame({"copy": lines}).join(copies, how="cross", maintain_order="left_right")
        copies = copies.with_columns(
            *(pl.format("{} {}", name, line).alias(name) for name in PLACES if name in names),
            *([_subject(line)] if "scope" in names else []),
            *(pl.col(name) + 0.2 * by for name, by in (("lat", line // 15), ("lon", line % 15)) if name in names),
        )
    if "scope" in names:
        copies = copies.filter((pl.col("scope") == "route") | (line == 0))
    if "run_id" in names and "route" in names:
        copies = pl.LazyFrame({"period": periods[::-1]}).join(copies, how="cross", maintain_order="left_right")
        copies = copies.with_columns(
            pl.selectors.temporal() - pl.duration(days=period * DAYS_APART),
            run_id=pl.format("{}/{}/{}", line, period, "run_id"),
        )
    return copies.select(names)


def _subject(copy: pl.Expr) -> pl.Expr:
    of_route = pl.col("scope") == "route"
    return pl.when(of_route).then(pl.format("{} {}", "subject", copy)).otherwise("subject").alias("subject")


def enlarge(night: Path, out: Path, fixes: float, routes: int) -> int:
    """Write about so many fixes, in files as long as a night makes them. Returns how many there are."""
    some = pl.read_parquet(night / "fixes")
    lines = range(routes // some["route"].n_unique())
    periods = range(max(1, round(fixes / len(lines) / some.height)))
    (out / "fixes").mkdir(parents=True)
    shutil.copytree(night / "export", out / "export")
    for path in night.glob("*.parquet"):
        metadata = {key: text for key, text in pl.read_parquet_metadata(path).items() if key.startswith("railcoast")}
        copies = copied(pl.read_parquet(path), lines, periods)
        copies.sink_parquet(out / path.name, compression_level=1, metadata=metadata)
    per_file = -(-Settings().nightly.span_runs // some["run_id"].n_unique())
    for line, first in product(lines, periods[::per_file]):
        span = copied(some, range(line, line + 1), periods[first : first + per_file])
        span.collect().write_parquet(out / "fixes" / f"{line}-{first}.parquet", compression_level=1)
    return len(lines) * len(periods) * some.height


def measure(night: Path, out: Path, routes: int) -> str:
    write_report(Inputs(night, night, Settings()))
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    write_report(Inputs(out, out, Settings()))
    wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    page_mb = max(page.stat().st_size for page in (out / "report").glob(ROUTE_PAGES)) / 1e6
    cpu = f"{cpu_s:.1f} s of CPU ({1000 * cpu_s / routes:,.0f} ms a route)"
    return f"{wall_s:.1f} s, {cpu}, {peak_gb:.2f} GB at the peak, largest page {page_mb:.2f} MB"


def apart(function, *arguments):
    """In a process of its own, so that the peak of memory is that function's alone."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def main(cases) -> None:
    with TemporaryDirectory() as scratch:
        night = publish(ROOT / "data/raw", Path(scratch) / "night")
        for millions, routes in cases:
            with TemporaryDirectory() as out:
                fixes = apart(enlarge, night, Path(out), millions * 1e6, routes)
                print(f"{fixes:,} fixes on {routes} routes: {apart(measure, night, Path(out), routes)}", flush=True)


if __name__ == "__main__":
    main([tuple(map(int, sys.argv[1:]))] if sys.argv[1:] else MILLIONS_AND_ROUTES)
