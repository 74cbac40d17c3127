"""Elevation tiles. The ground in them rises 1,000 m a degree northwards and 100 m a degree eastwards."""

import gzip
import sys
import zipfile

import numpy as np
import pytest
import rasterio
from pyproj import Transformer

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.terrain import terrain_files, terrain_heights_m


def heights_m(raw, *places):
    return terrain_heights_m(terrain_files(raw), *np.array(places, float).T).tolist()


def hgt(void=False):
    grid_m = np.add.outer(np.linspace(1000, 0, 101), np.linspace(0, 100, 101))
    if void:
        grid_m[45:55, 45:55] = -32768
    return grid_m.round().astype(">i2").tobytes()


def geotiff(path, bands, **options):
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(path, "w", driver="GTiff", dtype=bands.dtype, **shape, **options) as tile:
        tile.write(bands)


@pytest.fixture
def terrain(tmp_path):
    (tmp_path / "terrain").mkdir()
    (tmp_path / "terrain/licence.txt").write_text("Public domain.")
    return tmp_path / "terrain"


def test_hgt_tiles_are_read_on_every_side_of_the_globe_packed_or_not(tmp_path, terrain):
    (terrain / "N52E005.hgt").write_bytes(hgt())
    (terrain / "s34w071.HGT.gz").write_bytes(gzip.compress(hgt()))
    with zipfile.ZipFile(terrain / "N10E010.SRTMGL1.hgt.zip", "w") as packed:
        packed.writestr("N10E010.hgt", hgt())
    found_m = heights_m(tmp_path, (52.255, 5.5), (-33.75, -70.9), (11, 11), (0, 0))
    assert found_m == pytest.approx([305, 260, 1100, np.nan], nan_ok=True)


def test_a_void_has_no_height_unless_another_tile_fills_it(tmp_path, terrain):
    (terrain / "N52E005.hgt").write_bytes(hgt(void=True))
    assert np.isnan(heights_m(tmp_path, (52.5, 5.5)))
    (terrain / "filled_N52E005.hgt").write_bytes(hgt())
    assert heights_m(tmp_path, (52.5, 5.5)) == pytest.approx([550])


def test_a_geotiff_is_read_in_its_own_coordinate_system(tmp_path, terrain):
    transform = rasterio.Affine(100, 0, 640_000, 0, -100, 5_810_000)
    x, y = np.meshgrid(640_050 + 100 * np.arange(600), 5_809_950 - 100 * np.arange(400))
    lon, lat = Transformer.from_crs(32631, 4326, always_xy=True).transform(x, y)
    ground_m = np.where(lon < 5.2, -9999, 1000 * (lat - 52) + 100 * (lon - 5)).astype(np.float32)
    geotiff(terrain / "dem.tif", ground_m[None], crs="EPSG:32631", transform=transform, nodata=-9999)
    found_m = heights_m(tmp_path, (52.3, 5.3), (52.12, 5.8), (52.3, 5.15), (50, 5))
    assert found_m == pytest.approx([330, 200, np.nan, np.nan], abs=0.01, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("N52E005.hgt", hgt()[:-7], "no square grid"),
        ("N52E005.hgt", b"", "no square grid"),
        ("hills.hgt", hgt(), "does not say where"),
        ("dem.tif", b"<html>Log in</html>", "not a readable GeoTIFF"),
        ("dem.asc", b"ncols 1", "neither a GeoTIFF"),
    ],
    ids=["cut short", "empty", "renamed", "no TIFF", "other format"],
)
def test_a_file_that_is_no_tile_is_refused_with_the_cause(tmp_path, terrain, name, content, cause):
    (terrain / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        heights_m(tmp_path, (52.5, 5.5))


def test_a_shaded_picture_of_the_terrain_is_refused(tmp_path, terrain):
    where = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.5, 0, 5, 0, -0.5, 53)}
    geotiff(terrain / "relief.tif", np.zeros((3, 2, 2), np.uint8), **where)
    with pytest.raises(InputError, match="colour picture"):
        heights_m(tmp_path, (52.5, 5.5))


def test_without_the_extra_a_geotiff_says_what_to_install(tmp_path, terrain, monkeypatch):
    (terrain / "dem.tif").touch()
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match="pip install rasterio"):
        heights_m(tmp_path, (52.5, 5.5))
