"""The tables of `pipeline/method.py`. They belong to three groups, but come from one pass over the fixes."""

import dagster as dg

from railcoast.assets.ingest import record_days, service_days
from railcoast.assets.raw import raw
from railcoast.assets.steps import night_assets
from railcoast.pipeline.incremental.night import Night
from railcoast.pipeline.tables.resistance import CoastingStretches
from railcoast.pipeline.tables.routes import RouteGeometry, Routes, Slowdowns, SpeedProfiles, Stations
from railcoast.pipeline.tables.runs import Fixes, Phases, Runs
from railcoast.pipeline.tables.traffic import Hindrances


@night_assets(
    ingest={
        RouteGeometry: [service_days.key, Stations, raw("tracks")],
    },
    filter={
        Runs: [service_days.key, RouteGeometry, raw("rolling_stock.csv"), raw("floors")],
        SpeedProfiles: [Runs],
        Slowdowns: [Runs],
    },
    classify={
        Fixes: [Runs],
        Phases: [Fixes],
        CoastingStretches: [Phases],
        Hindrances: [Phases],
        Routes: [Runs],
    },
)
def runs(night: Night, context: dg.AssetExecutionContext) -> None:
    night.publish_runs()
    record_days(night.cut, context)
