"""Helper processes give results, errors and their end to the process that started them."""

import logging
import operator
import os
import signal
import subprocess
import sys
from contextlib import closing
from functools import partial

import psutil
import pytest

from railcoast.pipeline.errors import InputError, WorkersError
from railcoast.pipeline.settings.load import load_settings
from railcoast.pipeline.workers.processes import Helper, Processes


def test_results_come_in_order_and_from_both_processes():
    with closing(Processes(2)) as workers:
        assert set(workers.map(operator.call, [os.getpid] * 2)) == {os.getpid()}
        workers.start_helpers()
        assert list(workers.map(partial(operator.mul, 3), range(50))) == list(range(0, 150, 3))
        assert list(workers.map(partial(print, "not an answer"), [1, 2])) == [None, None]
        (helper,) = workers.map(operator.call, [os.getpid])
        with workers.leaving_work_to_helpers():
            assert set(workers.map(operator.call, [os.getpid] * 4)) == {helper}
        slow_pid = partial(eval, "__import__('time').sleep(1) or __import__('os').getpid()")
        assert set(workers.map(slow_pid, [{}, {}])) == {os.getpid(), helper}
    assert helper != os.getpid()
    assert not psutil.pid_exists(helper)


def test_a_helper_imports_a_module_ahead_of_its_work():
    is_imported = partial(eval, "'wave' in __import__('sys').modules")
    with closing(Helper(threads=1)) as helper:
        assert not helper.call(is_imported, {})
        helper.preload("wave")
        assert helper.call(is_imported, {})


def test_what_a_helper_logs_is_logged_here(caplog):
    with closing(Helper(threads=1)) as helper, caplog.at_level(logging.INFO, "railcoast"):
        helper.call(logging.getLogger("railcoast.pipeline.compiled").info, "Compiling")
    assert caplog.record_tuples == [("railcoast.pipeline.compiled", logging.INFO, "Compiling")]


def test_an_error_in_a_helper_is_raised_here_and_the_helper_goes_on(tmp_path):
    (tmp_path / "settings.toml").write_text("timzone = 1")
    with closing(Helper(threads=1)) as helper:
        with pytest.raises(InputError, match="timzone"):
            helper.call(load_settings, tmp_path)
        with pytest.raises(ValueError, match="invalid literal") as raised:
            helper.call(int, "x")
        assert "In a helper process" in raised.value.__notes__[0]
        assert helper.call(int, "4") == 4
        with pytest.raises(WorkersError, match="ended with status -9, perhaps for lack of memory"):
            helper.call(signal.raise_signal, signal.SIGKILL)


def test_a_helper_ends_when_its_night_is_killed():
    script = (
        "import operator, os; from railcoast.pipeline.workers.processes import Helper\n"
        "helper = Helper(1); print(helper.call(operator.call, os.getpid), flush=True); input()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as night:
        helper = psutil.Process(int(night.stdout.readline()))
        night.kill()
    try:
        helper.wait(timeout=10)
    except psutil.TimeoutExpired:  # where nothing reaps orphans
        assert helper.status() == psutil.STATUS_ZOMBIE
