"""Ingest as an asset with one partition per service day.

Which days a file holds is known only once it is read, and so not when a run is asked for. A run therefore takes no
partition: it cuts the days whose input has changed, and records each as a materialised partition.
"""

import dagster as dg

from railcoast.assets.inputs import raw_key
from railcoast.pipeline.incremental.days import CutDays

PARTITIONS = "service_day"
SERVICE_DAYS = dg.AssetSpec(
    "service_days",
    description="Each local day's fixes, cleaned and cut into runs. Materialising `runs` redoes the days that changed.",
    group_name="ingest",
    deps=[*map(raw_key, ("gps", "timetable.csv", "gtfs", "settings.toml")), "stations"],
    partitions_def=dg.DynamicPartitionsDefinition(name=PARTITIONS),
    kinds={"polars"},
)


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
                "fixes dropped": sum(drop.rows for drop in entry.drops),
                "runs": sum(line.runs for line in entry.tracks),
            }
            context.log_event(dg.AssetMaterialization(SERVICE_DAYS.key, partition=str(day), metadata=metadata))
