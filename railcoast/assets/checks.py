"""The results of asset checks."""

from typing import Any

import dagster as dg

SCHEMA_CHECK = "matches_its_schema"
FAULTS_SHOWN = 10


def warning(faults: list[str], **check: Any) -> dg.AssetCheckResult:
    """Passes without faults. They quote the user's data, so they go in as plain text and not as markdown."""
    shown = faults[:FAULTS_SHOWN]
    if len(faults) > FAULTS_SHOWN:
        shown.append(f"And {len(faults) - FAULTS_SHOWN} more.")
    metadata = {"faults": dg.MetadataValue.text("\n".join(shown))} if faults else {}
    return dg.AssetCheckResult(passed=not faults, severity=dg.AssetCheckSeverity.WARN, metadata=metadata, **check)


def schema_result(table: str, fault: str | None) -> dg.AssetCheckResult:
    metadata = {"faults": dg.MetadataValue.text(fault)} if fault else {}
    return dg.AssetCheckResult(asset_key=table, check_name=SCHEMA_CHECK, passed=not fault, metadata=metadata)
