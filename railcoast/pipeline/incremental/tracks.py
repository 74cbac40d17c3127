"""Track files, kept as one frame. A network has hundreds, and they seldom change."""

from functools import partial
from pathlib import Path

import polars as pl

from railcoast.pipeline.incremental.cache import Cache, Entry, write_frames
from railcoast.pipeline.incremental.fingerprint import digest, file_stamp, reader_digest
from railcoast.pipeline.ingest.reference.tracks import Track, read_track
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.workers import Workers


def stored_tracks(folder: Path, workers: Workers, paths: list[Path], settings: Settings) -> list[Track]:
    """Read the files, unless an earlier night has read them all as they are now."""
    if not paths:
        return []
    cache = Cache(folder, Entry)
    stamps = [(path.name, file_stamp(path)) for path in paths]
    key = digest(reader_digest(__file__, settings), stamps)

    def fill(draft: Path) -> Entry:
        tracks = workers.map(partial(read_track, settings=settings), paths)
        write_frames(draft, points=pl.concat(track.points.with_columns(file=n) for n, track in enumerate(tracks)))
        return Entry()

    cache.keep_only([key])
    if not cache.has(key):
        cache.put(key, fill)
    return [Track(points, "file") for points in cache.read(key, "points").partition_by("file", include_key=False)]
