"""Whatever changes between nights, the tables end as those of one run from scratch."""

import errno
import os
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental import days, files, tracks
from railcoast.pipeline.ingest.reference import read_reference
from tests.incremental.folders import (
    DAYS,
    RUNS_A_DAY,
    assert_same_tables,
    day_file,
    manifest,
    night,
    read_text_table,
    service_dates,
    tables,
)


def add_a_late_file(raw):
    (raw.parent / "late.csv").rename(day_file(raw, 1))


def change_a_file_but_not_its_size_or_time(raw):
    path = day_file(raw, 2)
    before = path.stat()
    path.write_text(path.read_text().replace(",L3", ",X3"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size


def delete_a_file(raw):
    day_file(raw, 0).unlink()


def change_a_setting(raw):
    (raw / "settings.toml").write_text("[filter]\nlate_departure_s = 20\n")


def delete_the_timetable(raw):
    (raw / "timetable.csv").unlink()


def change_the_rolling_stock(raw):
    read_text_table(raw / "rolling_stock.csv").with_columns(consist=pl.lit("X3")).write_csv(raw / "rolling_stock.csv")


def change_a_track(raw):
    path = min((raw / "tracks").iterdir())
    pl.read_csv(path).with_columns(height_m=pl.col("position_m") / 200).write_csv(path)


def delete_the_tracks(raw):
    shutil.rmtree(raw / "tracks")


def delete_the_stations(raw):
    (raw / "stations.csv").unlink()


def test_each_change_ends_as_a_run_from_scratch(raw, out, tmp_path):
    day_file(raw, 1).rename(tmp_path / "late.csv")
    night(raw, out)
    for change in (
        add_a_late_file,
        change_a_file_but_not_its_size_or_time,
        delete_a_file,
        change_a_setting,
        delete_the_timetable,
        change_the_rolling_stock,
        change_a_track,
        delete_the_tracks,
        delete_the_stations,
    ):
        before = tables(out)["runs"]
        change(raw)
        night(raw, out)
        assert not tables(out)["runs"].equals(before), change.__name__
        assert_same_tables(out, night(raw, tmp_path / change.__name__).workspace.out)


@pytest.mark.parametrize("seed", range(3))
def test_row_order_repeats_and_the_split_over_files_change_nothing(raw, out, tiny_runs, seed):
    random = np.random.default_rng(seed)
    rows = pl.concat(read_text_table(day_file(raw, number)) for number in range(len(DAYS)))
    rows = pl.concat([rows, rows.sample(fraction=0.2, seed=seed)]).sample(fraction=1, shuffle=True, seed=seed)
    shutil.rmtree(raw / "gps")
    (raw / "gps/deeper").mkdir(parents=True)
    cuts = [0, *np.sort(random.integers(0, rows.height, size=3 * seed)), rows.height]
    for number in range(len(cuts) - 1):
        rows[cuts[number] : cuts[number + 1]].write_csv(raw / ("gps/deeper" if number % 2 else "gps") / f"{number}.csv")
    night(raw, out)
    assert_same_tables(out, tiny_runs)


def test_a_new_day_opens_no_old_file_and_redoes_only_that_day(raw, out, tmp_path, monkeypatch):
    (raw / "settings.toml").write_text(f"[nightly]\nspan_runs = {RUNS_A_DAY}\n")
    day_file(raw, 3).rename(tmp_path / "new.csv")
    night(raw, out)
    (tmp_path / "new.csv").rename(day_file(raw, 3))
    opened, read = [], files.read_positions
    monkeypatch.setattr(files, "read_positions", lambda path, settings: opened.append(path) or read(path, settings))
    done = night(raw, out).executor.done
    assert opened == [day_file(raw, 3)]
    assert done == {"files": 1, "days": 1, "spans": 1}
    assert_same_tables(out, night(raw, tmp_path / "scratch").workspace.out)


def test_tracks_are_read_once_and_kept_as_they_are(raw, out, monkeypatch):
    bare = read_text_table(min((raw / "tracks").iterdir())).select("position_m", "lat", "lon").head(5)
    bare.write_csv(raw / "tracks/A-A2.csv")
    settings = night(raw, out).settings
    monkeypatch.setattr(tracks, "read_track", lambda path, settings: pytest.fail(f"read {path} again"))
    kept, read = night(raw, out).reference.tracks, read_reference(raw, settings).tracks
    assert len(read) > 1
    assert kept.keys() == read.keys()
    for route, track in read.items():
        assert_frame_equal(kept[route].points, track.points, check_exact=True)


def test_nothing_new_redoes_nothing_and_a_deleted_table_comes_back(raw, out, tiny_runs):
    night(raw, out)
    again = night(raw, out)
    assert (again.executor.done, again.steps_published) == ({"files": 0, "days": 0, "spans": 0}, [])
    (out / "phases.parquet").unlink()
    assert night(raw, out).steps_published == ["runs"]
    assert_same_tables(out, tiny_runs)


def test_days_analysed_keeps_the_latest_days_and_accounts_for_the_rest(raw, out):
    (raw / "settings.toml").write_text("[nightly]\ndays_analysed = 2\n")
    assert night(raw, out).executor.done["days"] == 2
    assert service_dates(out) == DAYS[2:]
    rows = manifest(out)["rows"]
    assert rows["before_days_analysed"] == sum(read_text_table(day_file(raw, number)).height for number in (0, 1))
    assert rows["read"] == rows["used"] + rows["dropped"] + rows["before_days_analysed"]


def test_a_file_that_the_system_withheld_is_tried_again(raw, out, tiny_runs, monkeypatch):
    open_file = Path.open

    def failing(path, *arguments, **options):
        if path == day_file(raw, 1):
            raise OSError(errno.EIO, "Input/output error")
        return open_file(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", failing)
        night(raw, out)
    assert DAYS[1] not in service_dates(out)
    assert night(raw, out).executor.done["files"] == 1
    assert_same_tables(out, tiny_runs)


def test_a_night_stops_rather_than_delete_a_users_file_among_the_fixes(raw, out):
    night(raw, out)
    (own := out / "fixes" / "notes.txt").write_text("mine")
    delete_a_file(raw)
    with pytest.raises(InputError, match=r"notes\.txt.*would delete"):
        night(raw, out)
    assert own.read_text() == "mine"


def test_second_paths_get_the_same_names_when_the_tracks_are_taken_in_parts(raw, tmp_path, monkeypatch):
    for number in (1, 2, 3):
        fixes = pl.read_csv(day_file(raw, number), try_parse_dates=True)
        along = (pl.col("lon") - pl.min("lon")) / (pl.max("lon") - pl.min("lon"))
        aside = 0.012 * (np.pi * along).sin() ** 2 * (pl.col("train_id").rank("dense") % 3 == 0)
        fixes.with_columns(lat=pl.col("lat") + aside).write_csv(day_file(raw, number))
    (raw / "settings.toml").write_text("[runs]\npath_min_runs = 3\n")
    night(raw, tmp_path / "whole")
    assert tables(tmp_path / "whole")["runs"]["route"].n_unique() == 4
    monkeypatch.setattr(days, "TRACK_DAYS_AT_ONCE", 1)
    night(raw, tmp_path / "parts")
    assert_same_tables(tmp_path / "parts", tmp_path / "whole")
