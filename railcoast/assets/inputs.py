"""The raw folder as assets, and the check that it keeps filling. Quick to import, for a night with nothing new."""

import re
import time
from typing import Any

import dagster as dg

from railcoast.pipeline.ingest.raw_folder import RawFiles, list_files
from railcoast.pipeline.settings.load import load_settings
from railcoast.pipeline.workspace import Workspace

GROUP = "raw"
FAULTS_SHOWN = 10
ARRIVAL_CHECK = "input_keeps_arriving"
DESCRIPTIONS = {
    "gps": "Position files in any supported format. New, late, changed and deleted files are all taken in.",
    "settings.toml": "Time zone, column names and thresholds.",
    "stations.csv": "Without it, stations are found where trains keep stopping.",
    "timetable.csv": "Planned times. Without them, delays come from the feed.",
    "gtfs": "A static GTFS feed, zipped or not, for the stations, planned times and lines that no other file gives.",
    "rolling_stock.csv": "Without it, resistance is published per kg only.",
    "tracks": "Surveyed lines. Without them, each line is learnt from its runs.",
    "floors": "Speed floors. Without them, each floor is learnt from the runs.",
}


def raw_key(path: str) -> dg.AssetKey:
    return dg.AssetKey([GROUP, re.sub(r"\W+", "_", path.removesuffix(".zip")).strip("_")])


def raw_spec(path: str) -> dg.AssetSpec:
    description = f"`{path}` in the raw folder. {DESCRIPTIONS.get(path, 'Optional.')}"
    return dg.AssetSpec(raw_key(path), description=description, group_name=GROUP, kinds={"file"})


def observation(path: str, listing: RawFiles) -> dg.AssetObservation:
    files = listing.positions if path == "gps" else []
    return dg.AssetObservation(raw_key(path), metadata={"files": len(files), "bytes": sum(file.size for file in files)})


def arrival_check(workspace: Workspace) -> dg.AssetChecksDefinition:
    @dg.asset_check(asset=raw_key("gps"), name=ARRIVAL_CHECK)
    def check() -> dg.AssetCheckResult:
        """A position file was written within the last `nightly.silence_hours`."""
        newest_ns = max((file.modified_ns for file in list_files(workspace.raw).positions), default=0)
        hours = (time.time() - newest_ns / 1e9) / 3600
        if hours <= load_settings(workspace.raw).nightly.silence_hours:
            return warning([])
        return warning([f"No position file has arrived for {hours:,.0f} hours." if newest_ns else "There are none."])

    return check


def warning(faults: list[str], **check: Any) -> dg.AssetCheckResult:
    """Passes without faults. They quote the user's data, so they go in as plain text and not as markdown."""
    shown = faults[:FAULTS_SHOWN]
    if len(faults) > FAULTS_SHOWN:
        shown.append(f"And {len(faults) - FAULTS_SHOWN} more.")
    metadata = {"faults": dg.MetadataValue.text("\n".join(shown))} if faults else {}
    return dg.AssetCheckResult(passed=not faults, severity=dg.AssetCheckSeverity.WARN, metadata=metadata, **check)
