"""A population from a hand-written file, from `driver_types.parquet`, or by its built-in name."""

from pathlib import Path

import polars as pl
from dataframely.exc import SchemaError, ValidationError

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.settings.load import load_toml
from railcoast.pipeline.simulate.files.tracks import choose
from railcoast.pipeline.simulate.fitted import fitted_population
from railcoast.pipeline.simulate.population import BUILT_IN, Population
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.tables.fits import DriverTypes


def read_population(source: Path | str, route: str, track: Track) -> Population:
    """The drivers of `track`. `route` chooses among the fitted ones."""
    path = Path(source)
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        if str(source).lower() not in BUILT_IN:
            remedy = f"Give a file, or a built-in population such as {nearest(str(source), BUILT_IN)}"
            raise InputError(source, "there is no such file or built-in population", remedy)
        return BUILT_IN[str(source).lower()]
    population = _fitted(path, route) if path.suffix.lower() == ".parquet" else load_toml(path, Population)
    for kind in population.types:
        for phase, start_km in (("coasting", kind.coast_start_km), ("braking", kind.brake_start_km)):
            if start_km and 1000 * start_km.median > track.length_m:
                cause = f"{phase} starts at km {start_km.median:g}, past the end at km {track.length_m / 1000:g}"
                raise InputError(path, cause, "Give kilometres from the origin of this track", f"type {kind.name}")
    return population


def _fitted(path: Path, route: str) -> Population:
    try:
        table = DriverTypes.conform(pl.read_parquet(path, glob=False))
    except (OSError, pl.exceptions.PolarsError, SchemaError, ValidationError):
        raise InputError(path, "this is no readable table of driver types", "Give `driver_types.parquet`") from None
    routes = {name: rows for (name,), rows in table.partition_by("route", as_dict=True).items()}
    rows = choose(routes, route if len(routes) > 1 else None, path, "route")[1].to_dicts() if routes else []
    if population := fitted_population(rows):
        return population
    raise InputError(path, f"route {route} has too few kept runs for driver types", "Add days, or use built-in drivers")
