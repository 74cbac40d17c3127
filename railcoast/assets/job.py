"""The job that runs a night."""

from typing import Any

import dagster as dg

JOB = "nightly"
NIGHT_TAG = ".railcoast/night"
"""Marks a run as railcoast's, and holds the digest of the night that it worked on. The dot hides it in the UI."""


def nightly_job(selection: dg.AssetSelection) -> Any:
    """Dagster does not export the type of an asset job that is not yet resolved."""
    return dg.define_asset_job(
        JOB,
        selection,
        description="Takes in new, late, changed and deleted files, and publishes what follows from them.",
        run_tags={NIGHT_TAG: ""},
        # A process per step would cost seconds in imports each, and forking can hang polars.
        executor_def=dg.in_process_executor,
    )
