"""A night that is cut short leaves whole tables, and the next one mends the rest."""

import errno
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from threading import Event

import pytest

from railcoast.pipeline import storage
from tests.incremental.folders import DAYS, RUNS_A_DAY, assert_same_tables, day_file, night, tables


def test_a_disk_that_fills_at_any_write_leaves_whole_tables(raw, out, tiny_runs, tmp_path, monkeypatch):
    day_file(raw, 3).rename(tmp_path / "new.csv")
    night(raw, out)
    (tmp_path / "new.csv").rename(day_file(raw, 3))
    old, new = tables(out), tables(tiny_runs)
    for room in count(0, 2):
        writes = count()

        def sync(_, room=room, writes=writes):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        monkeypatch.setattr(os, "fsync", sync)
        try:
            night(raw, out)
            break
        except OSError:
            assert all(table.equals(old[name]) or table.equals(new[name]) for name, table in tables(out).items())
    assert room >= 6
    assert_same_tables(out, tiny_runs)
    assert not list(out.rglob("*.draft"))


def test_damaged_working_files_are_made_anew(raw, out, tiny_runs):
    work = night(raw, out).workspace.work
    for path in [*work.rglob("*.arrow*"), work / "ledger.json"]:
        path.write_bytes(path.read_bytes()[:10])
    night(raw, out)
    assert_same_tables(out, tiny_runs)


def test_a_second_run_waits_for_the_first(raw, out, tiny_runs):
    started, waiting = Event(), Event()

    def hold(*_):
        started.set()
        assert waiting.wait(60)

    with ThreadPoolExecutor() as pool:
        first = pool.submit(night, raw, out, progress=hold)
        assert started.wait(60)
        second = night(raw, out, progress=lambda task, *_: task == "waiting" and waiting.set())
    assert (first.result().steps_published, second.steps_published) == (["stations", "runs"], [])
    assert tables(out)["runs"].height == len(DAYS) * RUNS_A_DAY
    assert_same_tables(out, tiny_runs)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "table").write_text("old")
    with pytest.raises(ZeroDivisionError), storage.replacing(tmp_path / "table") as draft:
        draft.write_text("half")
        draft.write_text(str(1 / 0))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"table": "old"}


@pytest.mark.parametrize("can_swap", [True, False])
def test_a_folder_takes_the_place_of_another(tmp_path, monkeypatch, can_swap):
    if not can_swap:
        monkeypatch.setattr(storage, "_exchange", lambda *_: False)
    for name in ("old", "new"):
        (tmp_path / name).mkdir()
        (tmp_path / name / f"{name}.txt").touch()
    storage.put_in_place(tmp_path / "new", tmp_path / "old")
    assert sorted(path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*")) == ["old", "old/new.txt"]


def test_the_tables_come_back_without_the_working_folder(raw, out, tiny_runs):
    shutil.copytree(tiny_runs, out, ignore=shutil.ignore_patterns(".railcoast", "routes.parquet"))
    night(raw, out)
    assert_same_tables(out, tiny_runs)
