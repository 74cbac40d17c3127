from datetime import date, timedelta

import numpy as np
import pytest

from railcoast.pipeline.incremental.batching import BATCH_FIXES, TrackDay, divide


def days(runs, fixes=100):
    return [TrackDay(date(2023, 1, 1) + timedelta(number), "", 0, count, 0, fixes) for number, count in enumerate(runs)]


@pytest.mark.parametrize("seed", range(5))
def test_batches_hold_every_day_once_and_enough_runs_each(seed):
    year = days(np.random.default_rng(seed).integers(1, 80, 365))
    batches = divide(year, 500)
    assert [day for batch in batches for day in batch] == year
    runs = [sum(day.runs for day in batch) for batch in batches]
    assert all(500 <= count < 2 * 500 + 80 for count in runs[:-1])
    assert runs[-1] >= 500 / 3


def test_on_a_quiet_track_a_new_day_mostly_redoes_under_a_month():
    year = days([32] * 400)
    redone = [len(divide(year[:length], 1500)[-1]) for length in range(100, 400)]
    assert (min(redone), np.median(redone), max(redone)) == (16, 23, 31)


def test_a_new_day_leaves_all_but_the_last_batches_alone():
    year = days([40] * 400)
    for length in range(360, 400):
        before, after = divide(year[:length], 500), divide(year[: length + 1], 500)
        assert sum(len(batch) for batch in after if batch not in before) <= 52


def test_few_runs_are_one_batch_unless_their_fixes_are_many():
    assert len(divide(days([3] * 10), 500)) == 1
    assert len(divide(days([3] * 10, fixes=BATCH_FIXES), 500)) == 10
