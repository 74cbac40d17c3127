"""A night begun by a helper process, while Dagster starts, is the same night."""

import signal
import subprocess
import sys

import psutil
import pytest

from railcoast.pipeline.incremental.head_start import head_start
from railcoast.pipeline.workspace import Workspace
from tests.assets.commands import read_until, start, statuses
from tests.incremental.folders import DAYS, assert_same_tables, manifest

pytestmark = pytest.mark.xdist_group("nights")


def test_the_tables_and_counts_are_those_of_a_night_without_it(tiny_raw, out, first_night):
    with start("run", "--raw", tiny_raw, "--out", out) as process:
        output, errors = process.communicate()
    assert (process.returncode, errors) == (0, "")
    assert output.count("Reading files") == 1
    assert_same_tables(out, first_night)
    assert manifest(out)["redone"] == manifest(first_night)["redone"]


def test_the_step_that_takes_over_is_told_all_progress(tiny_raw, out):
    told = []
    with head_start(Workspace.at(tiny_raw, out), lambda *_: None) as started:
        assert started.take_over(lambda *news: told.append(news)).analysed.batches
    assert [total for task, done, total in told if done == total][:2] == [len(DAYS), len(DAYS)]
    assert not list(out.glob("*.parquet"))


def test_there_is_none_with_nothing_new_or_with_one_thread(tiny_raw, published, raw, out):
    with head_start(Workspace.at(tiny_raw, published), lambda *_: None) as started:
        assert started is None
    (raw / "settings.toml").write_text("[nightly]\nthreads = 1")
    with head_start(Workspace.at(raw, out), lambda *_: None) as started:
        assert started is None


def test_bad_input_met_by_the_helper_fails_the_run_in_dagster_and_alerts(raw, out, tmp_path):
    for path in (raw / "gps").iterdir():
        path.write_bytes(bytes(range(256)))
    alert = [sys.executable, "-c", f"open({str(tmp_path / 'alerted')!r}, 'w')"]
    (raw / "settings.toml").write_text(f"[nightly]\non_failure_command = {alert!r}")
    with start("run", "--raw", raw, "--out", out) as process:
        errors = process.communicate()[1]
    assert process.returncode == 2
    assert "no file has a usable fix" in errors
    assert statuses(out) == ["FAILURE"]
    assert (tmp_path / "alerted").exists()


def test_ctrl_c_leaves_no_helper(tiny_raw, out):
    with start("run", "--raw", tiny_raw, "--out", out) as process:
        read_until(process, "Reading files")
        (helper,) = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        assert (process.communicate()[1], process.returncode) == ("", 130)
    assert not helper.is_running()


def test_an_interrupt_that_a_library_logs_is_not_shown():
    script = """
import logging
from railcoast.cli import main
try:
    main()
finally:
    for error in (KeyboardInterrupt("interrupt"), OSError("fault")):
        logging.getLogger("sqlalchemy.pool").error("closing", exc_info=error)
"""
    errors = subprocess.run([sys.executable, "-c", script, "--version"], capture_output=True, text=True).stderr
    assert errors == "closing\nOSError: fault\n"


def test_the_warm_up_compiles_the_very_versions_that_a_night_needs(tiny_raw, out):
    script = """
import sys
import railcoast
from railcoast.pipeline.classify import coasting_candidates, viterbi
from railcoast.pipeline.incremental.warm_up import warm_up
from railcoast.pipeline.simulate import advice, batch

slowest = viterbi._filter_forwards, coasting_candidates._filter_backwards, batch._drive_all, advice._place_coasting
warm_up()
print([len(function.signatures) for function in slowest])
import dagster  # so that the night starts no helper
railcoast.run(*sys.argv[1:])
print([len(function.signatures) for function in slowest])
"""
    done = subprocess.run([sys.executable, "-c", script, tiny_raw, out], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["[1, 1, 1, 1]"] * 2
