"""Static GTFS, as a folder or a zip. Only what runs on rails is kept."""

from railcoast.pipeline.ingest.gtfs.feed import Feed
from railcoast.pipeline.ingest.gtfs.read import read_feeds, read_gtfs
from railcoast.pipeline.ingest.gtfs.tables import is_gtfs

__all__ = ["Feed", "is_gtfs", "read_feeds", "read_gtfs"]
