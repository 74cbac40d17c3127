"""The two shared data sets, published once for all tests and all workers. Tests only read these folders."""

import os

import pytest
from filelock import FileLock

from benchmarks.product import MissingDataError
from railcoast.pipeline.workers.tuning import tune_process
from tests.support import missing, publish, shared

tune_process()  # as the command does, which makes the many nights of the tests quicker


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup():
    return (yield from _skipping_without_data())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    return (yield from _skipping_without_data())


def _skipping_without_data():
    try:
        return (yield)
    except MissingDataError as error:
        missing(str(error))


def published_once(name, tmp_path_factory):
    raw = shared(f"data/{name}/raw")
    base = tmp_path_factory.getbasetemp()
    out = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / f"published-{name}"
    with FileLock(out.with_suffix(".lock")):
        if not out.with_suffix(".done").exists():
            publish(raw, out)
            out.with_suffix(".done").touch()
    return out


@pytest.fixture(scope="session")
def corridor(tmp_path_factory):
    return published_once("corridor", tmp_path_factory)


@pytest.fixture(scope="session")
def boston(tmp_path_factory):
    return published_once("boston", tmp_path_factory)
