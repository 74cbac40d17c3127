"""Static GTFS, as a folder or a zip. Only what runs on rails is kept."""

from pipeline.ingest.gtfs.feed import Feed, read_gtfs
from pipeline.ingest.gtfs.tables import is_gtfs

__all__ = ["Feed", "is_gtfs", "read_gtfs"]
