"""Writing an export: as a folder for the command, and as one archive a simulator for the night's downloads."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.export import osrd, railtoolkit, sumo
from railcoast.pipeline.export.network import Network, read_network
from railcoast.pipeline.export.text import Files
from railcoast.pipeline.settings.load import load_settings
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.storage import replacing
from railcoast.pipeline.tables.exports import Exports
from railcoast.pipeline.tables.resistance import Resistance
from railcoast.pipeline.tables.routes import Routes, Tracks
from railcoast.pipeline.tables.runs import Runs
from railcoast.pipeline.workers import Threads, Workers

WRITERS: dict[str, Callable[[Network, Workers], Files]] = {
    "sumo": sumo.files,
    "railtoolkit": railtoolkit.files,
    "osrd": osrd.files,
}
FOLDER = "export"
DEFAULT_RAW = Path("data/raw")


class Written(NamedTuple):
    files: list[str]
    warnings: list[str]


def export(simulator: str, published: Path, raw: Path | None, out: Path) -> Written:
    """Write the files for one simulator into `out`. Without `raw`, the raw folder is that of the last night."""
    raw = raw or _raw_folder_of(published)
    _check_folders(published, raw, out)
    try:
        network = read_network(Inputs(raw, published, load_settings(raw)))
    except pl.exceptions.PolarsError:
        raise InputError(published, "its tables cannot be read", "Publish them again with `railcoast run`") from None
    files = dict(WRITERS[simulator](network, Threads(1)))
    if not files:
        cause = " ".join(["there is no train to export.", *network.warnings])
        raise InputError(raw, cause, "List each consist in rolling_stock.csv")
    try:
        for name, text in files.items():
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            (out / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(out, f"cannot write here: {error.strerror or error}", "Give another --out") from None
    return Written(list(files), network.warnings)


def write_archives(inputs: Inputs) -> pl.DataFrame:
    """Write `export/SIMULATOR.zip` in the out folder for each simulator that gets any file. Gives their table."""
    network = read_network(inputs)
    rows = []
    for simulator, writer in WRITERS.items():
        archive = f"{FOLDER}/{simulator}.zip"
        count = _write_archive(writer(network, inputs.workers), inputs.out / archive)
        rows.append((simulator, archive if count else None, count, network.warnings))
    return pl.DataFrame(rows, Exports.create_empty().schema, orient="row")


def _write_archive(files: Files, path: Path) -> int:
    """Gives the number of files. Without any, there is no archive."""
    with replacing(path) as draft, ZipFile(draft, "w") as archive:
        for name, text in files:
            # A `ZipInfo` has a fixed date, so the same tables give the same bytes.
            entry = ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, text, ZIP_DEFLATED, compresslevel=1)
    if not archive.namelist():
        path.unlink()
    return len(archive.namelist())


def _raw_folder_of(published: Path) -> Path:
    with suppress(OSError, ValueError, KeyError, TypeError):
        raw = Path(json.loads((published / "manifest.json").read_bytes())["raw"])
        if raw.is_dir():
            return raw
    return DEFAULT_RAW


def _check_folders(published: Path, raw: Path, out: Path) -> None:
    for table in (Routes, Tracks, Runs, Resistance):
        if not table.path(published).is_file():
            remedy = "Give the out folder of `railcoast run` as --from"
            raise InputError(published, f"there is no {table.path(published).name} here", remedy)
    if not raw.is_dir():
        raise InputError(raw, "there is no such folder", "Give the folder with rolling_stock.csv as --raw")
    if out.resolve().is_relative_to(raw.resolve()):
        raise InputError(out, "it lies in the raw folder, which is never written to", "Choose another --out")
