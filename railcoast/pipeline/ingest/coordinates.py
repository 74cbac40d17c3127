"""Latitude and longitude in signed degrees, from files that give the hemisphere as a letter."""

import re
from dataclasses import replace
from itertools import pairwise

import polars as pl
from polars import col

from railcoast.pipeline.ingest.earth import zone_city
from railcoast.pipeline.readers.cells import trimmed
from railcoast.pipeline.readers.sheet import Sheet

_LETTERS = {
    "lat": {"N": "N", "NORTH": "N", "S": "S", "SOUTH": "S", "Z": "S"},
    "lon": {"E": "E", "EAST": "E", "W": "W", "WEST": "W", "O": "O"},
}
_HEMISPHERE_ROLES = {"lat": "north_south", "lon": "east_west"}
_NUMBER = r"[0-9]{1,5}(?:[.,][0-9]+)?"
_ANGLE = (
    rf"^(?<before>[A-Z])? ?(?<minus>-)?(?<degrees>{_NUMBER}) ?[°:]?"
    rf"(?: ?(?<minutes>{_NUMBER}) ?['′’:]?(?: ?(?<seconds>{_NUMBER}) ?(?:\"|′′|”|'')?)?)? ?(?<after>[A-Z])?$"  # noqa: RUF001
)
"""As in 51.8N, S 33.5, 51°48.2'N and 51° 48' 12" N."""
_SPELT_OUT = re.compile(r"[°º]|^\s*[NSZEWO] ?\d|[\d'\"] ?[NSZEWO]\s*$", re.IGNORECASE)
_SAMPLE_ROWS = 200


def with_hemisphere_columns(sheet: Sheet, columns: dict[str, str]) -> dict[str, str]:
    """The roles, with `north_south` and `east_west` for columns that hold hemispheres and nothing else.

    Columns of any name count if one follows the latitude and the other the longitude. A lone column of N and S may be
    the direction of travel.
    """
    following = dict(pairwise(sheet.cells.columns))
    beside = {axis: following.get(columns[axis]) for axis in _LETTERS}
    is_pair = all(
        name and name not in columns.values() and _holds_hemispheres(sheet.cells[name], axis)
        for axis, name in beside.items()
    )
    found = {role: name for role, name in columns.items() if role not in _HEMISPHERE_ROLES.values()}
    for axis, role in _HEMISPHERE_ROLES.items():
        name = columns.get(role) or (beside[axis] if is_pair else None)
        if name and _holds_hemispheres(sheet.cells[name], axis):
            found[role] = name
    return found


def in_degrees(sheet: Sheet, columns: dict[str, str], zone: str | None) -> Sheet:
    """With signed decimal degrees in the columns of latitude and longitude. Plain numbers are left as they are."""
    angles = {}
    for axis, role in _HEMISPHERE_ROLES.items():
        cells = sheet.cells[columns[axis]]
        if role in columns or _is_spelt_out(cells):
            stated = sheet.cells[columns[role]] if role in columns else None
            angles[axis] = _angles(cells, stated, axis, zone)
    if not angles:
        return sheet
    # Loggers that copy NMEA's fields write 48° 7.038' as 4807.038.
    is_packed = len(angles) == 2 and _are_packed(angles["lat"]["size"], angles["lon"]["size"])
    size = col("size") // 100 + col("size") % 100 / 60 if is_packed else col("size")
    signed = (angle.select(size * col("sign")).to_series().alias(columns[axis]) for axis, angle in angles.items())
    return replace(sheet, cells=sheet.cells.with_columns(signed))


def _holds_hemispheres(cells: pl.Series, axis: str) -> bool:
    """Most filled cells must, so that one damaged cell does not move the whole file to another hemisphere."""
    if cells.dtype.is_numeric() or cells.dtype.is_nested() or cells.dtype.is_temporal():
        return False
    filled = trimmed(cells).replace("", None).drop_nulls()
    return bool(filled.str.to_uppercase().is_in(list(_LETTERS[axis])).sum() > len(filled) / 2)


def _is_spelt_out(cells: pl.Series) -> bool:
    if cells.dtype != pl.String:
        return False
    sample = cells.drop_nulls().gather_every(len(cells) // _SAMPLE_ROWS + 1).to_list()
    return any(_SPELT_OUT.search(cell) for cell in sample)


def _angles(cells: pl.Series, hemispheres: pl.Series | None, axis: str, zone: str | None) -> pl.DataFrame:
    """`size` and `sign` of each angle. The sign is empty where the hemisphere cannot be read."""
    text = trimmed(cells).str.replace("º", "°").str.replace("−", "-").str.normalize("NFKC").str.to_uppercase()
    parts = text.str.extract_groups(_ANGLE).struct.unnest()
    stated = pl.lit(None, pl.String) if hemispheres is None else pl.lit(trimmed(hemispheres).str.to_uppercase())
    parts = parts.with_columns(
        col("degrees", "minutes", "seconds").str.replace(",", ".").cast(pl.Float64),
        written=pl.coalesce("before", "after", stated.replace("", None)),
    )
    letters = parts["written"].replace_strict(_LETTERS[axis], default=None, return_dtype=pl.String)
    signs = {"N": 1, "E": 1, "S": -1, "W": -1, "O": _sign_of_o(letters, zone)}
    by_letter = pl.lit(letters.replace_strict(signs, default=None, return_dtype=pl.Int64))
    has_minus = col("minus").is_not_null()
    minutes, seconds = col("minutes").fill_null(0), col("seconds").fill_null(0)
    return parts.select(
        size=pl.when(minutes < 60, seconds <= 60).then(col("degrees") + minutes / 60 + seconds / 3600),
        sign=pl.when(has_minus)
        .then(-1)
        .when(col("written").is_null() & (hemispheres is None))
        .then(1)
        .otherwise(by_letter),
    )


def _sign_of_o(letters: pl.Series, zone: str | None) -> int:
    """O is east in Dutch and German, and west in French, Spanish and Portuguese."""
    if "E" in letters or "W" in letters:
        return -1 if "E" in letters else 1
    city = zone_city(zone)
    return -1 if city and city[1] < 0 else 1


def _are_packed(lat: pl.Series, lon: pl.Series) -> bool:
    """Whether most positions are off the globe as degrees, and nearly all are sound as degrees and minutes."""
    has_fix = lat > 0
    is_off = ((lat > 90) | (lon > 180)).filter(has_fix)
    is_sound = ((lat % 100 < 60) & (lon % 100 < 60)).filter(has_fix)
    return bool(is_off.sum() > 0.5 * is_off.count() and is_sound.sum() > 0.9 * is_sound.count())
