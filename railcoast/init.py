"""A new workspace."""

import shutil
from pathlib import Path

from railcoast.bundled import bundled
from railcoast.manual.settings import settings_template
from railcoast.pipeline.errors import InputError

HEADERS = {
    "stations.csv": "station,lat,lon,name",
    "timetable.csv": "train_id,station,arrival,departure",
    "rolling_stock.csv": "consist,cars,mass_kg,length_m,rotating_mass_factor,max_force_n,max_power_w,"
    "a_n,b_n_per_ms,c_n_per_ms2,efficiency,regeneration",
}


def make_workspace(folder: Path, sample: bool) -> Path:
    """Make `data/raw` in `folder`, and return it. Nothing that is already there is overwritten."""
    raw = folder / "data" / "raw"
    try:
        if raw.is_dir() and any(raw.iterdir()):
            raise InputError(raw, "it already holds files", "Choose another folder; nothing was changed")
        raw.mkdir(parents=True, exist_ok=True)
        if sample:
            shutil.copytree(bundled("sample"), raw, copy_function=shutil.copyfile, dirs_exist_ok=True)
        else:
            for name in ("gps", "tracks"):
                (raw / name).mkdir()
            for name, header in HEADERS.items():
                (raw / name).write_text(header + "\n")
        if not (raw / "settings.toml").exists():
            (raw / "settings.toml").write_text(settings_template(), encoding="utf-8")
    except OSError as error:
        raise InputError(raw, f"it cannot be made ({error.strerror or error})", "Choose another folder") from None
    return raw
