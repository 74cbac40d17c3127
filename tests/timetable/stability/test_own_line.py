"""A slow and a fast line on one route each get their own measured times, or none."""

import pytest

from railcoast.pipeline.tables.line_times import LineProcessTimes
from tests.timetable.feed.feeds import write_times
from tests.timetable.stability.networks import LINES, analysed, of_kind, said

TWO_LINES = LINES + "Fast,A,,0\nFast,B,7,\nSlow,A,,10\nSlow,B,20.5,\n"
ASSUMED = [(400, "assumed"), (600, "assumed")]


def minimums(folder, *measured, by_line=True, lines=TWO_LINES):
    out = write_times(folder / "out", *((line, "run", "A", "B", *times) for line, *times in measured))
    if not by_line:
        LineProcessTimes.path(out).unlink()
    result = analysed(folder, lines, process_times=out)
    return of_kind(result, "run", "minimum_s", "basis"), said(result)


@pytest.mark.parametrize(
    "measured",
    [(("Fast", None, 350.0), ("Slow", None, 615.0)), (("x", 420.0, 350.0), ("y", 630.0, 615.0))],
    ids=["by name", "by planned time"],
)
def test_each_line_gets_its_own_times(tmp_path, measured):
    assert minimums(tmp_path, *measured)[0] == [(350, "measured"), (615, "measured")]


def test_a_line_with_too_few_runs_does_not_borrow_the_others(tmp_path):
    runs, words = minimums(tmp_path, ("Fast", 420.0, 350.0), ("Slow", 630.0, None))
    assert runs == [(350, "measured"), (600, "assumed")]
    assert "Measured times are not used for A–B (Slow)" in words


def test_pooled_times_are_not_used_where_the_timetables_lines_differ(tmp_path):
    assert minimums(tmp_path, ("all", 525.0, 350.0), by_line=False)[0] == ASSUMED


def test_pooled_times_are_not_used_where_the_measured_lines_differ(tmp_path):
    runs, _ = minimums(tmp_path, ("x", None, 350.0), ("y", None, 615.0), lines=LINES + "New,A,,0\nNew,B,7,\n")
    assert runs == ASSUMED[:1]
