"""Signs that a file of positions was not understood. Refusing it is better than using what is left."""

from collections.abc import Collection
from difflib import get_close_matches

import numpy as np
import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.earth import distance_m
from railcoast.pipeline.ingest.problems import RowTally
from railcoast.pipeline.readers.cells import is_blank, trimmed
from railcoast.pipeline.settings.input import InputSettings

_SPELL_IT = "Write times as in 2024-03-04 05:00:00, positions in degrees as in 51.8, and one cell for each column"
_MISREAD = {
    **dict.fromkeys(("no_time", "impossible_time"), ("date", "time")),
    **dict.fromkeys(("no_position", "impossible_position"), ("lat", "lon")),
    **dict.fromkeys(("extra_fields", "broken_record"), ()),
}
"""The problems that a misunderstood file has, each with the columns that show it."""
_ENOUGH_FIXES = 20
"""Chosen so that a few stray fixes in a short log do not count as a second train."""
_ENOUGH_LEAPS = 20
_LEAPING_SHARE = 0.3
"""Two trains that report in turn leap at nearly every step. Chosen far above the share of a poor receiver."""
_POSITIONS_PER_TIME = 1.2
"""Chosen to allow for a few conflicting fixes. Times cut to the minute give several positions for each."""


def refuse_unusable(tally: RowTally, cells: dict[str, pl.Series], source: str) -> None:
    """A file without a usable row was not understood, unless its receiver had no fix. Its owner should hear why."""
    has_no_fix = (is_blank(cells["lat"]) | trimmed(cells["lat"]).str.contains(r"^[-0.,]+$")).all()
    faults = [one for one in tally.problems if one.kind in _MISREAD and not (one.kind == "no_position" and has_no_fix)]
    if not faults:
        return
    worst = max(faults, key=lambda problem: problem.rows)
    index = (tally.rows == worst.first_row).arg_true()[0]
    shown = (cells[role] for role in _MISREAD[worst.kind] if role in cells)
    quoted = ", ".join(f"`{column.name}` is {str(column[index] or '')[:40]!r}" for column in shown)
    cause = f"no row is usable. {worst.detail}" + (f" Here {quoted}" if quoted else "")
    raise InputError(source, cause, _SPELL_IT, f"row {worst.first_row}")


def refuse_rounded_times(fixes: pl.DataFrame, column: str, source: str) -> None:
    """Times without seconds will do for one fix a minute. With more, any that is kept has the wrong time."""
    moment = ["train_id", "unit_id", "time"]
    if fixes.n_unique([*moment, "lat", "lon"]) > _POSITIONS_PER_TIME * fixes.n_unique(moment):
        cause = f"the times in column `{column}` have lost their seconds, so different positions share one time"
        raise InputError(source, cause, "Export it again; a spreadsheet saves only the digits that it shows")


def refuse_unnamed_fleet(fixes: pl.DataFrame, spare: tuple[str, ...], source: str, settings: InputSettings) -> None:
    """A file without a train number is one train, unless that would be in several places at once."""
    if fixes.height < _ENOUGH_FIXES:
        return
    seconds, lat, lon = fixes.select(pl.col("time").dt.epoch("ms") / 1000, "lat", "lon").sort("time").to_numpy().T
    reach_m = settings.max_speed_kmh / 3.6 * np.diff(seconds) + settings.coupled_within_m
    leaps = distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:]) > reach_m
    # On a quiet line trains are out together only now and then. Stray fixes never leap to and fro for so long.
    to_and_fro = np.convolve(leaps, np.ones(2 * _ENOUGH_LEAPS)).max() >= _ENOUGH_LEAPS
    if leaps.mean() > _LEAPING_SHARE or (spare and to_and_fro):
        cause = "the positions are of several trains, but no column is known to name them"
        hint = f" (is it one of {', '.join(repr(name[:30]) for name in spare[:10])}?)" if spare else ""
        raise InputError(source, cause + hint, "Call it `train_id`, or set `input.columns.train_id` in settings.toml")


def refuse_mistyped(found: Collection[str], spare: tuple[str, ...], source: str, settings: InputSettings) -> None:
    """A mapped column may be absent from some files, but not while the file has one of nearly that name."""
    for role, name in settings.columns.model_dump(exclude_none=True).items():
        if role not in found and (close := get_close_matches(name, spare, n=1, cutoff=0.8)):
            cause = f"there is no column {name!r}, but there is {close[0]!r}"
            raise InputError(source, cause, f"Correct `input.columns.{role}` in settings.toml")
