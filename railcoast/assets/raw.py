"""The raw folder as assets, and the check that it keeps filling."""

import re
import time
from collections.abc import Iterable, Iterator

import dagster as dg

from railcoast.assets.checks import warning
from railcoast.assets.resource import Railcoast
from railcoast.pipeline.ingest.raw_folder import TOOL_FOLDERS, RawFiles, files_by_kind, list_files
from railcoast.pipeline.settings.load import usable_settings
from railcoast.pipeline.workspace import Workspace

DESCRIPTIONS = {
    "gps": "Position files in any supported format. New, late, changed and deleted files are all taken in.",
    "settings.toml": "Time zone, column names and thresholds. Every stage reads them.",
    "stations.csv": "Without it, stations are found where trains keep stopping.",
    "timetable.csv": "Planned times. Without them, delays come from the feed.",
    "gtfs": "A static GTFS feed, zipped or not, for the stations, planned times and lines that no other file gives.",
    "rolling_stock.csv": "Without it, resistance is published per kg only.",
    "tracks": "Surveyed tracks. Without them, each track is learnt from its runs.",
    "floors": "Speed floors. Without them, each floor is learnt from the runs.",
    "terrain": "Elevation tiles, for the heights of tracks that are not surveyed.",
    "timetable": "A periodic timetable, for the stability analysis and the public timetable.",
    "design_order": "The nodes and corridors to put in a design order.",
    "contingency": "A corridor to plan blockages for.",
}


GROUPS = {"terrain": "fit", **dict.fromkeys(TOOL_FOLDERS, "timetable")}
"""Input that only a later stage reads is shown beside that stage."""
CUT_INTO_DAYS = ("gps", "timetable.csv", "gtfs", "settings.toml")
"""What `service_days` is made from, beside the stations."""


def raw(kind: str) -> dg.AssetKey:
    """The asset of one kind of raw file, by the usual name of that file or folder."""
    return dg.AssetKey(["raw", re.sub(r"\W", "_", kind)])


def specs_read_by(assets: Iterable[dg.AssetsDefinition]) -> list[dg.AssetSpec]:
    read = {key for asset in assets for key in asset.dependency_keys} | set(map(raw, CUT_INTO_DAYS))
    return [_spec(kind) for kind in DESCRIPTIONS if raw(kind) in read]


def _spec(kind: str) -> dg.AssetSpec:
    description = f"`{kind}` in the raw folder. {DESCRIPTIONS[kind]}"
    return dg.AssetSpec(raw(kind), description=description, group_name=GROUPS.get(kind, "ingest"), kinds={"file"})


def observations(workspace: Workspace, files: RawFiles) -> Iterator[dg.AssetObservation]:
    """The number and size of the files of each kind that the raw folder has."""
    for kind, found in files_by_kind(workspace.raw, files).items():
        if kind in DESCRIPTIONS:
            size = sum(file.size for file in found)
            yield dg.AssetObservation(raw(kind), metadata={"files": len(found), "bytes": size})


@dg.asset_check(asset=raw("gps"))
def input_keeps_arriving(railcoast: Railcoast) -> dg.AssetCheckResult:
    """A position file was written within the last `nightly.silence_hours`."""
    with railcoast.recording_errors():
        folder = railcoast.workspace.raw
        positions = list_files(folder).positions
    if not positions:
        return warning(["There are no position files."])
    hours = (time.time() - max(file.modified_ns for file in positions) / 1e9) / 3600
    silent = hours > usable_settings(folder).nightly.silence_hours
    return warning([f"No position file has arrived for {hours:,.0f} hours."] if silent else [])


ARRIVAL_CHECK = input_keeps_arriving.check_key
