"""A few seeded trials of the fuzzer for every reader. `python -m benchmarks.fuzz` runs many more."""

import pytest

from benchmarks.fuzz.trials import outcome_of, targets, trial, write
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.positions import read_positions
from railcoast.pipeline.settings import Settings
from tests.ingest.trips import save, zipped


@pytest.mark.parametrize("name", targets())
def test_the_sound_files_are_read(tmp_path, name):
    """Else every trial would end at the same refusal."""
    write(targets()[name].files, tmp_path)
    assert outcome_of(targets()[name], tmp_path) == "read"


@pytest.mark.parametrize("name", targets())
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    """`trial` raises any other error, and checks that every row is used or counted."""
    for number in range(5):
        assert trial(name, number, tmp_path) in ("read", "refused")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,lat,lon\n14-3-2024 10:00:0٣,52,5\n", "time is missing or unreadable"),
        (zipped(name="text").replace(b"name", b"\0ame"), "damaged|no column"),
        (zipped(**{"xl/workbook.xml": "", "xl/worksheets/1.xml": "<a/>"})[:-22] + bytes(22), "damaged"),
        (b"\n\x05\n\x032.0" + b"\x12\x00" * 2_000_001, "limit of 2,000,000 entities"),
        ("time,lat,lon," + "é" * 100_000 + "\n0,52,5,x,y\n", "no row of column names ends within"),
    ],
    ids=[
        "digits of another script",
        "zip member without a name",
        "workbook without its end",
        "flood of entities",
        "endless header",
    ],
)
def test_rare_damage_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_positions(save(tmp_path / "log", content), Settings(timezone="UTC"))
