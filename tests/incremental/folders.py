"""A tiny generated raw folder, a night without Dagster, and the comparison of two out folders."""

import json

import polars as pl
from polars.testing import assert_frame_equal

from benchmarks.generated.tracks import LIGHT_TRAINS, generate, make_track
from railcoast.pipeline.incremental.cluster import workers_for
from railcoast.pipeline.incremental.executors import Executor
from railcoast.pipeline.incremental.night import Night
from railcoast.pipeline.settings.load import load_settings
from railcoast.pipeline.workspace import Workspace

DAYS = ["2024-03-04", "2024-03-05", "2024-03-06", "2024-03-07"]
RUNS_A_DAY = 12


def tiny(folder):
    """Four days of six runs each way between A and B, in one file a day."""
    track = make_track(12_000, {0: 60, 500: 140, 11_400: 60})
    options = {"days": len(DAYS), "runs": RUNS_A_DAY // 2, "truth": False, "hindered_share": 0, "jump_share": 0.005}
    return generate(folder, track, trains=LIGHT_TRAINS[:1], coast_km=(5, 8), **options)[0]


def day_file(raw, number):
    return raw / "gps" / f"{DAYS[number]}.csv"


def read_text_table(path):
    return pl.read_csv(path, infer_schema=False)


def night(raw, out, *, scheduler=None, progress=lambda *_: None):
    """Publish the runs and their fixes. Gives the night."""
    workspace, settings = Workspace.at(raw, out), load_settings(raw)
    with workspace.locked(lambda: progress("waiting", 0, 1)), workers_for(workspace, settings, scheduler) as workers:
        tonight = Night(workspace, settings, Executor(workers, progress))
        tonight.publish_stations()
        tonight.publish_runs()
        tonight.close(None)
    return tonight


def tables(out):
    """Every published table but the history, which depends on the nights before."""
    found = {path.stem: pl.read_parquet(path) for path in out.glob("*.parquet") if path.stem != "parameter_history"}
    return found | {"fixes": pl.read_parquet(out / "fixes/**/*.parquet")}


def assert_same_tables(out, expected):
    found, wanted = tables(out), tables(expected)
    assert found.keys() == wanted.keys()
    assert wanted["runs"].height
    for name, table in wanted.items():
        try:
            assert_frame_equal(found[name], table, rel_tol=1e-9, abs_tol=1e-9)
        except AssertionError as error:
            raise AssertionError(f"`{name}` differs: {error}") from None


def manifest(out):
    return json.loads((out / "manifest.json").read_text())


def service_dates(out):
    return sorted(map(str, pl.read_parquet(out / "runs.parquet")["service_date"].unique()))
