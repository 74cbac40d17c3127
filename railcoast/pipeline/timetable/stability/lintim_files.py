"""The files of LinTim and TimPassLib: values between semicolons, known by their position, with # before a comment."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.table import refuse_rows
from railcoast.pipeline.readers.text import read_text
from railcoast.pipeline.timetable.files import check_size, find
from railcoast.pipeline.timetable.periodic.model import LONGEST_S, MINUTE_S
from railcoast.pipeline.timetable.stability.network import MAX_ACTIVITIES

LINTIM_ACTIVITIES = "Activities-periodic.giv"
MAX_CONFIG_FILES = 100
"""A LinTim data set includes about five. The limit ends files that include each other."""
_TIMPASS_START = re.compile(r'lower_bound|^\s*\d+\s*;\s*"?(drive|wait)"?\s*;', re.IGNORECASE | re.MULTILINE)
"""The header of TimPassLib's activities, or a row without it."""


class Config(NamedTuple):
    unit_s: float
    """Length of the unit in which the files give times."""
    period_s: float | None
    missing: list[str]
    """Files that an `include` names and that are not there."""


def is_lintim(path: Path) -> bool:
    """TimPassLib's `Activities.csv` has the name of a ready graph's table, so its first lines decide."""
    if not path.name.lower().endswith("activities.csv"):
        return path.suffix.lower() == ".giv"
    first_lines = "\n".join(read_text(path).split("\n", 5)[:5])
    return "minimum_s" not in first_lines.lower() and bool(_TIMPASS_START.search(first_lines))


def network_files(activities: Path) -> tuple[Path, Path, Path | None]:
    """The events, the timetable and the configuration that belong to a file of activities."""
    folder = activities.parent
    if activities.suffix.lower() == ".csv":
        events, timetable, config = "Events.csv", "Timetable.csv", "Config.csv"
    else:
        events, timetable, config = "Events-periodic.giv", "Timetable-periodic.tim", "Config.cnf"
    if not find(folder, timetable).exists():
        remedy = "Add it: the analysis needs a solved timetable, with a time for each event"
        raise InputError(folder / timetable, "there is no such file", remedy)
    return find(folder, events), find(folder, timetable), _basis_file(folder, config)


def read_positional(path: Path, columns: tuple[str, ...], unit_s: float) -> pl.DataFrame:
    """The first columns of a file. Those named `_s` hold times in units of `unit_s`, and are returned in seconds."""
    lines = pl.DataFrame({"text": read_text(path).splitlines()}, {"text": pl.String}).with_row_index("row", offset=1)
    content = pl.col("text").str.replace("#.*", "").str.strip_chars_end("; \t")
    cells = content.str.split(";")
    values = {name: cells.list.get(at, null_on_oob=True).str.strip_chars(' \t"') for at, name in enumerate(columns)}
    is_header = (pl.col("row") == 1) & ~content.str.contains(r"\d")
    table = lines.filter(content != "", ~is_header).select("row", **values)
    check_size(path, table, MAX_ACTIVITIES)
    remedy = f"Give {len(columns)} or more values, separated by semicolons"
    refuse_rows(table, pl.col(columns[-1]).is_null(), path, "the row is too short", remedy)
    for name in (name for name in columns if name.endswith("_s")):
        number = pl.col(name).cast(pl.Float64, strict=False)
        cause = f"{{{name}!r}} is not a time"
        refuse_rows(table, number.is_null(), path, cause, "Give a number, or start the row with #")
        table = table.with_columns(number * unit_s)
    return table.with_columns(pl.col("kind").str.to_lowercase()) if "kind" in columns else table


def stop_names(folder: Path) -> dict[str, str]:
    path = _basis_file(folder, "Stop.giv")
    return dict(read_positional(path, ("stop", "code", "name"), 1).select("stop", "name").iter_rows()) if path else {}


def read_config(path: Path | None) -> Config:
    """As in LinTim, an included file is read where it is named, and the last value of a key holds."""
    numbers: dict[str, int] = {}
    missing = []
    for file, key, value in _settings(path, []) if path else ():
        if key == "include":
            missing.append(value)
        elif key in ("period_length", "time_units_per_minute"):
            if not re.fullmatch("[0-9]{1,6}", value) or not 0 < int(value) <= LONGEST_S:
                raise InputError(file, f"the value is {value!r}", f"Give a whole number from 1 to {LONGEST_S:g}", key)
            numbers[key] = int(value)
    unit_s = MINUTE_S / numbers.get("time_units_per_minute", 1)
    return Config(unit_s, unit_s * numbers.get("period_length", 0) or None, missing)


def _settings(path: Path, files_read: list[Path]) -> Iterator[tuple[Path, str, str]]:
    """File, key and value of each setting. An include is replaced by the settings of its file, if that exists."""
    files_read.append(path)
    if len(files_read) > MAX_CONFIG_FILES:
        raise InputError(path, "the configuration files include each other", "Remove one `include`")
    for line in read_text(path).splitlines():
        key, _, value = line.partition("#")[0].partition(";")
        key, value = key.strip(' \t"').lower(), value.strip(' \t";')
        included = path.parent / value.replace("\\", "/")
        # Path.is_file raises an error on a name that is too long.
        if key in ("include", "include_if_exists") and os.path.isfile(included):  # noqa: PTH113
            yield from _settings(included.resolve(), files_read)
        else:
            yield path, key, value


def _basis_file(folder: Path, name: str) -> Path | None:
    """The file beside the network, or in the data set's `basis` folder."""
    places = (folder, folder.resolve().parent / "basis")
    return next(filter(Path.is_file, (find(place, name) for place in places)), None)
