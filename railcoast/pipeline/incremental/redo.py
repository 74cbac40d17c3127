"""The days that a user asks to have redone."""

from collections.abc import Sequence
from datetime import date

from railcoast.pipeline.errors import InputError


def chosen_days(asked: Sequence[str], analysed: Sequence[date]) -> set[date]:
    """Each of `asked` is a day or a range `FIRST..LAST`. `analysed` is in order."""
    chosen: set[date] = set()
    for text in asked:
        first, last = _ends(text)
        days = {day for day in analysed if first <= day <= last}
        if not days:
            remedy = f"Choose days from {analysed[0]} to {analysed[-1]}"
            raise InputError("redo_days", f"no fixes of {text} are analysed", remedy)
        chosen |= days
    return chosen


def _ends(text: str) -> tuple[date, date]:
    first, _, last = text.partition("..")
    try:
        return date.fromisoformat(first.strip()), date.fromisoformat((last or first).strip())
    except ValueError:
        raise InputError("redo_days", f"{text!r} is no day", 'Write "2024-03-04" or "2024-03-04..2024-03-10"') from None
