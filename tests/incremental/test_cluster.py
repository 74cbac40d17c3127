"""A real dask scheduler with two worker processes, on loopback."""

import json
import subprocess
import sys
import time

import pytest

import railcoast
from railcoast.pipeline import shares
from railcoast.pipeline.errors import WorkersError
from railcoast.pipeline.export import network
from railcoast.pipeline.incremental import cluster, executors
from tests.incremental.folders import assert_same_tables, night

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path):
    """Starts a dask process, and ends it after the test."""
    started = []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        started.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
        return started[-1]

    yield start
    for process in started:
        end(process)


def end(process):
    process.kill()
    process.wait()


def address_in(path):
    for _ in range(1200):
        if path.exists() and path.read_text().endswith("}"):
            return json.loads(path.read_text())["address"]
        time.sleep(0.1)
    pytest.fail("the scheduler did not start")


@pytest.mark.parametrize("limit", [(cluster, "BYTES_FOR_PROCESSES"), (executors, "UNITS_FOR_PROCESSES")])
def test_helper_processes_give_the_tables_of_threads(limit, raw, tiny_runs, tmp_path, monkeypatch):
    assert not night(raw, tmp_path / "little").executor.workers.helpers
    monkeypatch.setattr(*limit, 2)
    assert night(raw, tmp_path / "out").executor.workers.helpers
    assert_same_tables(tmp_path / "out", tiny_runs)


def test_a_cluster_shares_out_the_routes_of_a_whole_night(raw, tmp_path, dask, monkeypatch):
    from distributed import Client

    monkeypatch.setattr(shares, "MOST_ROUTES", 1)
    monkeypatch.setattr(network, "ROUTES_A_UNIT", 1)
    dask("scheduler", "--port", 0, "--scheduler-file", tmp_path / "scheduler.json")
    address = address_in(tmp_path / "scheduler.json")
    worker = dask("worker", address, "--nthreads", 2, "--no-nanny")
    railcoast.run(raw, tmp_path / "local")
    shared_out, real_map = [], cluster.Cluster.map

    def noting_map(self, work, units):
        shared_out.extend([repr(work)] * len(units))
        return real_map(self, work, units)

    monkeypatch.setattr(cluster.Cluster, "map", noting_map)
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=120)
        railcoast.run(raw, tmp_path / "shared", scheduler=address)
        (executed,) = client.run(lambda dask_worker: dask_worker.state.executed_count).values()
    end(worker)
    assert executed >= len(shared_out)
    for work in ("function driver_types", "_at_stations", "_simulate_share", "_edges_and_net", "_write_route_pages"):
        assert sum(work in unit for unit in shared_out) == 2, work
    assert_same_tables(tmp_path / "shared", tmp_path / "local")
    for name in ("export/sumo.zip", "export/railtoolkit.zip"):
        assert (tmp_path / "shared" / name).read_bytes() == (tmp_path / "local" / name).read_bytes()


def test_a_cluster_gives_the_local_tables_and_says_when_it_cannot(raw, tiny_runs, tmp_path, dask, monkeypatch):
    from distributed import Client

    scheduler = dask("scheduler", "--port", 0, "--scheduler-file", tmp_path / "scheduler.json")
    address = address_in(tmp_path / "scheduler.json")
    workers = []

    def scale_up(*_):
        """Only once there is work, as an adaptive cluster does."""
        while len(workers) < 2:
            workers.append(dask("worker", address, "--nthreads", 1, "--no-nanny"))
        client.wait_for_workers(2, timeout=120)

    with Client(address, set_as_default=False) as client:
        night(raw, tmp_path / "both", scheduler=address, progress=scale_up)
        tasks_done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert min(tasks_done.values()) > 0
    assert_same_tables(tmp_path / "both", tiny_runs)

    def ending(process, days_done):
        return lambda task, done, _: (task, done) == ("days", days_done) and end(process)

    (raw / "settings.toml").write_text(f'[nightly]\nscheduler = "{address}"\n')
    night(raw, tmp_path / "one killed", progress=ending(workers[0], days_done=1))
    assert workers[0].poll() is not None
    assert_same_tables(tmp_path / "one killed", tiny_runs)

    (raw / "settings.toml").write_text(f'[nightly]\nscheduler = "{address}"\nworker_wait_s = 0.5\n')
    with pytest.raises(WorkersError, match="it has no workers"):
        night(raw, tmp_path / "all killed", progress=ending(workers[1], days_done=0))

    monkeypatch.setattr(cluster, "_wait_for_a_worker", lambda client, *_: client.nthreads())
    with pytest.raises(WorkersError, match="the connection was lost"):
        night(raw, tmp_path / "all killed", progress=ending(scheduler, days_done=0))

    with pytest.raises(WorkersError, match=f"scheduler {address}: cannot connect"):
        night(raw, tmp_path / "no scheduler")
