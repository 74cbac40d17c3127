"""The public timetable from files: what the command, the night and the API call."""

from collections.abc import Collection, Sequence
from datetime import date
from pathlib import Path
from typing import Literal

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.gtfs import is_gtfs
from railcoast.pipeline.settings.load import load_toml
from railcoast.pipeline.settings.timetable import TimetableSettings
from railcoast.pipeline.tables.timetable import PublicConnections, PublicJourneys, Timetable
from railcoast.pipeline.timetable.feed.day import ServiceDay
from railcoast.pipeline.timetable.feed.pattern import NoPatternError, find_pattern
from railcoast.pipeline.timetable.feed.read import choose_trains, day_of_feed, refuse_choice
from railcoast.pipeline.timetable.files import find
from railcoast.pipeline.timetable.periodic.lines import LINES_FILE
from railcoast.pipeline.timetable.periodic.measured import unused_measurements
from railcoast.pipeline.timetable.periodic.measurements import Measurements, read_measurements
from railcoast.pipeline.timetable.periodic.model import MINUTE_S
from railcoast.pipeline.timetable.periodic.read import is_netzgrafik, read_periodic
from railcoast.pipeline.timetable.periodic.skipped import Skipped
from railcoast.pipeline.timetable.public.analysis import analyse
from railcoast.pipeline.timetable.public.page import TITLE, public_page
from railcoast.pipeline.timetable.public.read import (
    WORKING_FILE,
    main_file,
    periodic_events,
    read_events,
    with_minimums,
)
from railcoast.pipeline.timetable.public.settings import PublicSettings
from railcoast.pipeline.timetable.result import ToolResult
from railcoast.pipeline.timetable.stability.settings import NETWORK_FILE, NetworkSettings

SETTINGS_FILE = "public.toml"
ONE_TIME_A_STOP = (
    "Where the feed gives one time for arrival and departure, the slack of the run to that stop includes the dwell."
)


def derive_public_timetable(
    timetable: Path | str,
    *,
    process_times: Path | str | None = None,
    rule: Literal["pragmatic", "window"] | None = None,
    day: date | str | None = None,
    hours: str | None = None,
    only: str | Collection[str] = (),
) -> ToolResult:
    """The times to publish, as the tables `timetable`, `public_journeys` and `public_connections`.

    `timetable` is a GTFS feed, a table of events, a periodic `lines.csv`, a Netzgrafik-Editor export, or their folder;
    the `public.toml` with it holds the settings. Where it has only base times, the flow timetable is built first.
    `process_times` is an out folder, to take minimum times and delays from. `rule` overrides the setting of that name.
    `day`, `hours` (such as "7-9") and `only` (names of lines) choose the trains of a feed.
    """
    if rule not in (None, "pragmatic", "window"):
        raise InputError("rule", f"there is no rule {rule!r}", "Give pragmatic or window")
    path, choice = Path(timetable), choose_trains(day, hours, only)
    folder = path if path.is_dir() else path.parent
    file = main_file(path) if path.is_dir() else path
    measurements = read_measurements(process_times)
    if is_gtfs(path) and (file is None or file == path or is_netzgrafik(file)):
        return from_feed(day_of_feed(path, choice, measurements.stations), folder, measurements, choice, rule)
    if file is None:
        remedy = f"Give a GTFS feed, or add {WORKING_FILE} or {LINES_FILE}"
        raise InputError(path, "the folder holds no timetable", remedy)
    refuse_choice(file, choice)
    settings = _settings(folder, rule)
    if is_netzgrafik(file) and "period_min" not in settings.model_fields_set:
        settings = settings.model_copy(update={"period_min": read_periodic(file, None).period_s / MINUTE_S})
    return _result(file, read_events(file, settings), settings, measurements)


def from_feed(
    day: ServiceDay, folder: Path, measurements: Measurements, choice: TimetableSettings, rule: str | None = None
) -> ToolResult:
    """The public times of a day's pattern, under the settings in `folder`."""
    settings = _settings(folder, rule)
    period_s = settings.period_s if "period_min" in settings.model_fields_set else None
    try:
        pattern = find_pattern(day, choice.hours_s, period_s, settings.tolerance_s)
    except NoPatternError as answer:
        return unanswered(str(answer))
    settings = settings.model_copy(update={"period_min": pattern.timetable.period_s / MINUTE_S})
    events = periodic_events(pattern.timetable, settings)
    notes = [*pattern.notes, f"The feed's times are taken as the {'base' if settings.bottleneck else 'working'} times."]
    if any(call.arrival_s == call.departure_s for trip in pattern.timetable.trips for call in trip.calls[1:-1]):
        notes.append(ONE_TIME_A_STOP)
    return _result(folder, events, settings, measurements.during(pattern.hours_s), notes, pattern.timetable.skipped)


def unanswered(reason: str) -> ToolResult:
    return ToolResult.without_rows(TITLE, reason, (Timetable, PublicJourneys, PublicConnections))


def _result(
    path: Path,
    events: pl.DataFrame,
    settings: PublicSettings,
    measurements: Measurements,
    notes: Sequence[str] = (),
    skipped: Skipped | None = None,
) -> ToolResult:
    rows = with_minimums(path, events, settings, measurements)
    if measurements.pooled.height:
        runs = rows.filter(event="arrival").with_columns(is_measured=pl.col("basis") == "measured")
        notes = [*notes, *unused_measurements(runs, measurements)]
    analysis = analyse(rows, settings, skipped or {})
    return ToolResult(analysis.tables(), public_page(analysis, notes))


def _settings(folder: Path, rule: str | None) -> PublicSettings:
    """`public.toml`, over what it shares with `network.toml`, so that the period is stated once."""
    values: dict[str, object] = {}
    for name, model in ((NETWORK_FILE, NetworkSettings), (SETTINGS_FILE, PublicSettings)):
        if (path := find(folder, name)).exists():
            values |= load_toml(path, model).model_dump(include=set(PublicSettings.model_fields), exclude_unset=True)
    return PublicSettings.model_validate(values | ({"rule": rule} if rule else {}))
