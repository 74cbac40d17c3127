from threading import Event

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from railcoast.pipeline.publish.ledger import Draft, Record
from railcoast.pipeline.publish.writing import BrokenTableError, in_chunks, read_ahead, write_in_chunks
from railcoast.pipeline.tables.base import Table, count, text


class Platforms(Table):
    """One platform."""

    name = text("Its name.", primary_key=True)
    length_m = count("Its length, in m.")


def write(folder, *rows):
    draft = Draft(folder, Record(key=""))
    parts = (pl.DataFrame([row], schema=["name", "length_m"], orient="row") for row in rows)
    write_in_chunks(draft, Platforms, in_chunks(parts, rows=2))
    return draft.record.tables["platforms"]


@pytest.mark.parametrize("rows", [[], [("c", 1), ("a", 2), ("b", 3)]])
def test_a_table_written_in_chunks_is_that_written_whole(tmp_path, rows):
    assert write(tmp_path, *rows).rows == len(rows)
    whole = tmp_path / "whole.parquet"
    expected = Platforms.write(pl.DataFrame(rows, schema=["name", "length_m"], orient="row"), whole)
    assert_frame_equal(Platforms.load(tmp_path), expected)
    assert pl.read_parquet_metadata(Platforms.path(tmp_path)) == pl.read_parquet_metadata(whole)


@pytest.mark.parametrize(("last", "reason"), [(("c", -1), "length_m"), (("a", 3), "two rows have the same name")])
def test_a_fault_in_a_later_chunk_is_found(tmp_path, last, reason):
    with pytest.raises(BrokenTableError, match=reason):
        write(tmp_path, ("a", 1), ("b", 2), last)


def test_exactly_one_chunk_is_read_ahead():
    read = [Event() for _ in range(3)]

    def chunks():
        for number, event in enumerate(read):
            event.set()
            yield number

    ahead = read_ahead(chunks())
    assert next(ahead) == 0
    assert read[1].wait(60)
    assert not read[2].wait(0.1)
    assert list(ahead) == [1, 2]


def test_an_error_in_reading_ahead_comes_after_the_chunks_before_it():
    ahead = read_ahead(1 / number for number in (2, 0))
    assert next(ahead) == 0.5
    with pytest.raises(ZeroDivisionError):
        next(ahead)
