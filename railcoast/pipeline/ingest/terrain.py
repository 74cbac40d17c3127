"""The height of the ground, from the elevation tiles in `terrain/`: SRTM `.hgt` files and GeoTIFF."""

import math
import re
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from railcoast.pipeline.compiled import Flags, Floats
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.raw_folder import files_by_kind, list_files
from railcoast.pipeline.readers.files import unpack

HEIGHTS_M = (-500.0, 9000.0)
"""No ground lies outside these. A tile marks a void by a value that does, such as −32768."""
WINDOW_CELLS = 256
"""A GeoTIFF is read in squares of this side, and only where there is track, so it may be of any size."""
_HGT = re.compile(r".*\.hgt(\.zip|\.gz)?|[NS]\d\d[EW]\d\d\d\.zip", re.IGNORECASE)
_HGT_CORNER = re.compile(r"([NS])(\d\d)([EW])(\d\d\d)", re.IGNORECASE)
_GEOTIFF = re.compile(r".*\.(geo)?tiff?", re.IGNORECASE)
_OTHER_GRIDS = (".asc", ".bil", ".dem", ".dt1", ".dt2", ".gz", ".img", ".nc", ".tar", ".vrt", ".xyz", ".zip")


def terrain_files(raw: Path) -> list[Path]:
    """The tiles, in any subfolder. Files that come with them, such as a licence, are left out."""
    files = [raw / file.name for file in files_by_kind(raw, list_files(raw)).get("terrain", [])]
    tiles = [path for path in files if _HGT.fullmatch(path.name) or _GEOTIFF.fullmatch(path.name)]
    if not tiles and (other := next((path for path in files if path.suffix.lower() in _OTHER_GRIDS), None)):
        raise InputError(other, "this is neither a GeoTIFF nor an SRTM .hgt tile", "Unpack it, or convert it to one")
    return tiles


def terrain_heights_m(files: list[Path], lat: Floats, lon: Floats) -> Floats:
    """The ground's height at each place, from the first file that has one there, or NaN."""
    height_m = np.full(len(lat), np.nan)
    for path in files:
        read = _hgt_heights_m if _HGT.fullmatch(path.name) else _geotiff_heights_m
        missing = np.isnan(height_m)
        height_m[missing] = read(path, lat[missing], lon[missing])
    return height_m


def _hgt_heights_m(path: Path, lat: Floats, lon: Floats) -> Floats:
    """One square degree, named after its south-west corner. Big-endian metres, in rows from the north."""
    corner = _HGT_CORNER.search(path.name)
    if not corner:
        raise InputError(path, "the name does not say where the tile lies", "Restore its name, such as N52E005.hgt")
    south = int(corner[2]) * (1 if corner[1] in "Nn" else -1)
    west = int(corner[4]) * (1 if corner[3] in "Ee" else -1)
    down, across = south + 1 - lat, lon - west
    inside = (down >= 0) & (down <= 1) & (across >= 0) & (across <= 1)
    height_m = np.full(len(lat), np.nan)
    if inside.any():
        content = max((packed.data for packed in unpack(path)), key=len, default=b"")
        side = math.isqrt(len(content) // 2)
        if side < 2 or 2 * side**2 != len(content):
            raise InputError(path, f"{len(content):,} bytes are no square grid of heights", "Download the tile again")
        grid_m = np.frombuffer(content, ">i2").reshape(side, side)
        height_m[inside] = _interpolated(grid_m, down[inside] * (side - 1), across[inside] * (side - 1))
    return height_m


def _geotiff_heights_m(path: Path, lat: Floats, lon: Floats) -> Floats:
    """The first band, in any coordinate system."""
    try:
        import rasterio
    except ImportError:
        raise InputError(path, "GeoTIFF needs an extra package", "Run `pip install rasterio`") from None
    from pyproj import Transformer

    height_m = np.full(len(lat), np.nan)
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path, driver="GTiff") as tile:
            if tile.crs is None or not (tile.crs.is_geographic or tile.crs.is_projected):
                raise InputError(path, "the TIFF has no coordinate system", "Export it as a GeoTIFF with one")
            if tile.count > 2 and tile.dtypes[0] == "uint8":
                raise InputError(path, "the TIFF is a colour picture", "Export the heights themselves, in one band")
            x, y = Transformer.from_crs("EPSG:4326", tile.crs.to_wkt(), always_xy=True).transform(lon, lat)
            column, row = np.reshape(~tile.transform, (3, 3))[:2] @ [x, y, np.ones(len(x))]
            inside: Flags = (row >= 0) & (row < tile.height) & (column >= 0) & (column < tile.width)
            square = np.column_stack([row, column]) // WINDOW_CELLS
            for top, left in np.unique(square[inside], axis=0).astype(np.int64):
                here = inside & (square == (top, left)).all(axis=1)
                # One cell more on each side, for the interpolation.
                rows = max(top * WINDOW_CELLS - 1, 0), min((top + 1) * WINDOW_CELLS + 1, tile.height)
                columns = max(left * WINDOW_CELLS - 1, 0), min((left + 1) * WINDOW_CELLS + 1, tile.width)
                stored = tile.read(1, window=(rows, columns), masked=True).astype(np.float64).filled(np.nan)
                grid_m = (stored * tile.scales[0] + tile.offsets[0]) * _metres_per_unit(tile.units[0])
                # A cell's value is that of its centre.
                height_m[here] = _interpolated(grid_m, row[here] - rows[0] - 0.5, column[here] - columns[0] - 0.5)
    except rasterio.errors.RasterioError:
        raise InputError(path, "the file is not a readable GeoTIFF", "Download the tile again") from None
    return height_m


def _metres_per_unit(unit: str | None) -> float:
    return 0.3048 if re.search("ft|foot|feet", unit or "", re.IGNORECASE) else 1.0


def _interpolated(grid_m: NDArray[np.int16] | Floats, row: Floats, column: Floats) -> Floats:
    """Bilinear, and NaN next to a void."""
    from scipy import ndimage  # slow to import, and needless without tiles

    known = (grid_m > HEIGHTS_M[0]) & (grid_m < HEIGHTS_M[1])
    voided_m = np.where(known, grid_m, np.float32(np.nan))
    return np.asarray(ndimage.map_coordinates(voided_m, [row, column], np.float64, order=1, mode="nearest"))
