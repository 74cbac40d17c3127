"""Runs as the UI launches them: with typed config, of some assets only, and with bad settings."""

import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import dagster as dg
import pytest

import railcoast
from railcoast.assets.execution import NO_CONSOLE_LOG
from railcoast.assets.job import JOB
from tests.assets.commands import call, free_port, launch
from tests.incremental.folders import DAYS, assert_same_tables, manifest, tables

pytestmark = pytest.mark.xdist_group("nights")


def failures(result):
    return " ".join(event.step_failure_data.error.message for event in result.get_step_failure_events())


def materialised(result):
    return {event.asset_key.to_user_string() for event in result.get_asset_materialization_events()}


def test_the_folders_typed_in_the_launchpad_are_used(tiny_raw, out, tmp_path):
    job = railcoast.definitions(tmp_path / "usual-raw", tmp_path / "usual-out").resolve_job_def(JOB)
    typed = {"resources": {"railcoast": {"config": {"raw": str(tiny_raw), "out": str(out)}}}}
    job.execute_in_process(NO_CONSOLE_LOG | typed, asset_selection=[dg.AssetKey("stations")])
    assert (out / "stations.parquet").exists()
    assert not (tmp_path / "usual-out").exists()


def test_chosen_days_are_redone_and_one_table_brings_its_siblings_on_record(tiny_raw, published, first_night):
    result = launch(tiny_raw, published, "journeys", "phases", redo_days=[f"{DAYS[0]}..{DAYS[1]}"])
    assert manifest(published)["redone"] == {"files": 0, "days": 2, "spans": 1, "stages": ["journeys", "runs"]}
    assert {"phases", "runs", "fixes", "service_days"} <= materialised(result)
    assert_same_tables(published, first_night)
    assert f"from {DAYS[0]} to {DAYS[-1]}" in failures(launch(tiny_raw, published, "runs", redo_days=["2020-01-01"]))
    assert "is no day" in failures(launch(tiny_raw, published, "runs", redo_days=["yesterday"]))


def test_one_asset_alone_changes_no_other_table(raw, published, first_night):
    (raw / "settings.toml").write_text("[fit]\nmin_runs = 1000\n")
    assert materialised(launch(raw, published, "input_problems")) == {"input_problems"}
    assert materialised(launch(raw, published, "report")) == {"report"}
    assert_same_tables(published, first_night)
    assert not manifest(published)["complete"]


def test_a_mistyped_setting_fails_the_run_and_keeps_the_assets_and_the_schedule(raw, published, first_night):
    (raw / "settings.toml").write_text('[filter]\nlate_depature_s = 1\n[nightly]\ntime = "04:05"\nthreads = 0\n')
    definitions = railcoast.definitions(raw, published)
    assert {key.to_user_string() for key in definitions.resolve_all_asset_keys()} >= tables(first_night).keys()
    assert definitions.resolve_schedule_def("every_night").cron_schedule == "5 4 * * *"
    assert "`filter.late_depature_s`: there is no such key" in failures(launch(raw, published))


@pytest.fixture
def webhook():
    """Its address, and what was posted to it."""
    posted = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            posted.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/secret", posted
        server.shutdown()


def test_a_failed_night_calls_the_command_and_the_webhook_once(raw, published, tmp_path, webhook, capsys):
    (address, posted), log = webhook, tmp_path / "log.json"
    command = [sys.executable, "-c", "import sys; open(sys.argv[1], 'a').write(sys.stdin.read())", str(log)]
    alerts = f'[nightly]\non_failure_command = {json.dumps(command)}\non_failure_url = "{address}"\n'
    (raw / "settings.toml").write_text(alerts)
    assert launch(raw, published, "stations", "input_problems").success
    assert (posted, log.exists()) == ([], False)

    (raw / "settings.toml").write_text(alerts + "[filter]\nlate_depature_s = 1\n")
    assert call(capsys, "run", "--raw", raw, "--out", published)[0] == 2
    assert posted == [json.loads(log.read_text())]
    assert "late_depature_s" in posted[0]["cause"]


def test_an_alert_that_fails_is_named_after_the_nights_own_error(raw, out, tmp_path, capsys):
    command, address = json.dumps([str(tmp_path / "absent")]), f"http://127.0.0.1:{free_port()}"
    (raw / "settings.toml").write_text(
        f'[nightly]\non_failure_command = {command}\non_failure_url = "{address}"\nx = 1'
    )
    code, _, errors = call(capsys, "run", "--raw", raw, "--out", out)
    own, *others = errors.splitlines()
    assert (code, "no such key" in own) == (2, True)
    assert [line.split()[0] for line in others] == ["`nightly.on_failure_command`", "`nightly.on_failure_url`"]
