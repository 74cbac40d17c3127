"""Dagster's webserver and daemon for one workspace, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress

from railcoast.assets.history import LOCATION, dagster_home, open_instance
from railcoast.downloads import HOST, download_port
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.settings.load import usable_settings
from railcoast.pipeline.workspace import Workspace

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
DAGSTER_GRACE_S, NIGHT_GRACE_S = 20, 5
"""How long each may take to end by itself once it is interrupted."""
CODE_LOCATION = (
    f"load_from: [python_module: {{module_name: railcoast.assets.definitions, location_name: {LOCATION}}}]\n"
)


def serve(workspace: Workspace, port: int, say: Callable[[str], object]) -> bool:
    """Serve until told to stop. False if Dagster ended by itself."""
    if _is_taken(port):
        raise InputError(f"port {port}", "it is in use", "Choose another with --port")
    if _is_taken(links := download_port(workspace.out, usable_settings(workspace.raw))) or links == port:
        remedy = "Stop the other UI of this out folder, or set `nightly.download_port` in settings.toml"
        raise InputError(f"port {links}", "the downloads need it, but it is in use", remedy)
    stops: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda received, _: stops.append(received))
    say("Starting Dagster...")
    dagster = _start(workspace, port)
    try:
        ready = False
        while not stops and dagster.poll() is None:
            if not ready and (ready := _answers(port)):
                say(f"The UI is at http://{HOST}:{port}. Stop it with Ctrl-C.")
            time.sleep(0.2)
        say("Stopping Dagster...")
    finally:
        _stop(dagster)
    return bool(stops)


def _start(workspace: Workspace, port: int) -> subprocess.Popen[bytes]:
    home = dagster_home(workspace)
    open_instance(home).dispose()  # names a fault in it, which Dagster would show as a traceback
    environment = {
        "DAGSTER_HOME": str(home),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        "PYTHONWARNINGS": "ignore",
        "RAILCOAST_RAW": str(workspace.raw),
        "RAILCOAST_OUT": str(workspace.out),
    }
    locations = workspace.work / "ui" / "workspace.yaml"
    locations.parent.mkdir(parents=True, exist_ok=True)
    locations.write_text(CODE_LOCATION)
    options = ["--workspace", str(locations), "--host", HOST, "--port", str(port), "--log-level", "warning"]
    # Not in the user's folder, where a railcoast.py of theirs would shadow our package.
    return subprocess.Popen(
        [sys.executable, "-m", "dagster", "dev", *options],
        cwd=locations.parent,
        env=os.environ | environment,
        stdin=subprocess.DEVNULL,
        # A process group of its own, on Unix and on Windows, so that it and its children can be ended together.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _stop(dagster: subprocess.Popen[bytes]) -> None:
    """Interrupt Dagster, then the rest of its group, and kill what remains.

    Dagster goes first and ends its webserver, which a second interrupt would cut off amid a request.
    """
    with suppress(OSError, subprocess.TimeoutExpired):
        _interrupt(dagster)
        dagster.wait(DAGSTER_GRACE_S)
    with suppress(OSError):
        _interrupt_the_rest(dagster)
    with suppress(OSError):
        _kill(dagster)
    dagster.wait()


def _interrupt(dagster: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":
        dagster.send_signal(signal.CTRL_BREAK_EVENT)
    else:
        dagster.send_signal(signal.SIGINT)


def _interrupt_the_rest(group: subprocess.Popen[bytes]) -> None:
    """A night under way outlives Dagster. It gets some time to record its end."""
    if sys.platform != "win32":
        os.killpg(group.pid, signal.SIGINT)
        deadline = time.monotonic() + NIGHT_GRACE_S
        while time.monotonic() < deadline:
            os.killpg(group.pid, 0)  # raises once the group is empty
            time.sleep(0.1)


def _kill(group: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":
        if group.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(group.pid)], capture_output=True)
    else:
        os.killpg(group.pid, signal.SIGKILL)


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _is_taken(port: int) -> bool:
    try:
        socket.create_server((HOST, port)).close()
    except OSError:
        return True
    return False
