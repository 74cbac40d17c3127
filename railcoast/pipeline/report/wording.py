"""Figures as a reader wants them: in km, km/h and minutes. An empty figure stays empty."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from functools import cache

KM_PER_M = 1e-3
KMH_PER_MS = 3.6
MIN_PER_S = 1 / 60
WH_PER_TONNE_PER_J_PER_KG = 1000 / 3600
SHORT_LINE_M = 5000

Format = Callable[[float | None], str | None]

RULES = {
    "consist": "unknown consist",
    "late_departure": "left late",
    "late_arrival": "arrived late",
    "distance": "odd distance",
    "hindered": "hindered",
    "coverage": "gaps in the fixes",
}


@cache
def fixed(decimals: int, scale: float = 1, unit: str = "") -> Format:
    """
    >>> fixed(1, 0.001, " km")(-25340), fixed(0)(-0.2), fixed(0)(None)
    ('−25.3 km', '0', None)
    """
    pattern = f"z,.{decimals}f"
    return lambda value: None if value is None else format(value * scale, pattern).replace("-", "−") + unit


whole = fixed(0)
km = fixed(1, KM_PER_M)
kmh = fixed(0, KMH_PER_MS)
minutes = fixed(1, MIN_PER_S)
wh_per_tonne = fixed(1, WH_PER_TONNE_PER_J_PER_KG)
percent = fixed(0, 100, "%")
fine_percent = fixed(1, 100, "%")


def about(value: float) -> str:
    """Two significant digits, which is all that an estimate has.

    >>> about(126_349), about(-4.27), about(0.0312)
    ('130,000', '−4.3', '0.031')
    """
    rounded = float(f"{value:.2g}")
    return format(rounded, "z,.0f" if abs(rounded) >= 10 else "z.2g").replace("-", "−")


def energy(kwh: float | None) -> str | None:
    """
    >>> energy(126_349), energy(-420)
    ('130 MWh', '−0.42 MWh')
    """
    return None if kwh is None else f"{about(kwh / 1000)} MWh"


def km_decimals(length_m: float | None) -> int:
    """For positions on a line of this length: a tenth of a kilometre is too coarse on a short one."""
    return 2 if length_m and length_m < SHORT_LINE_M else 1


def min_sec(seconds: float | None) -> str | None:
    """
    >>> min_sec(1319.7), min_sec(-65), min_sec(-0.2)
    ('22:00', '−1:05', '0:00')
    """
    if seconds is None:
        return None
    whole_minutes, rest_s = divmod(abs(round(seconds)), 60)
    return f"{'−' if round(seconds) < 0 else ''}{whole_minutes}:{rest_s:02}"


def interval(form: Format, low: float | None, high: float | None) -> str | None:
    return None if low is None or high is None else f"{form(low)} to {form(high)}"


def p_value(value: float | None) -> str | None:
    return "< 0.001" if value is not None and value < 0.001 else fixed(3)(value)


def listed(words: Sequence[str], most: int = 4) -> str:
    """
    >>> listed("abc"), listed("abcdef")
    ('a, b and c', 'a, b, c and 3 more')
    """
    *first, last = words if len(words) <= most else [*words[: most - 1], f"{len(words) - most + 1} more"]
    return f"{', '.join(first)} and {last}" if first else last


def day(when: date) -> str:
    return f"{when.day} {when:%B %Y}"


def period(first: date, last: date) -> str:
    """
    >>> period(date(2024, 3, 4), date(2024, 3, 19)), period(date(2024, 3, 4), date(2024, 4, 1))
    ('4 to 19 March 2024', '4 March to 1 April 2024')
    """
    if first.year != last.year:
        return f"{day(first)} to {day(last)}"
    if first.month != last.month:
        return f"{first.day} {first:%B} to {day(last)}"
    return day(last) if first == last else f"{first.day} to {day(last)}"


def clause(words: str) -> str:
    """A sentence, to go inside another.

    >>> clause("The fit failed.")
    'the fit failed'
    """
    return words[:1].lower() + words[1:].rstrip(".")


def sentence(words: str) -> str:
    """
    >>> sentence("no `efficiency` is given")
    'No “efficiency” is given.'
    >>> sentence("gps/a.csv: empty")
    'gps/a.csv: empty.'
    """
    words = re.sub("`([^`]*)`", r"“\1”", words)
    return re.sub(r"^[a-z](?![^ ]*[/._]\w)", lambda first: first[0].upper(), words.rstrip(".")) + "."
