"""Each check passes what is plausible, and names what is not."""

from datetime import UTC, date, datetime
from pathlib import Path

import polars as pl
import pytest

from railcoast.pipeline.publish import checks
from railcoast.pipeline.publish.history import extended
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Inputs

INPUTS = Inputs(Path(), Path(), Settings())


def history(*values, parameter="reference_n_per_kg", first_day=1):
    published = [datetime(2024, 3, first_day + day, tzinfo=UTC) for day in range(len(values))]
    columns = {"last_service_date": date(2024, 3, 1), "kind": "consist", "subject": "L3", "parameter": parameter}
    return pl.DataFrame({"published": published, **columns, "value": values})


def run(kept=True, running_time_s=600):
    return {"run_id": ["r"], "kept": [kept], "distance_m": [20_000], "running_time_s": [running_time_s]}


def phases(braking_ms2):
    return {"phase": ["accelerate", "brake"], "mean_accel_ms2": [0.5, braking_ms2]}


def resistance(n_per_kg):
    return {"consist": ["L3", "too few runs"], "reference_n_per_kg": [n_per_kg, None]}


@pytest.mark.parametrize(
    ("check", "good", "bad", "words"),
    [
        (checks.some_runs_are_kept, run(), run(kept=False), "Every run was rejected"),
        (checks.some_runs_are_kept, run(), pl.DataFrame(run()).clear(), "No runs"),
        (checks.speeds_are_those_of_a_train, run(), run(running_time_s=60), "Run r averages 1200 km/h"),
        (checks.accelerations_fit_their_phases, phases(-0.5), phases(0.1), "In 50% of the phases"),
        (checks.accelerations_fit_their_phases, phases(-0.5), phases(-9.0), "In 50% of the phases"),
        (checks.resistance_is_that_of_a_train, resistance(0.03), resistance(0.9), "Consist L3 meets 0.9000"),
        (checks.parameters_hold_still, history(0.03, 0.032), history(0.03, 0.03, 0.09, 0.04), "0.04, where 0.03 is"),
        (checks.parameters_hold_still, history(9.0, 30.0, parameter="b_n_per_ms"), history(0.03, 0.02), "of L3"),
    ],
)
def test_a_check_names_what_is_wrong(check, good, bad, words):
    assert check(pl.LazyFrame(good), INPUTS) == []
    (fault,) = check(pl.LazyFrame(bad), INPUTS)
    assert words in fault


def test_the_history_grows_only_when_a_parameter_changes():
    earlier = history(0.03, 0.04)
    assert extended(earlier, history(0.04, first_day=9)).equals(earlier)
    assert extended(earlier, history(0.03, first_day=9))["value"].to_list() == [0.03, 0.04, 0.03]


def test_a_timetable_needs_listed_stations(tmp_path):
    def faults(source):
        stations = pl.LazyFrame({"station": ["S01"], "name": [None], "source": [source]})
        return checks.stations_are_listed_where_needed(stations, Inputs(tmp_path, tmp_path, Settings()))

    assert faults("found") == []
    header = "train_id,station,arrival,departure\n"
    (tmp_path / "timetable.csv").write_text(header)
    assert faults("found") == []
    (tmp_path / "timetable.csv").write_text(header + "1,Ash,,2024-03-04T10:00:00Z\n")
    assert (faults("listed"), "stations.csv is missing" in faults("found")[0]) == ([], True)
