"""Service days in the railway's own time zone."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from railcoast.pipeline.settings import Settings


def day_bounds(day: date, settings: Settings) -> tuple[datetime, datetime]:
    """Local midnight to midnight, in UTC."""
    start, end = (datetime.combine(day + timedelta(days), time(), ZoneInfo(settings.zone)) for days in (0, 1))
    return start.astimezone(UTC), end.astimezone(UTC)


def service_date(moment: pl.Expr, settings: Settings) -> pl.Expr:
    return moment.dt.convert_time_zone(settings.zone).dt.date()
