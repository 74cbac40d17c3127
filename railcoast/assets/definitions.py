"""What `dagster dev` and `railcoast ui` load."""

import os

from railcoast.assets.nightly import definitions
from railcoast.downloads import download_port, serve_in_background
from railcoast.pipeline.incremental.steps import all_steps, steps_for
from railcoast.pipeline.settings.load import load_settings
from railcoast.pipeline.workspace import Workspace

workspace = Workspace.at(os.environ.get("RAILCOAST_RAW", "data/raw"), os.environ.get("RAILCOAST_OUT", "data/processed"))

# A run's process loads this module anew, and must find the assets that it was launched with, even if their input has
# gone since. It inherits this variable; reloading the definitions starts without it.
names = os.environ.setdefault("RAILCOAST_LOADED_STEPS", " ".join(step.name for step in steps_for(workspace.raw)))
known = {step.name: step for step in all_steps()}
defs = definitions(workspace, [known[name] for name in names.split()])

if os.environ.get("DAGSTER_IS_DEV_CLI"):
    serve_in_background(workspace.out, download_port(workspace.out, load_settings(workspace.raw)))
