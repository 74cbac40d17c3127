"""A few seeded trials of the fuzzer for every reader. `benchmarks/fuzz.py` runs many more."""

import pytest

from benchmarks.fuzz import targets, trial
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.positions import read_positions
from railcoast.pipeline.settings import Settings
from tests.ingest.trips import save


@pytest.mark.parametrize("name", targets())
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    """`trial` raises any other error, and checks that every row is used or counted."""
    for number in range(5):
        assert trial(name, number, tmp_path) in ("read", "refused")


@pytest.mark.parametrize(("name", "number"), [("zip", 1_000_450), ("digitraffic trains", 1_000_403)])
def test_rare_damage_is_refused(tmp_path, name, number):
    """A zip member without a name, and a station without a code."""
    assert trial(name, number, tmp_path) == "refused"


def test_digits_of_another_script_are_no_time(tmp_path):
    with pytest.raises(InputError, match="time is missing or unreadable"):
        read_positions(save(tmp_path / "log", "time,lat,lon\n14-3-2024 10:00:0٣,52,5\n"), Settings(timezone="UTC"))
