"""The record of a publication: what went in, how it was set, and what came out."""

import gzip
import json
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from railcoast.pipeline.ingest.raw_folder import RawFile
from railcoast.pipeline.storage import draft_folder, link_or_copy, put_in_place, replacing
from railcoast.pipeline.tables.base import FORMAT_VERSION

MANIFEST_FILE = "manifest.json"
ARCHIVED_TABLES = ("resistance", "coasting_distributions", "braking_distributions", "driver_types")


def describe_input(file: RawFile, rows: int | None) -> dict[str, Any]:
    modified = datetime.fromtimestamp(file.modified_ns // 10**9, UTC).isoformat()
    return {"path": file.path, "bytes": file.size, "modified": modified, "rows": rows}


def write_manifest(out: Path, content: Mapping[str, Any]) -> None:
    """Publish the manifest, and keep it in `history/` with the fitted parameters."""
    now = datetime.now(UTC)
    heading = {"version": version("railcoast"), "format_version": FORMAT_VERSION, "published": now.isoformat()}
    manifest = json.dumps(heading | dict(content), indent=1).encode()
    with draft_folder(out) as kept:
        (kept / f"{MANIFEST_FILE}.gz").write_bytes(gzip.compress(manifest, compresslevel=3))
        for name in ARCHIVED_TABLES:
            if (table := out / f"{name}.parquet").exists():
                link_or_copy(table, kept / table.name)
        (out / "history").mkdir(exist_ok=True)
        put_in_place(kept, out / "history" / f"{now:%Y%m%dT%H%M%S.%f}Z")
    with replacing(out / MANIFEST_FILE) as draft:
        draft.write_bytes(manifest)
