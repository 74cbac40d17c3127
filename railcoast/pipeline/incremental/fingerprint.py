"""Short digests that tell whether data, settings or code have changed."""

import hashlib
import os
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

import polars as pl

from railcoast.pipeline.ingest.raw_folder import RawFiles
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.storage import files_digest

PACKAGE = Path(__file__).parents[2]
IMPORT = re.compile(r"^\s*from railcoast\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
SETTINGS_FOLDER = PACKAGE / "pipeline" / "settings"


def digest(*parts: object) -> str:
    """Of plain values: text, numbers, dates, and sequences of them."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def frame_digest(frame: pl.DataFrame | None) -> str:
    if frame is None or frame.is_empty():
        return ""
    return digest(frame.columns, frame.with_row_index("row_number").hash_rows().sum())


def file_stamp(path: Path) -> tuple[int, ...]:
    """Changes when the file is edited or replaced, also by one with the same size and date."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def settings_digest(settings: Settings, *ignored_sections: str) -> str:
    """Of the settings that bear on a result."""
    return digest(settings.model_dump_json(exclude={"nightly", *ignored_sections}))


def reader_digest(module_file: str, settings: Settings) -> str:
    """Of the code and the settings that decide how a module reads raw files."""
    return digest(module_digest(module_file), settings.timezone, settings.input.model_dump_json())


def night_digest(files: RawFiles, settings: Settings) -> str:
    """Stays the same for as long as a night has nothing to do."""
    return digest(package_digest(), settings.model_dump_json(), files.all)


@cache
def package_digest() -> str:
    """Changes with the source as well as the version, so that an edited checkout never serves stale results."""
    sources = (path for name, path in _package_files().items() if name.startswith(("assets/", "pipeline/")))
    return digest(version("railcoast"), pl.__version__, files_digest(sources))


@cache
def module_digest(module_file: str) -> str:
    """Of a module and all that it imports, so that an update redoes only the units whose code has changed."""
    return digest(pl.__version__, files_digest(sorted(imported_sources(Path(module_file)))))


def imported_sources(module: Path) -> set[Path]:
    """Without the declarations of the settings, whose values have a digest of their own."""
    found, waiting = set(), [module]
    while waiting:
        source = waiting.pop()
        if source not in found and source.parent != SETTINGS_FOLDER:
            found.add(source)
            waiting += _imports_of(source)
    return found


@cache
def _imports_of(source: Path) -> list[Path]:
    imports = IMPORT.findall(source.read_text(encoding="utf-8"))
    modules = [module for module, _ in imports]
    # An imported name may be a module itself.
    modules += [f"{module}.{name}" for module, names in imports for name in re.findall(r"\w+", names)]
    return [_sources()[module] for module in modules if module in _sources()]


@cache
def _sources() -> dict[str, Path]:
    """By the module's name within the package."""
    return {
        name.removesuffix(".py").removesuffix("/__init__").replace("/", "."): path
        for name, path in _package_files().items()
        if name.endswith(".py")
    }


@cache
def _package_files() -> dict[str, Path]:
    """By their path within the package, in its order."""
    found: dict[str, Path] = {}
    for folder, subfolders, names in os.walk(PACKAGE):
        subfolders[:] = set(subfolders) - {"__pycache__"}
        within = Path(folder).relative_to(PACKAGE).as_posix()
        found |= {f"{within}/{name}".removeprefix("./"): Path(folder, name) for name in names}
    return dict(sorted(found.items()))
