"""Text and numbers from cells, however they were typed. What cannot be read becomes null."""

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Flags
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.sheet import Sheet

_NO_VALUE = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "\\n", "nvt", "n.v.t.", "nat")
_FLAGS = {
    **dict.fromkeys(("1", "1.0", "true", "t", "yes", "y", "x", "ja", "j", "waar"), True),
    **dict.fromkeys(("0", "0.0", "false", "f", "no", "n", "nee", "onwaar"), False),
}
_UNTIDY = ("||", "| ", " |", ".0|", "|=")
_FEW = 500
"""Python looks at this many cells sooner than polars starts, which counts with thousands of snapshots."""
_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


def nulls(cells: pl.Series) -> Flags:
    """Mostly there are none or only those, which is known without starting polars."""
    count = cells.null_count()
    return cells.is_null().to_numpy() if 0 < count < len(cells) else np.full(len(cells), count > 0)


def trimmed(cells: pl.Series) -> pl.Series:
    if cells.dtype.is_nested():
        return pl.Series(cells.name, dtype=pl.String).extend_constant(None, len(cells))
    return cells.cast(pl.String, strict=False).str.strip_chars(" \t\r\n\0\xa0\ufeff\u200b\u3000")


def is_blank(cells: pl.Series) -> pl.Series:
    """Where a cell that should hold a number or a time holds nothing, or a word for nothing."""
    if cells.dtype != pl.String:
        return cells.is_null() | cells.is_nan() if cells.dtype.is_float() else cells.is_null()
    return trimmed(cells).str.to_lowercase().is_in(_NO_VALUE).fill_null(True)


def to_text(cells: pl.Series) -> pl.Series:
    """Identifiers: `0870` and `NA` stay as they are, but a column of `12.0` was a column of `12`."""
    if cells.dtype.is_integer() or cells.null_count() == len(cells):
        return trimmed(cells)
    cells = cells if cells.dtype == pl.String else trimmed(cells.fill_nan(None) if cells.dtype.is_float() else cells)
    values = cells.unique() if len(cells) > _FEW else cells
    joined = "|".join(["", *(value for value in values.to_list() if value is not None), ""])
    if joined.isascii() and joined.isprintable() and not any(sign in joined for sign in _UNTIDY):
        return cells
    values = values.unique().drop_nulls()
    tidy = trimmed(values).str.replace('^="(.*)"$', "${1}")  # how exports keep a spreadsheet from dropping zeros
    tidy = tidy.str.normalize("NFC").str.replace_all("[\xa0\u202f]", " ").replace("", None)
    if tidy.str.contains(r"^\d+\.0$").all():
        tidy = tidy.str.strip_suffix(".0")
    return cells if tidy.equals(values) else cells.replace(values, tidy)


def to_flags(cells: pl.Series) -> pl.Series:
    return trimmed(cells).str.to_lowercase().replace_strict(_FLAGS, default=None, return_dtype=pl.Boolean)


def to_numbers(sheet: Sheet, columns: dict[str, str], source: str, small: tuple[str, ...] = ()) -> dict[str, pl.Series]:
    """The numbers of each role's column. One decimal mark holds for a column, and the other columns help to tell it.

    The roles in `small` never reach a thousand, so `4.665` in them is not in doubt.
    """
    numbers, texts = {}, {}
    for role, name in columns.items():
        cells = sheet.cells[name]
        if cells.dtype.is_numeric():
            numbers[role] = cells.cast(pl.Float64)
        elif sheet.separator != ";" and (plain := _plain_numbers(cells)) is not None:
            numbers[role] = plain
        else:
            texts[role] = _tidy(cells)
    marks = {role: _decimal_mark(text) for role, text in texts.items()} if set(texts) - set(small) else {}
    shared = set(marks.values()) - {None}
    if marks and not shared and sheet.separator == "," and _has_point(numbers):
        shared = {"."}
    for role, text in texts.items():
        if role in small:
            numbers[role] = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        elif mark := marks[role] or (next(iter(shared)) if len(shared) == 1 else None):
            numbers[role] = _parse(text, mark)
        else:
            _refuse_doubt(text, sheet, source)
            numbers[role] = _parse(text, ".")
    return numbers


def _tidy(cells: pl.Series) -> pl.Series:
    """With plain digits and signs, and without spaces or apostrophes between the thousands."""
    if cells.dtype == pl.String and not cells.str.contains(r"[^-0-9.,A-Za-z]").any():
        return cells
    text = trimmed(cells).str.normalize("NFKC").str.replace("−", "-")
    return text.str.replace_all(r"\b[ '’](\d{3})", "${1}")


def _plain_numbers(cells: pl.Series) -> pl.Series | None:
    if cells.dtype != pl.String:
        return None
    numbers = cells.cast(pl.Float64, strict=False)
    return numbers if numbers.null_count() == cells.null_count() else None


def _has_point(numbers: dict[str, pl.Series]) -> bool:
    return any((column != column.floor()).any() for column in numbers.values())


def _decimal_mark(text: pl.Series) -> str | None:
    """The mark that most of the numbers show beyond doubt."""
    certain = text.filter(~text.str.contains(_EITHER_WAY))
    points = certain.str.contains(r"^[+-]?[\d,]*\.\d+([eE][+-]?\d+)?$|^[+-]?\d+(,\d{3}){2,}$").sum()
    commas = certain.str.contains(r"^[+-]?[\d.]*,\d+([eE][+-]?\d+)?$|^[+-]?\d+(\.\d{3}){2,}$").sum()
    return None if not (points or commas) else "." if points >= commas else ","


def _parse(text: pl.Series, mark: str) -> pl.Series:
    other = "," if mark == "." else "."
    is_grouped = text.str.contains(rf"^[+-]?[1-9]\d{{0,2}}([{other}]\d{{3}})+([{mark}]\d*)?$").fill_null(False)
    text = text.str.replace_all(other, "", literal=True).zip_with(is_grouped, text)
    return text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)


def _refuse_doubt(text: pl.Series, sheet: Sheet, source: str) -> None:
    doubtful = text.str.contains(_EITHER_WAY) & (text.str.contains(",") | (sheet.separator == ";"))
    if doubtful.any():
        index = doubtful.arg_true()[0]
        cause = f"{text[index]!r} in column `{text.name}` may have a decimal mark or a thousands separator"
        remedy = "Write the numbers without thousands separators, and with other than three decimals"
        raise InputError(source, cause, remedy, f"row {sheet.rows[index]}")
