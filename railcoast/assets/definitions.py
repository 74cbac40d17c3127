"""What `dg dev`, `dagster dev` and `railcoast ui` load."""

import os

import dagster as dg

from railcoast.assets.nightly import definitions

raw = os.environ.get("RAILCOAST_RAW", "data/raw")
out = os.environ.get("RAILCOAST_OUT", "data/processed")

# The executor is set here and not in `definitions`, which would force it on a project that merges them.
defs = dg.Definitions.merge(definitions(raw, out), dg.Definitions(executor=dg.in_process_executor))
