"""Flow times, spreads and connections, on invented trains."""

import numpy as np
import polars as pl
import pytest

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.timetable.public.flow import flow_times
from railcoast.pipeline.timetable.public.tool import derive_public_timetable
from tests.support import shared
from tests.timetable.stability.networks import LINES, measured, said, write

WORKING = "point,event,working_s,minimum_s\n"
RUN = WORKING + "A,departure,0,\nB,arrival,600,570\n"


def derived(folder, working, settings="", **options):
    return derive_public_timetable(write(folder, working_csv=working, public_toml=settings), **options)


@pytest.mark.parametrize(("whole_minutes", "step_s"), [(False, 6), (True, 60)])
def test_flow_times_keep_the_total_and_stay_at_the_minimum_through_the_bottleneck(whole_minutes, step_s):
    for seed in range(100):
        rng = np.random.default_rng(seed)
        minimum_s = np.append(0, rng.integers(20, 600, 7))
        base_s = np.cumsum(60 * np.ceil(minimum_s * rng.uniform(1, 1.3, 8) / 60))
        leaves = rng.integers(1, 7)
        rows = pl.DataFrame({"base_s": base_s, "minimum_s": minimum_s, "bottleneck": np.arange(8) == leaves})
        times_s = flow_times(rows.with_columns(train=0, fixed_s=None, not_before_s=None), whole_minutes).to_numpy()
        assert (times_s % step_s == 0).all()
        assert (np.abs(times_s - np.cumsum(minimum_s))[: leaves + 1] <= step_s / 2).all()
        assert (times_s[leaves + 1 :] == base_s[leaves + 1 :]).all()


def test_constraints_that_overrun_the_base_timetable_are_reported(tmp_path):
    rows = "point,event,base_s,minimum_s,not_before_s\nA,departure,0,,\nP,pass,300,280,420\nB,arrival,600,270,\n"
    outcome = derived(tmp_path, rows, 'bottleneck = ["P"]')
    assert outcome["timetable"]["working_s"].to_list() == [0, 420, 690]
    assert "overrun by 1.5 min at B" in said(outcome)


def test_measured_delays_set_the_window_and_the_punctuality(tmp_path):
    delays_s = [-30.0, 0, 30, 60, 90, 120, 180, 240, 330]
    times = measured(tmp_path, ("run", "A", "B", 540.0, 580.0, delays_s))
    rows = derived(tmp_path, RUN.replace(",0,", ",60,"), process_times=times)["timetable"]
    assert rows["window_s", "pragmatic_s"].rows() == [(0, 60), (600 + 180, 600)]
    assert rows["minimum_s", "basis", "spread", "punctuality"].row(1) == (540, "measured", "measured", 0.7)
    assert rows["punctuality_given_up"][1] > 0.2
    modest = derived(tmp_path, RUN, "share = 0.8", process_times=times, rule="window")["timetable"]
    assert modest["public_s", "punctuality"].row(1) == (660, 0.8)


def test_process_times_of_other_stations_are_said_to_be_unused(tmp_path):
    for origin, unused in ("A", False), ("Z", True):
        times = measured(tmp_path, ("run", origin, "B", 540.0, 580.0, [0.0] * 9))
        assert derived(tmp_path, RUN, process_times=times).findings[-1].startswith("No measured time fits") == unused


def test_the_first_station_after_the_bottleneck_publishes_its_departure_as_arrival(tmp_path):
    calls = "".join(
        f"{at},arrival,{600 * n},500\n{at},departure,{600 * n + 120},30\n" for n, at in enumerate("BCDE", 1)
    )
    rows = derived(tmp_path, f"{WORKING}A,departure,0,\n{calls}", 'bottleneck = ["C"]')["timetable"]
    assert rows.filter(event="arrival")["public_s"].to_list() == [600, 1320, 1920, 2400]


@pytest.mark.parametrize(("settings", "promised"), [("", True), ("entry_window_s = 240", False)])
def test_connections_are_promised_from_the_latest_arrival(tmp_path, settings, promised):
    write(tmp_path, lines_csv=LINES + "S,A,,49\nS,B,59,\nT,B,,1\nT,C,11,\n", public_toml=settings)
    connections = derive_public_timetable(tmp_path)["public_connections"]
    assert connections["point", "working_gap_s", "promised"].rows() == [("B", 120, promised)]


def test_a_periodic_timetable_with_a_bottleneck_is_the_base(tmp_path):
    write(tmp_path, lines_csv=LINES + "S,A,,0\nS,B,21,23\nS,C,40,\n", public_toml='bottleneck = ["B"]')
    assert derive_public_timetable(tmp_path)["timetable"]["working_s"].to_list() == [0, 1200, 1230, 2400]


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        (WORKING, "", "no rows"),
        (RUN.replace("arrival", "halt"), "", "row 3: 'halt' is no event"),
        (RUN.replace("570", ""), "", "row 3: .* has no minimum"),
        (RUN.replace("600", ""), "", "row 3: `working_s` is empty"),
        (RUN + "B,departure,500,30\n", "", "row 4: `working_s` goes back"),
        (RUN + "C,arrival,900,30\n", "", "row 4: the arrival at 'C' cannot follow"),
        (RUN.replace("working_s", "base_s"), "", "base times need a bottleneck"),
        (RUN, 'bottleneck = ["Bb"]', "The nearest is 'B'"),
        (RUN, "share = 90", "public.toml"),
    ],
)
def test_bad_input_is_explained(tmp_path, rows, settings, message):
    with pytest.raises(InputError, match=message):
        derived(tmp_path, rows, settings)


def test_a_train_that_stops_nowhere_has_slack_but_no_public_times(tmp_path):
    (tmp_path / "lines.csv").write_text("line,station,arrival,departure,stop,minimum_run_s\nF,A,,3,no,\nF,B,13,,no,500")
    timetable = derive_public_timetable(tmp_path)["timetable"]
    assert timetable["slack_s", "public_s"].rows() == [(None, None), (100, None)]


def test_a_netzgrafik_is_published_as_it_is_drawn():
    timetable = derive_public_timetable(shared("data/netzgrafik/Demo_OL_LZ.json"))["timetable"]
    train = timetable.filter(train="IR 17 from BN 7:00")
    assert train["point", "public_s"].row(0) == ("BN", 7 * 60)
    assert train["point"][-1] == "OL"
