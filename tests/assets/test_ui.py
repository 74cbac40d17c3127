"""`railcoast ui`, used in Chromium as an analyst would."""

import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from unittest.mock import Mock
from urllib.request import Request, urlopen

import polars as pl
import psutil
import pytest
from playwright.sync_api import expect

from railcoast import ui
from tests.assets.commands import call, free_port, history, read_until, start
from tests.incremental.folders import read_text_table
from tests.releases.stored import unpack
from tests.support import browser

pytestmark = pytest.mark.xdist_group("ui")

PATIENCE_S = 240
NAMES = {"A": "<script>alert(1)</script>", "B": "=1+1 **B** <img src=x>"}


@contextmanager
def serving(raw, out):
    """The UI's address. Ends it with Ctrl-C, and sees that nothing stays behind."""
    port = free_port()
    with start("ui", "--raw", raw, "--out", out, "--port", port, cwd=raw.parent) as process:
        try:
            read_until(process, "The UI is at")
            yield f"http://127.0.0.1:{port}"
            family = psutil.Process(process.pid).children(recursive=True)
            listening = {link.laddr.ip for one in family for link in links_of(one) if link.status == "LISTEN"}
        finally:
            process.send_signal(signal.SIGINT)
            errors = process.communicate()[1]
    assert listening == {"127.0.0.1"}
    assert process.returncode == 0
    assert "Traceback" not in errors
    assert all(left.status() == psutil.STATUS_ZOMBIE for left in psutil.wait_procs(family, timeout=10)[1])


def links_of(process):
    try:
        return process.net_connections()
    except psutil.NoSuchProcess:
        return []


def ask(address, query):
    request = Request(f"{address}/graphql", json.dumps({"query": query}).encode(), {"Content-Type": "application/json"})
    with urlopen(request) as response:
        return json.load(response)["data"]


def finished_runs(address, count):
    """The statuses of the runs, once that many have ended."""
    for _ in range(PATIENCE_S):
        runs = ask(address, "{runsOrError {... on Runs {results {status endTime}}}}")["runsOrError"]["results"]
        if sum(run["endTime"] is not None for run in runs) >= count:
            return [run["status"] for run in runs]
        time.sleep(1)
    pytest.fail(f"the runs did not end: {runs}")


def test_an_analyst_starts_the_schedule_materialises_and_downloads(raw, published, first_night):
    for name in ("stations.csv", "timetable.csv"):
        read_text_table(raw / name).with_columns(pl.col("station").replace(NAMES)).write_csv(raw / name)
    pl.read_csv(raw / "rolling_stock.csv").with_columns(pl.col("mass_kg") * 1.05).write_csv(raw / "rolling_stock.csv")
    (raw.parent / "railcoast.py").write_text("raise SystemExit('a file of the user was imported')")

    with serving(raw, published) as address, browser() as chromium:
        page = chromium.new_page(viewport={"width": 1400, "height": 1000})
        page.set_default_timeout(PATIENCE_S * 1000)
        page.goto(address)
        page.get_by_text("nightly", exact=True).first.wait_for()  # the run of `railcoast run`

        page.get_by_role("link", name="Automation").click()
        switch = page.get_by_role("checkbox").nth(2)  # after the two that select rows
        switch.locator("..").click()
        expect(switch).to_be_checked(timeout=PATIENCE_S * 1000)

        page.get_by_text("Lineage", exact=True).click()
        for group in ("ingest", "filter", "classify", "fit", "simulate", "report"):
            page.get_by_text(group, exact=True).first.wait_for()
        page.get_by_role("button", name="Materialize all").click()
        assert finished_runs(address, 2) == ["SUCCESS", "SUCCESS"]

        page.goto(f"{address}/assets/resistance")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download resistance.parquet").click()
        content = download.value.path().read_bytes()
        assert content == (published / "resistance.parquet").read_bytes()
        assert content != (first_night / "resistance.parquet").read_bytes()
        page.get_by_text("Show Markdown").click()
        assert page.get_by_alt_text("resistance").evaluate("async image => (await image.decode(), image.width)") > 100

        page.goto(f"{address}/assets/stations")
        for name in NAMES.values():
            page.get_by_role("cell", name=name, exact=True).first.wait_for()

        page.goto(f"{address}/assets/report")
        page.goto(page.get_by_role("link", name="Open the report").get_attribute("href"))
        page.get_by_text(NAMES["A"]).first.wait_for(state="attached")


def without_a_night_due(raw, out):
    """Whatever the date and time. Dagster would make up for the last night that the stored schedule has missed."""
    now = datetime.now(UTC)
    (raw / "settings.toml").write_text(f'[nightly]\ntime = "{now + timedelta(hours=12):%H:%M}"')
    with history(out) as instance:
        (state,) = instance.all_instigator_state()
        since_now = state.instigator_data._replace(start_timestamp=now.timestamp())
        instance.update_instigator_state(state.with_data(since_now))


def test_the_ui_shows_the_runs_and_the_schedule_of_the_first_release(tmp_path):
    raw, out = unpack(tmp_path)
    without_a_night_due(raw, out)
    with serving(raw, out) as address:
        assert finished_runs(address, 2) == ["SUCCESS", "SUCCESS"]
        query = "{repositoriesOrError {... on RepositoryConnection {nodes {schedules {scheduleState {status}}}}}}"
        (location,) = ask(address, query)["repositoriesOrError"]["nodes"]
        assert location["schedules"] == [{"scheduleState": {"status": "RUNNING"}}]


def test_dagster_is_stopped_first_and_a_night_then_gets_time_to_end(tmp_path):
    (script := tmp_path / "member.py").write_text("""
import signal, subprocess, sys, time
name = sys.argv[1]
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
if name == "dagster":
    subprocess.Popen([sys.executable, __file__, "night"])
else:
    print("ready", flush=True)
signal.sigwait([signal.SIGINT])
print(name, "is interrupted", flush=True)
time.sleep(0.3)
print(name, "ends", flush=True)
""")
    command = [sys.executable, script, "dagster"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as dagster:
        assert dagster.stdout.readline() == "ready\n"
        ui._stop(dagster)
        told = dagster.stdout.read().splitlines()
    assert told == ["dagster is interrupted", "dagster ends", "night is interrupted", "night ends"]


def test_stopping_needs_no_call_that_windows_lacks(monkeypatch):
    monkeypatch.setattr(ui.sys, "platform", "win32")
    monkeypatch.setattr(signal, "CTRL_BREAK_EVENT", 1, raising=False)
    monkeypatch.delattr(ui.os, "killpg")
    ui._stop(dagster := Mock(spec=["send_signal", "wait", "poll"]))
    dagster.send_signal.assert_called_once_with(1)


def test_a_port_in_use_is_named(raw, out, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        code, _, errors = call(capsys, "ui", "--raw", raw, "--out", out, "--port", port)
    assert (code, errors) == (2, f"error: port {port}: it is in use. Choose another with --port.\n")
