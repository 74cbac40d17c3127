"""Where in the raw folder each kind of file is found. Names from the data are looked up here, never made into paths."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.digitraffic import has_stations, has_trains
from railcoast.pipeline.ingest.gtfs.tables import feed_files, is_gtfs
from railcoast.pipeline.readers.files import is_clutter, unpack

_TABLE = re.compile(
    r"(.+?)(?:\.(?:csv|tsv|txt|xlsx|xls|ods|parquet|jsonl?|ndjson|geojson))?(?:\.(?:gz|zip))?", re.IGNORECASE
)
_NAMES = {
    "stations": ("stations",),
    "timetables": ("timetable", "timetables"),
    "rolling_stock": ("rolling_stock", "rolling stock", "rolling-stock"),
}
NEEDS_STATIONS = "A timetable, tracks and floors go by the codes of stations, and there is no stations.csv. Add it."


@dataclass(frozen=True)
class Sources:
    stations: list[Path]
    timetables: list[Path]
    rolling_stock: list[Path]
    gtfs: list[Path]
    tracks: dict[str, Path]
    floors: dict[str, Path]

    def paths(self) -> list[Path]:
        """Every table's file, and every feed's file or folder."""
        tables = (*self.stations, *self.timetables, *self.rolling_stock, *self.tracks.values(), *self.floors.values())
        return [*tables, *self.gtfs]


def find_sources(raw: Path, is_wanted: Callable[[Path], bool] = lambda path: True) -> Sources:
    """Tables lie in the raw folder, or in a folder of their name or in `digitraffic`. A feed lies up to two deep."""
    top = [path for path in _entries(raw) if path.name.lower() not in ("gps", "timetable")]  # Each has its own reader.
    below = [path for folder in top for path in _entries(folder)]
    feeds = [path for path in (raw, *top, *below) if (path.is_dir() or path.suffix.lower() == ".zip") and is_gtfs(path)]
    in_feeds = {file for feed in feeds for file in feed_files(feed)}
    feeds = [feed for feed in feeds if any(map(is_wanted, feed_files(feed)))]
    files = [path for path in (*top, *below) if not path.is_dir() and path not in in_feeds and _stem(path)]
    files = list(filter(is_wanted, files))
    subjects = {path: _subject(path, raw) for path in files}

    def by_route(folder: str) -> dict[str, Path]:
        found: dict[str, Path] = {}
        for path in (path for path in files if path.parent != raw and path.parent.name.lower() == folder):
            if (other := found.setdefault(route_key(_stem(path)), path)) != path:
                raise InputError(path, f"{other.name} is for the same route", "Remove one of the two")
        return found

    tables = {kind: [path for path in files if subjects[path] in names] for kind, names in _NAMES.items()}
    return Sources(**tables, gtfs=feeds, tracks=by_route("tracks"), floors=by_route("floors"))


def route_key(route: str) -> str:
    """`ORIGIN-DESTINATION` in any letter case, with an underscore for each sign that a file's name cannot hold."""
    return re.sub(r'[/\\:*?"<>|]', "_", unicodedata.normalize("NFC", route).casefold())


def _subject(path: Path, raw: Path) -> str:
    """What a table is about, by its folder or its name. Digitraffic's JSON tells by its content."""
    if path.parent != raw and path.parent.name.lower() not in ("digitraffic", "trains"):
        return path.parent.name.lower()
    if "json" in path.name.lower():
        with suppress(InputError, StopIteration):
            content = next(unpack(path))
            if has_trains(content) or has_stations(content):
                return "timetable" if has_trains(content) else "stations"
    return _stem(path).lower()


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not is_clutter(path.name)) if folder.is_dir() else []
    except OSError as error:
        raise InputError(folder, f"the folder cannot be opened ({error.strerror})", "Check its permissions") from None


def _stem(path: Path) -> str:
    """The name without its endings; empty if those are not a table's."""
    match = _TABLE.fullmatch(path.name)
    return match[1] if match and match[1] != path.name else ""
