"""What `dagster dev` and `railcoast ui` load."""

import os

from assets.downloads import download_port, serve_in_background
from assets.nightly import definitions
from pipeline.nightly.workspace import Workspace
from pipeline.settings.load import load_settings

workspace = Workspace.at(os.environ.get("RAILCOAST_RAW", "data/raw"), os.environ.get("RAILCOAST_OUT", "data/processed"))
defs = definitions(workspace)

if os.environ.get("DAGSTER_IS_DEV_CLI"):
    serve_in_background(workspace.out, download_port(workspace.out, load_settings(workspace.raw)))
