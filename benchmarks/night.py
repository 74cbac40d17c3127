"""Whole nights on generated input: `python -m benchmarks.night [MILLIONS OF FIXES ...]`.

The input is made once and kept in benchmarks/work, which takes 53 MB a million fixes.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from itertools import accumulate
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import polars as pl
import psutil

from benchmarks import baselines
from benchmarks.generated.network import mixed_network

ROOT = Path(__file__).parents[1]
WORK, EXAMPLES, SAMPLE = ROOT / "benchmarks/work", ROOT / "examples/simulate", ROOT / "data/raw"
OUT = WORK / "out"
SOURCES = {
    "track": "Heath-Vale.csv",
    "train": "rolling_stock.csv",
    "drivers": "drivers.toml",
    "recording": "recording.toml",
}
DAYS_A_MILLION = 2
SHAPES = {"4 routes": {"copies": 2, "runs": 1600}, "400 routes": {"copies": 200, "runs": 16}}
FLOOR_BYTES = 700_000_000
"""The floor is measured on about 10 million fixes, and scaled beyond."""
MEMORY_EVERY_S = 0.1
STAGES = ("reading", "days", "spans", "runs", "report")


class Cost(NamedTuple):
    seconds: float
    peak_gb: float


class WithheldDay(NamedTuple):
    """The folder `raw` is a copy of `whole` without the files of `day`. Its nights publish into `out`."""

    whole: Path
    day: str
    raw: Path
    out: Path


def railcoast(*arguments: object) -> Cost:
    command = [str(part) for part in (Path(sys.executable).with_name("railcoast"), *arguments)]
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, _resident_bytes(process))
        with suppress(psutil.TimeoutExpired):
            process.wait(MEMORY_EVERY_S)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(time.perf_counter() - started, peak / 1e9)


def _resident_bytes(process: psutil.Process) -> int:
    """Of a process and its helpers together."""
    with suppress(psutil.NoSuchProcess):
        return sum(one.memory_info().rss for one in (process, *process.children()))
    return 0


def generated(**size: int) -> Path:
    raw = WORK / "-".join(f"{count}-{name}" for name, count in size.items())
    if not raw.exists():
        draft = emptied(WORK / "draft")
        options = {name: EXAMPLES / file for name, file in SOURCES.items()} | size
        railcoast("simulate", *(f"--{name}={value}" for name, value in options.items()), "--raw-out", draft)
        timetable_by_day(draft)
        draft.rename(raw)
    return raw


def timetable_by_day(raw: Path) -> None:
    """Each day brings its own plan, as it does its own positions."""
    whole = raw / "timetable.csv"
    day = pl.coalesce("departure", "arrival").str.head(len("2024-03-04"))
    (raw / "timetables").mkdir()
    for (name,), calls in pl.read_csv(whole, infer_schema=False).group_by(day):
        calls.write_csv(raw / "timetables" / f"{name}.csv")
    whole.unlink()


def short_legs(millions: int) -> Path:
    raw = WORK / f"short-legs-{millions}"
    if not raw.exists():
        mixed_network(draft := emptied(WORK / "draft"), millions * 1_000_000)
        draft.rename(raw)
    return raw


def emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    return folder


def linked(raw: Path, *left_out: str, copy: Path = WORK / "raw") -> Path:
    """A copy from which files may be taken away."""
    ignore = shutil.ignore_patterns(*left_out)
    return shutil.copytree(raw, emptied(copy), ignore=ignore, copy_function=os.link)


def without_newest_day(whole: Path) -> WithheldDay:
    day = max(file.name for file in (whole / "gps").iterdir()).partition(".")[0]
    folder = WORK / f"{whole.name}-but-one"
    return WithheldDay(whole, day, linked(whole, f"{day}.*", copy=folder / "raw"), folder / "out")


def add_day(day: str, whole: Path, raw: Path) -> None:
    for file in whole.glob(f"*/{day}.*"):
        (raw / file.relative_to(whole)).hardlink_to(file)


def night(raw: Path, anew: bool = True, out: Path = OUT) -> tuple[Cost, dict]:
    if anew:
        emptied(out)
    os.sync()
    return railcoast("run", "--raw", raw, "--out", out), json.loads((out / "manifest.json").read_text())


def full_night(name: str, raw: Path, movingpandas: float, out: Path = OUT) -> None:
    floor = apart(baselines.floor, _first_files(raw, FLOOR_BYTES))
    cost, manifest = night(raw, out=out)
    fixes, seconds = manifest["rows"]["read"], manifest["seconds"]
    stages = [seconds[stage] for stage in STAGES]
    stages.append(cost.seconds - sum(stages))
    rate = fixes / cost.seconds
    figures = cost.seconds, fixes / floor, floor / rate, rate / movingpandas, cost.peak_gb, *stages
    print(f"| {fixes / 1e6:.1f} M, {name} |", " | ".join(f"{figure:.1f}" for figure in figures), "|", flush=True)


def _first_files(raw: Path, most_bytes: int) -> list[Path]:
    files = sorted((raw / "gps").iterdir())
    totals = accumulate(file.stat().st_size for file in files)
    return [file for file, total in zip(files, totals, strict=True) if total <= most_bytes]


def apart(baseline: Callable[..., float], source: object) -> float:
    """In a process of its own, which gives its memory back."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(baseline, source).result()


def one_more_day(withheld: WithheldDay) -> None:
    """A night with the newest day, and then one with nothing new."""
    add_day(withheld.day, withheld.whole, withheld.raw)
    added, manifest = night(withheld.raw, anew=False, out=withheld.out)
    nothing, _ = night(withheld.raw, anew=False, out=withheld.out)
    emptied(withheld.out)
    print(
        f"One more day on {manifest['rows']['read'] / 1e6:.1f} M: {added.seconds:.1f} s and {added.peak_gb:.1f} GB,",
        f"of which batches {manifest['seconds']['spans']:.1f} s. Nothing new: {nothing.seconds:.1f} s.",
    )


def main() -> None:
    night(SAMPLE)  # compiles
    print(f"The sample: {night(SAMPLE)[0].seconds:.1f} s. --help: {railcoast('--help').seconds:.2f} s")
    movingpandas = apart(
        baselines.movingpandas, min((generated(**SHAPES["4 routes"], days=DAYS_A_MILLION) / "gps").iterdir())
    )
    print(f"MovingPandas: {movingpandas:.0f} fixes a second")
    print("| input | s | floor s | × floor | × MovingPandas | GB |", " | ".join(STAGES), "| the rest |")
    withheld_days = []
    for millions in map(int, sys.argv[1:] or (1, 10, 100)):
        few, many = (generated(**shape, days=millions * DAYS_A_MILLION) for shape in SHAPES.values())
        full_night("4 routes", few, movingpandas)
        emptied(OUT)  # frees the disk for the next night, which has an out folder of its own
        withheld = without_newest_day(many)
        full_night("400 routes", withheld.raw, movingpandas, withheld.out)
        withheld_days.append(withheld)
        if millions == 10:
            full_night("400 routes, no tracks", linked(many, "tracks"), movingpandas)
            full_night("short legs, no tracks", short_legs(millions), movingpandas)
    # A shared host's speed drifts, so the nights whose times are compared run back to back.
    for withheld in withheld_days:
        one_more_day(withheld)


if __name__ == "__main__":
    main()
