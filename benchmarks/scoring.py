"""A night's analysis without Dagster and the report, and the shared scorer's figures for it."""

import runpy
import shutil

import polars as pl
from polars import col

from benchmarks.product import shared
from railcoast.assets import filter, fit
from railcoast.assets.steps import step_of
from railcoast.pipeline.incremental.executors import Executor
from railcoast.pipeline.incremental.night import Night
from railcoast.pipeline.settings.load import load_settings
from railcoast.pipeline.tables.runs import Runs
from railcoast.pipeline.workers import Threads
from railcoast.pipeline.workspace import Workspace


def analyse(raw, out=None, assets=(fit.resistance, filter.restrictions)):
    """Publish runs, phases and the tables of `assets`, by default beside the raw folder."""
    workspace = Workspace.at(raw, out or raw.with_name("out"))
    with workspace.locked(on_wait=print):
        night = Night(workspace, load_settings(raw), Executor(Threads(1), lambda *_: None))
        night.publish_stations()
        night.publish_runs()
        for asset in assets:
            night.publish_step(step_of(asset))
    return workspace.out


def copy_of(name, folder, without=(), settings=""):
    """A shared set's raw folder with some files left out or settings added, and its truth."""
    raw = folder / "raw"
    for source in shared(f"data/{name}/raw").rglob("*.*"):
        path = source.relative_to(shared(f"data/{name}/raw"))
        if path.parts[0] not in without:
            (raw / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, raw / path)
    with (raw / "settings.toml").open("a") as file:
        file.write(settings)
    return raw, shared(f"data/{name}/truth")


def styles_of_thinned_boston(folder, whole=None):
    """Each run that has a style, beside its style from only the even fixes, and from only the odd ones."""
    raw, _ = copy_of("boston", folder)
    runs = Runs.load(whole or analyse(raw, assets=())).drop_nulls("style")
    fixes = pl.read_parquet(raw / "gps").unique(["vehicle_id", "vehicle_timestamp"]).sort("vehicle_timestamp")
    shutil.rmtree(raw / "gps")
    halves = []
    for half in (0, 1):
        thinned = fixes.filter(pl.int_range(pl.len()).over("vehicle_id") % 2 == half)
        thinned.write_parquet(raw / "gps/half.parquet", mkdir=True)
        halves.append(Runs.load(analyse(raw, assets=())))
    both = runs.join(pl.concat(halves), on=["train_id", "route"], suffix="_thinned")
    same_run = (col("departure") - col("departure_thinned")).abs() < pl.duration(minutes=2)
    return both.filter(same_run).select("style", "style_thinned")


def figures(truth, out, *groups):
    """Each as its name, its value, ">=" or "<=", and its target."""
    return runpy.run_path(shared("tools/score.py"))["measure"](truth, out, list(groups))


def shortfalls(truth, out, *groups, targets=None):
    """The figures that miss their target. `targets` replaces those whose name contains a key."""
    short = {}
    found = list(figures(truth, out, *groups))
    if not found:
        raise ValueError(f"the scorer gave no figures for {groups}")
    for name, value, relation, target in found:
        target = next((other for part, other in (targets or {}).items() if part in name), target)
        if value is None or not (value >= target if relation == ">=" else value <= target):
            short[name] = value
    return short
