"""The files of the raw folder, and what each one is. Names from the data are looked up here, never made into paths."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.digitraffic import has_stations, has_trains
from railcoast.pipeline.ingest.gtfs.tables import feed_files, is_gtfs
from railcoast.pipeline.readers.files import is_clutter, unpack_in_pieces

_TABLE = re.compile(
    r"(.+?)(?:\.(?:csv|tsv|txt|xlsx|xls|ods|parquet|jsonl?|ndjson|geojson))?(?:\.(?:gz|zip))?", re.IGNORECASE
)
_NAMES = {
    "stations": ("stations",),
    "timetables": ("timetable", "timetables"),
    "rolling_stock": ("rolling_stock", "rolling stock", "rolling-stock"),
}
TOOL_FOLDERS = ("timetable", "design_order", "contingency")
"""Each holds the input of a timetable tool."""
NEEDS_STATIONS = (
    "A timetable, tracks and floors go by the codes of stations, and stations.csv is missing or empty. List them there."
)


class RawFile(NamedTuple):
    path: str
    """Within the raw folder. Bytes that are no UTF-8 are spelt as `\\xe9`."""
    size: int
    modified_ns: int
    changed_ns: int
    """Moves even when a copy keeps the size and the time of modification."""

    @property
    def name(self) -> str:
        """The path as the system spells it."""
        return re.sub(r"\\x([89a-f][0-9a-f])", lambda byte: chr(0xDC00 + int(byte[1], 16)), self.path)


@dataclass(frozen=True)
class RawFiles:
    """Every file of a raw folder, known without opening one."""

    positions: list[RawFile]
    others: list[RawFile]

    @property
    def all(self) -> list[RawFile]:
        return self.others + self.positions


@dataclass(frozen=True)
class Sources:
    """The reference files by kind."""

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


def list_files(raw: Path) -> RawFiles:
    try:
        files = sorted(_walk(str(raw), "", frozenset()))
    except OSError as error:
        raise InputError(error.filename, f"it cannot be listed ({error.strerror})", "Check its permissions") from None
    return RawFiles(
        positions=[file for file in files if file.path.startswith("gps/")],
        others=[file for file in files if not file.path.startswith("gps/")],
    )


def files_by_kind(raw: Path, files: RawFiles) -> dict[str, list[RawFile]]:
    """Under the usual name of each kind, wherever the files lie. Any other file is under the name of its folder."""
    sources = find_sources(raw)
    paths_by_kind = {
        "stations.csv": sources.stations,
        "timetable.csv": sources.timetables,
        "rolling_stock.csv": sources.rolling_stock,
        "gtfs": sources.gtfs,
    }
    kinds = {path.relative_to(raw): kind for kind, paths in paths_by_kind.items() for path in paths}
    found = {"gps": files.positions}
    for file in files.others:
        path = Path(file.name)
        kind = kinds.get(path) or kinds.get(path.parent) or path.parts[0].lower()
        found.setdefault(kind, []).append(file)
    return found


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


def printable(text: str) -> str:
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")


def _walk(folder: str, prefix: str, above: frozenset[str]) -> Iterator[RawFile]:
    """Follows links, but not in circles. Hidden files are left out: they are an editor's or a copy under way."""
    real = os.path.realpath(folder)
    if real in above:
        return
    with os.scandir(folder) as entries:
        for entry in entries:
            if is_clutter(entry.name):
                continue
            if entry.is_dir():
                yield from _walk(entry.path, f"{prefix}{entry.name}/", above | {real})
            else:
                with suppress(FileNotFoundError):
                    status = entry.stat(follow_symlinks=entry.is_file())
                    yield RawFile(
                        printable(prefix + entry.name), status.st_size, status.st_mtime_ns, status.st_ctime_ns
                    )


def _subject(path: Path, raw: Path) -> str:
    """What a table is about, by its folder or its name. Digitraffic's JSON tells by its content."""
    if path.parent != raw and path.parent.name.lower() not in ("digitraffic", "trains"):
        return path.parent.name.lower()
    if "json" in path.name.lower() or path.suffix.lower() in (".zip", ".gz"):
        with suppress(InputError, StopIteration):
            content = next(unpack_in_pieces(path))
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
