"""Calling the command, and reading Dagster's history."""

import socket
import subprocess
import sys
from pathlib import Path

import dagster as dg
import pytest

import railcoast
from railcoast.assets.execution import NO_CONSOLE_LOG
from railcoast.assets.history import open_instance
from railcoast.assets.job import JOB
from railcoast.cli import main


def call(capsys, *arguments):
    """Run the command in this process. Gives its exit code, output and errors."""
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ended:
        patch.setattr(sys, "argv", ["railcoast", *map(str, arguments)])
        main()
    return ended.value.code, *capsys.readouterr()


def launch(raw, out, *assets, **config):
    """Run the job, or some of its assets, as the UI does."""
    job = railcoast.definitions(raw, out).resolve_job_def(JOB)
    typed = {"resources": {"railcoast": {"config": {"raw": str(raw), "out": str(out), **config}}}}
    selection = list(map(dg.AssetKey, assets)) or None
    return job.execute_in_process(NO_CONSOLE_LOG | typed, asset_selection=selection, raise_on_error=False)


def start(*arguments, **options):
    command = [Path(sys.executable).with_name("railcoast"), *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def read_until(process, words):
    if not any(words in line for line in process.stdout):
        pytest.fail(f"ended before saying {words!r}: {process.stderr.read()}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def history(out):
    return open_instance(out / ".railcoast/dagster")


def statuses(out):
    """Of the runs in the history, oldest first."""
    with history(out) as instance:
        return [run.status.value for run in instance.get_runs(ascending=True)]


def latest_metadata(out):
    """By the asset's name."""
    with history(out) as instance:
        events = instance.get_latest_materialization_events(instance.get_asset_keys())
    return {key.to_user_string(): event.asset_materialization.metadata for key, event in events.items() if event}
