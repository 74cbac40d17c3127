"""Timetable: the planning tools. Each is an asset, and is imported, only for a raw folder that has its input."""

import os
from contextlib import suppress
from pathlib import Path

import dagster as dg

from railcoast.assets.raw import raw
from railcoast.assets.steps import step_of, table_assets
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.fingerprint import digest
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.tables import planning
from railcoast.pipeline.tables.fits import ProcessTimes
from railcoast.pipeline.tables.line_times import LineProcessTimes
from railcoast.pipeline.tables.planning import CorridorMeetings, Corridors, CorridorWeightings, Nodes
from railcoast.pipeline.tables.runs import Runs
from railcoast.pipeline.tables.timetable import (
    Activities,
    Circuits,
    DelaySpread,
    Events,
    PublicConnections,
    PublicJourneys,
    Timetable,
    TimetableVerdict,
)
from railcoast.pipeline.tables.traffic import Headways, TurnTimes
from railcoast.pipeline.timetable import nightly_input


@table_assets(
    {
        Events: [raw("timetable"), raw("gtfs")],
        Activities: [Events, ProcessTimes, LineProcessTimes, Headways, TurnTimes],
        Circuits: [Activities],
        TimetableVerdict: [Circuits],
        DelaySpread: [Activities],
    },
    group="timetable",
    has_input=nightly_input.for_stability,
    files="report/stability.html",
)
def stability(inputs: Inputs) -> Tables:
    from railcoast.pipeline.timetable.stability.nightly import compute

    return compute(inputs)


@table_assets(
    {
        Timetable: [raw("timetable"), raw("gtfs"), ProcessTimes, LineProcessTimes],
        PublicJourneys: [Timetable],
        PublicConnections: [Timetable],
    },
    group="timetable",
    has_input=nightly_input.for_public_timetable,
    files="report/public-timetable.html",
)
def public_timetable(inputs: Inputs) -> Tables:
    from railcoast.pipeline.timetable.public.nightly import compute

    return compute(inputs)


@table_assets(
    {
        Nodes: [raw("design_order"), raw("timetable"), raw("gtfs"), Runs],  # The runs decide a feed's typical weekday.
        Corridors: [Nodes],
        CorridorMeetings: [Corridors],
        CorridorWeightings: [Corridors],
    },
    group="timetable",
    has_input=nightly_input.for_design_order,
    files="report/design-order.html",
)
def design_order(inputs: Inputs) -> Tables:
    from railcoast.pipeline.timetable.design_order.nightly import compute

    return compute(inputs)


@table_assets(
    {
        planning.DecouplingPoints: [raw("contingency")],
        planning.Scenarios: [planning.DecouplingPoints],
        planning.BlockageLog: [planning.Scenarios],
        planning.Detours: [planning.Scenarios],
        planning.Services: [planning.Scenarios, ProcessTimes, LineProcessTimes],
        planning.Capacity: [planning.Services],
        planning.Turns: [planning.Services],
        planning.TurningTracks: [planning.Turns],
        planning.PlatformOccupation: [planning.Turns],
        planning.PassengerDelays: [planning.Services],
        planning.Infrastructure: [planning.Services],
        planning.Feasibility: [planning.Capacity],
        planning.CostBenefit: [planning.PassengerDelays, planning.Infrastructure],
    },
    group="timetable",
    has_input=nightly_input.for_contingency,
    files="report/contingency.html",
)
def contingency(inputs: Inputs) -> Tables:
    from railcoast.pipeline.timetable.contingency.nightly import compute

    return compute(inputs)


TOOLS = {tool.op.name: tool for tool in (stability, public_timetable, design_order, contingency)}


def tools_for(raw_folder: Path) -> list[dg.AssetsDefinition]:
    with suppress(InputError, OSError):  # the run names the fault
        return [tool for tool in TOOLS.values() if step_of(tool).applies(raw_folder)]
    return []


def tools_as_loaded(raw_folder: Path) -> list[dg.AssetsDefinition]:
    """A run's process loads the definitions anew, and must find the assets that it was launched with.

    It inherits this variable from the process that launched it. Reloading the definitions starts without it.
    """
    names = " ".join(tool.op.name for tool in tools_for(raw_folder))
    loaded = os.environ.setdefault(f"RAILCOAST_TOOLS_{digest(raw_folder)}".upper(), names)
    return [TOOLS[name] for name in loaded.split()]
