"""A night's analysis without Dagster and the report, and the shared scorer's figures for it."""

import runpy

from pipeline.fit.resistance_nightly import STEPS
from pipeline.nightly.night import Night
from pipeline.nightly.raw import Listing
from pipeline.nightly.workers import Crew, Threads
from pipeline.nightly.workspace import Workspace
from pipeline.settings.load import load_settings
from tests.support import shared


def analyse(raw, out=None):
    """Publish runs, phases, resistance and restrictions, by default beside the raw folder."""
    workspace = Workspace.at(raw, out or raw.with_name("out"))
    with workspace.locked(on_wait=print):
        night = Night(workspace, load_settings(raw), Listing.of(raw), Crew(Threads(1), lambda *_: None))
        night.publish_stations()
        night.publish_runs()
        for step in STEPS:
            night.publish_step(step)
    return workspace.out


def figures(truth, out, *groups):
    """Each as its name, its value, ">=" or "<=", and its target."""
    return runpy.run_path(shared("tools/score.py"))["measure"](truth, out, list(groups))


def shortfalls(truth, out, *groups, targets=None):
    """The figures that miss their target. `targets` replaces those whose name contains a key."""
    short = {}
    for name, value, relation, target in figures(truth, out, *groups):
        target = next((other for part, other in (targets or {}).items() if part in name), target)
        if value is None or not (value >= target if relation == ">=" else value <= target):
            short[name] = value
    return short
