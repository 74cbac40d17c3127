import numpy as np
import polars as pl

from benchmarks.generated.runs import runs
from railcoast.pipeline.publish.fix_files import fix_files, scan_fixes, write_fix_file
from railcoast.pipeline.report.route import data
from railcoast.pipeline.report.route.page import render_route
from railcoast.pipeline.report.route.sample import FEWEST_RUNS, MOST_FIXES_PER_RUN, POOL_FACTOR, choose_runs, pack_fixes
from railcoast.pipeline.report.summaries import route_summaries
from tests.report import generated


def test_a_sample_keeps_the_shares_and_every_kind_of_run():
    reasons = [["hindered"] if number % 4 == 0 else [] for number in range(1000)]
    reasons[990] = ["coverage"]
    every = runs(1000, reject_reasons=reasons, style=["green"] * 997 + ["sporty", "green", "green"])
    chosen = choose_runs(every.lazy(), FEWEST_RUNS)
    kinds = dict(chosen["kind"].value_counts().rows())
    assert chosen.height == FEWEST_RUNS
    assert (kinds["coverage"], kinds["sporty"]) == (1, 1)
    assert 6 <= kinds["hindered"] <= 8
    assert chosen["departure"].min() >= every["departure"][-POOL_FACTOR * FEWEST_RUNS]


def test_the_typical_run_is_the_kept_one_with_the_median_time():
    every = runs(120, running_time_s=1000.0 + np.arange(120), reject_reasons=[[]] * 41 + [["hindered"]] * 79)
    assert choose_runs(every.lazy(), FEWEST_RUNS).filter("typical")["running_time_s"].to_list() == [1020]


def test_a_dense_run_is_thinned_but_keeps_its_ends(tmp_path):
    one = generated.runs(1, 1)
    generated.publish(tmp_path, one, fixes_per_run=3000)
    packed = pack_fixes(fix_files(tmp_path), choose_runs(one.lazy(), 1))["0-B"]
    assert packed["km"].size == MOST_FIXES_PER_RUN
    assert packed["km"][[0, -1]].round(1).tolist() == [0, 37]


def test_only_the_files_with_a_wanted_route_and_time_are_read(tmp_path):
    generated.publish(tmp_path / "whole", generated.runs(2, 10), fixes_per_run=5)
    fixes = scan_fixes(fix_files(tmp_path / "whole")).collect()
    own = fixes.filter(route="0-B")
    parts = {"early": own[:25], "late": own[25:], "other": fixes.filter(pl.col("route") != "0-B")}
    for name, part in parts.items():
        write_fix_file(part, tmp_path / f"fixes/{name}.parquet")
    assert scan_fixes(fix_files(tmp_path), since={"0-B": own["time"][25]}).collect().equals(parts["late"])
    assert scan_fixes(fix_files(tmp_path), since={"0-B": own["time"][24]}).collect().equals(own)


def test_routes_read_in_batches_give_the_same_pages(tmp_path, monkeypatch):
    inputs = generated.publish(tmp_path, generated.runs(3, 40), fixes_per_run=10)

    def pages():
        return [
            render_route(route, []) for route in data.read_routes(inputs, route_summaries(inputs), fix_files(tmp_path))
        ]

    together = pages()
    monkeypatch.setattr(data, "BATCH_ROWS", 1)
    assert len(together) == 3
    assert pages() == together
