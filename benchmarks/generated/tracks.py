"""Generated raw folders with their truth, for testing and benchmarking the pipeline.

    raw, truth = hilly(tmp_path, days=8, runs=18, interval_s=5, speed=False, tunnels_km=[(9, 10.5)])

Options are those of `generate`, and any field of `Recording`.
"""

import shutil

import numpy as np
import polars as pl

from railcoast.pipeline.simulate.population import Population
from railcoast.pipeline.simulate.recording.folder import write_raw_folder
from railcoast.pipeline.simulate.recording.options import Recording
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.simulate.train import BUILT_IN, Train

LIGHT_TRAINS = [
    Train("L3", 118_000, 58, 1.08, 1250, 12, 4.6, max_force_n=135_000, max_power_w=1_900_000, cars=3),
    Train("L5", 182_000, 92, 1.08, 1930, 18, 6.2, max_force_n=195_000, max_power_w=2_800_000, cars=5),
]


def make_track(length_m, limits_kmh, height=np.zeros_like, name="A-B", **columns):
    """A line from limits by position and a function for the height. Further columns are given by position too."""
    marks = [position for marked in (limits_kmh, *columns.values()) for position in marked]
    position_m = np.union1d(np.append(np.arange(0, length_m, 50.0), length_m), marks)
    columns["limit_ms"] = {position: kmh / 3.6 for position, kmh in limits_kmh.items()}
    marked = {name: [values.get(position, np.nan) * 1.0 for position in position_m] for name, values in columns.items()}
    return Track.from_points(pl.DataFrame({"position_m": position_m, "height_m": height(position_m), **marked}), name)


def hilly(folder, **options):
    """28 km at up to 160 km/h, with a 120 km/h stretch in the middle and slopes up to 12‰, for two light trains."""
    limits_kmh = {0: 60, 600: 160, 13_000: 120, 14_500: 160, 27_300: 60}
    hills = make_track(28_000, limits_kmh, lambda m: 100 + 13 * np.sin(m / 2100) + 4 * np.sin(m / 800 + 1) + m / 1500)
    return generate(folder, hills, **{"trains": LIGHT_TRAINS, "coast_km": (18, 24.5)} | options)


def flat(folder, **options):
    """24 level km at up to 140 km/h, for two VIRM consists."""
    level = make_track(24_000, {0: 40, 500: 80, 1600: 140, 22_300: 80, 23_400: 40})
    return generate(folder, level, **{"trains": [BUILT_IN["VIRM4"], BUILT_IN["VIRM6"]], "coast_km": (11, 19)} | options)


def generate(
    folder,
    track,
    *,
    trains,
    coast_km,
    days=8,
    runs=16,
    copies=1,
    seed=0,
    green_share=0.65,
    drifting_share=0.4,
    two_peaks=False,
    without=(),
    truth=True,
    **recording,
):
    """Write `folder/raw` and `folder/truth`, and give both. `runs` counts a day, each way, on each copy of the line.

    `without` names files and folders of the raw folder to leave out, such as "tracks".
    """
    early, late = coast_km
    span = late - early
    peaks = {"mixture": [(1, early + 0.15 * span, 0.06 * span), (1, late - 0.15 * span, 0.06 * span)]}
    green = {"name": "green", "delay_to_s": 180, "coast_start_km": peaks if two_peaks else {"uniform": coast_km}}
    habits = {
        "traction_share": {"uniform": (0.75, 1)},
        "cruise_margin_kmh": {"uniform": (0, 6)},
        "braking_ms2": {"uniform": (0.35, 0.6)},
    }
    types = [
        habits | style | cruising | {"share": style_share * cruising_share}
        for style, style_share in ((green, green_share), ({"name": "sporty"}, max(1 - green_share, 1e-9)))
        for cruising, cruising_share in (({"drift_kmh": {"uniform": (2, 5)}}, drifting_share), ({}, 1 - drifting_share))
    ]
    population = Population(types=types, departure_delay_s={"weibull": (65, 0.8)}, allowance_share=0.08)
    raw, truth = folder / "raw", folder / "truth" if truth else None
    options = {"days": days, "runs": runs, "copies": copies, "seed": seed, "truth": truth}
    write_raw_folder(raw, track, trains, population, Recording(**recording), **options)
    for path in (raw / name for name in without):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    return raw, truth
