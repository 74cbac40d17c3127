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
    assert all(500 <= sum(day.runs for day in batch) < 2 * 500 + 80 for batch in batches)


def test_a_new_day_leaves_all_but_the_last_batches_alone():
    year = days([40] * 400)
    for length in range(360, 400):
        before, after = divide(year[:length], 500), divide(year[: length + 1], 500)
        assert sum(len(batch) for batch in after if batch not in before) <= 52


def test_few_runs_are_one_batch_unless_their_fixes_are_many():
    assert len(divide(days([3] * 10), 500)) == 1
    assert len(divide(days([3] * 10, fixes=BATCH_FIXES), 500)) == 10
