import pytest

from railcoast.pipeline.incremental.executors import in_groups


def weights_of(groups):
    return [sum(group) for group in groups]


def test_groups_keep_the_order_and_the_limit():
    assert in_groups([2, 2, 9, 1, 3, 1], float, limit=4) == [[2, 2], [9], [1, 3], [1]]
    assert in_groups([], float, limit=4) == []


@pytest.mark.parametrize(("workers", "expected"), [(1, [8, 8, 8, 8]), (2, [8, 8, 8, 4, 2, 1, 1])])
def test_groups_for_several_workers_shrink_towards_the_end(workers, expected):
    assert weights_of(in_groups([1] * 32, float, limit=8, worker_count=workers)) == expected
