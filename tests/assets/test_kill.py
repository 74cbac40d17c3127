"""Real runs, ended from outside at several moments, or started side by side."""

import signal
import time

import pytest

from railcoast.assets.run import run
from tests.assets.commands import read_until, start, statuses
from tests.incremental.folders import assert_same_tables, day_file, tables

pytestmark = pytest.mark.xdist_group("nights")

MOMENTS = [("Reading files", 0), ("Publishing tables", 0.05), ("Writing the report", 0.05)]


def test_killed_runs_leave_whole_tables_and_the_next_run_recovers(raw, published, first_night, tmp_path):
    day_file(raw, 0).unlink()
    scratch = run(raw, tmp_path / "scratch").out
    old, new = tables(first_night), tables(scratch)

    def assert_whole():
        found = tables(published)
        assert found.keys() == old.keys()
        assert all(table.height in (old[name].height, new[name].height) for name, table in found.items())
        assert (published / "report/index.html").read_text().rstrip().endswith("</html>")

    with start("run", "--raw", raw, "--out", published) as process:
        read_until(process, "Reading files")
        process.send_signal(signal.SIGINT)
        assert (process.communicate()[1], process.returncode) == ("", 130)
    assert_whole()

    day_file(raw, 1).touch()
    for words, delay_s in MOMENTS:
        with start("run", "--raw", raw, "--out", published) as process:
            read_until(process, words)
            time.sleep(delay_s)
            process.kill()
        assert process.returncode == -signal.SIGKILL
        assert_whole()

    run(raw, published)
    assert_same_tables(published, scratch)
    assert statuses(published)[2:] == [*["FAILURE"] * len(MOMENTS), "SUCCESS"]
    assert not list(published.rglob("*.draft"))


def test_two_runs_at_once_take_turns(tiny_raw, out, first_night):
    with start("run", "--raw", tiny_raw, "--out", out) as first:
        read_until(first, "Reading files")
        first.send_signal(signal.SIGSTOP)
        with start("run", "--raw", tiny_raw, "--out", out) as second:
            try:
                read_until(second, "Waiting for another run")
            finally:
                first.send_signal(signal.SIGCONT)
            read_until(second, "Nothing new")
            assert second.communicate()[1] == first.communicate()[1] == ""
    assert (first.returncode, second.returncode, statuses(out)) == (0, 0, ["SUCCESS", "SUCCESS"])
    assert_same_tables(out, first_night)


def test_a_night_goes_on_when_the_reader_of_its_output_leaves(tiny_raw, out):
    with start("run", "--raw", tiny_raw, "--out", out) as process:
        read_until(process, "Reading files")
        process.stdout.close()
        assert process.stderr.read() == ""
    assert (process.returncode, statuses(out)) == (0, ["SUCCESS"])
