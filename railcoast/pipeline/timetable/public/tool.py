"""The public timetable from files: what the command, the night and the API call."""

from pathlib import Path
from typing import Literal

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.settings.load import load_toml
from railcoast.pipeline.timetable.files import find
from railcoast.pipeline.timetable.periodic.lines import LINES_FILE
from railcoast.pipeline.timetable.periodic.measured import read_process_times
from railcoast.pipeline.timetable.periodic.model import MINUTE_S
from railcoast.pipeline.timetable.periodic.read import is_netzgrafik, read_periodic
from railcoast.pipeline.timetable.public.analysis import analyse
from railcoast.pipeline.timetable.public.page import public_page
from railcoast.pipeline.timetable.public.read import WORKING_FILE, main_file, read_trains
from railcoast.pipeline.timetable.public.settings import PublicSettings
from railcoast.pipeline.timetable.result import ToolResult
from railcoast.pipeline.timetable.stability.settings import NETWORK_FILE, NetworkSettings

SETTINGS_FILE = "public.toml"


def derive_public_timetable(
    timetable: Path | str,
    *,
    process_times: Path | str | None = None,
    rule: Literal["pragmatic", "window"] | None = None,
) -> ToolResult:
    """The times to publish, as the tables `timetable`, `public_journeys` and `public_connections`.

    `timetable` is a table of events, a periodic `lines.csv`, a Netzgrafik-Editor export, or their folder; the
    `public.toml` beside it holds the settings. Where it has only base times, the flow timetable is built first.
    `process_times` is the published table, or its folder, to take minimum times and delays from. `rule` overrides
    the setting of that name.
    """
    if rule not in (None, "pragmatic", "window"):
        raise InputError("rule", f"there is no rule {rule!r}", "Give pragmatic or window")
    path = Path(timetable)
    file = main_file(path) if path.is_dir() else path
    if file is None:
        raise InputError(path, "the folder holds no timetable", f"Add {WORKING_FILE} or {LINES_FILE}")
    settings = _settings(file, rule)
    result = analyse(read_trains(file, settings, read_process_times(process_times)), settings)
    return ToolResult(result.tables(), public_page(result, was_given_times=process_times is not None))


def _settings(file: Path, rule: str | None) -> PublicSettings:
    """`public.toml`, over what it shares with `network.toml`, so that the period is stated once."""
    values: dict[str, object] = {}
    for name, model in ((NETWORK_FILE, NetworkSettings), (SETTINGS_FILE, PublicSettings)):
        if (path := find(file.parent, name)).exists():
            values |= load_toml(path, model).model_dump(include=set(PublicSettings.model_fields), exclude_unset=True)
    if is_netzgrafik(file) and "period_min" not in values:
        values["period_min"] = read_periodic(file, None).period_s / MINUTE_S
    return PublicSettings.model_validate(values | ({"rule": rule} if rule else {}))
