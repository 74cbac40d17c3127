"""Telling the operator that a night has failed, by the command and the webhook in the settings."""

import json
import os
import subprocess
from http.client import HTTPException
from urllib.request import Request, urlopen

from railcoast.pipeline.settings.nightly import NightlySettings
from railcoast.pipeline.workspace import Workspace

TIMEOUT_S = 30


def send_alerts(settings: NightlySettings, workspace: Workspace, run_id: str, cause: str) -> list[str]:
    """Gives what went wrong in sending, since that must not hide the night's own error."""
    # Chat tools show the field `text`.
    alert = {"text": f"railcoast failed: {cause}", "cause": cause, "dagster_run": run_id, "out": str(workspace.out)}
    body = json.dumps(alert).encode()
    faults = []
    if settings.on_failure_command:
        try:
            _call(settings.on_failure_command, body, alert["text"])
        except (OSError, ValueError, subprocess.SubprocessError) as error:
            faults.append(f"`nightly.on_failure_command` failed too: {error}")
    if settings.on_failure_url:
        try:
            _post(settings.on_failure_url, body)
        except (OSError, ValueError, HTTPException) as error:
            faults.append(f"`nightly.on_failure_url` failed too: {error}")
    return faults


def _call(command: tuple[str, ...], body: bytes, text: str) -> None:
    """The message quotes users' files, so it is never part of the command line."""
    environment = os.environ | {"RAILCOAST_FAILURE": text.replace("\0", "")}
    subprocess.run(command, input=body, env=environment, timeout=TIMEOUT_S, check=True)


def _post(url: str, body: bytes) -> None:
    with urlopen(Request(url, body, {"Content-Type": "application/json"}), timeout=TIMEOUT_S):
        pass
