"""What a night is compared with, each in fixes a second."""

import time
import warnings
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

MOVINGPANDAS_FIXES = 20_000


def floor(files: list[Path]) -> float:
    """polars only reads, sorts and writes, with the times left as text. The best of three."""
    seconds = []
    for _ in range(3):
        with TemporaryDirectory() as scratch:
            started = time.perf_counter()
            fixes = pl.scan_csv(files).sort("train_id", "time").collect()
            fixes.write_parquet(Path(scratch, "fixes.parquet"))
            seconds.append(time.perf_counter() - started)
    return fixes.height / min(seconds)


def movingpandas(file: Path) -> float:
    """It cleans, derives speed and splits at stops, on the first trains of a file."""
    warnings.simplefilter("ignore")
    import movingpandas as mpd

    fixes = pl.read_csv(file, try_parse_dates=True).sort("train_id", "time").head(MOVINGPANDAS_FIXES)
    table = fixes.select("train_id", "lat", "lon", pl.col("time").dt.replace_time_zone(None)).to_pandas()
    started = time.perf_counter()
    traces = mpd.TrajectoryCollection(table, "train_id", t="time", x="lon", y="lat", crs=4326)
    traces = mpd.OutlierCleaner(traces).clean(v_max=250, units=("km", "h"))
    traces.add_speed(overwrite=True)
    mpd.StopSplitter(traces).split(max_diameter=50, min_duration=timedelta(seconds=20))
    return fixes.height / (time.perf_counter() - started)
