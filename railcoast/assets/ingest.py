"""Ingest: the stations, each service day's fixes cleaned and cut into runs, and the journeys."""

import dagster as dg

from railcoast.assets.raw import CUT_INTO_DAYS, observations, raw
from railcoast.assets.steps import night_assets
from railcoast.pipeline.incremental.days import CutDays
from railcoast.pipeline.incremental.night import Night
from railcoast.pipeline.tables.journeys import Journeys, RunLabels
from railcoast.pipeline.tables.routes import Stations

PARTITIONS = "railcoast_service_day"
"""Dynamic partitions are shared by all projects of a Dagster instance, hence the prefix."""


@night_assets(ingest={Stations: [raw("gps"), raw("stations.csv"), raw("gtfs")]})
def stations(night: Night, context: dg.AssetExecutionContext) -> None:
    for observation in observations(night.workspace, night.files):
        context.log_event(observation)
    night.publish_stations()


# Which days a file holds is known only once it is read, and so not when a run is asked for. A run therefore takes no
# partition: it cuts the days whose input has changed, and records each as a materialised partition.
service_days = dg.AssetSpec(
    "service_days",
    description="Each local day's fixes, cleaned and cut into runs. Materialising `runs` redoes the days that changed,"
    " and those given as `redo_days` in the Launchpad.",
    group_name="ingest",
    deps=[*map(raw, CUT_INTO_DAYS), "stations"],
    partitions_def=dg.DynamicPartitionsDefinition(name=PARTITIONS),
    kinds={"polars"},
)


# Dagster orders steps only by assets that it can execute, so one that needs `service_days` names the stations too.
@night_assets(ingest={Journeys: [service_days.key, Stations], RunLabels: [service_days.key]})
def journeys(night: Night, context: dg.AssetExecutionContext) -> None:
    night.publish_journeys()


def record_days(days: CutDays, context: dg.AssetExecutionContext) -> None:
    instance = context.instance
    known, wanted = instance.get_dynamic_partitions(PARTITIONS), [str(day) for day in days.keys]
    # Dagster lists partitions in the order of their adding, so those after a late day are added anew.
    first_new = min(set(wanted).difference(known), default=None)
    for name in known:
        if name not in wanted or (first_new and name > first_new):
            instance.delete_dynamic_partition(PARTITIONS, name)
    instance.add_dynamic_partitions(PARTITIONS, wanted)
    for day, entry in days.entries.items():
        if day in days.redone or str(day) not in known:
            metadata = {
                "dagster/partition_row_count": entry.clean_fixes,
                "fixes dropped": sum(problem.rows for problem in entry.problems if problem.action == "dropped"),
                "runs": sum(track.runs for track in entry.tracks),
            }
            context.log_event(dg.AssetMaterialization(service_days.key, partition=str(day), metadata=metadata))
