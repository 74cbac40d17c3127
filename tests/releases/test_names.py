"""Every name that a release offered is still offered. Each `COMMIT.txt` here lists one release's names."""

import inspect
from pathlib import Path

import pytest
from pydantic import BaseModel
from typer.main import get_command

import railcoast
from railcoast.cli import app
from railcoast.manual.tables import tables_by_topic
from railcoast.pipeline.settings import Settings
from tests.support import ROOT


def flags():
    for name, command in get_command(app).commands.items():
        options = [option for parameter in command.params for option in parameter.opts]
        yield from (f"flag {name} {option}" for option in [*options, "--help"])


def functions():
    for name in railcoast.__all__:
        yield f"name {name}"
        if inspect.isfunction(function := getattr(railcoast, name)):
            for place, argument in enumerate(inspect.signature(function).parameters.values()):
                yield f"argument {name} {argument.name}"
                if argument.kind is not argument.KEYWORD_ONLY:
                    yield f"argument {name} {argument.name} at {place}"


def settings(section, prefix=""):
    for key, value in section:
        yield from settings(value, f"{prefix}{key}.") if isinstance(value, BaseModel) else [f"setting {prefix}{key}"]


def columns():
    for tables in tables_by_topic().values():
        for table in tables:
            for name, column in table.columns().items():
                yield f"column {table.table_name()} {name} {column.dtype.base_type()}"


def dagster_names(out):
    repository = railcoast.definitions(ROOT / "data/raw", out).get_repository_def()
    yield from (f"asset {key.to_user_string()}" for key in repository.asset_graph.get_all_asset_keys())
    yield from (f"check {key.to_user_string()}" for key in repository.asset_graph.asset_check_keys)
    yield from (f"job {name}" for name in repository.job_names)
    yield from (f"schedule {schedule.name}" for schedule in repository.schedule_defs)


@pytest.mark.parametrize("release", sorted(Path(__file__).parent.glob("*.txt")), ids=lambda path: path.stem)
def test_no_released_name_is_gone(release, tmp_path):
    released = set(release.read_text().splitlines())
    assert len(released) > 500
    assert (
        sorted(released - {*flags(), *functions(), *settings(Settings()), *columns(), *dagster_names(tmp_path)}) == []
    )
