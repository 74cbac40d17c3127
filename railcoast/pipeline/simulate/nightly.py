"""Each night: simulate every route, and gather the match, the advice and the savings in tables."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pyarrow as pa

from railcoast.pipeline.simulate.fleet import read_fleet
from railcoast.pipeline.simulate.measured import read_routes
from railcoast.pipeline.simulate.route import RouteResult, simulate_route
from railcoast.pipeline.simulate.savings import ENERGIES, saving_totals, savings
from railcoast.pipeline.split import Columns, Row
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.runs import Runs
from railcoast.pipeline.tables.savings import Savings, SavingTotals
from railcoast.pipeline.tables.simulation import (
    AdviceCards,
    LineCards,
    SimulatedProfiles,
    SimulatedRoutes,
    StyleEnergy,
)

SERVICE_COLUMNS = {
    **dict.fromkeys(("route", "line", "consist", "note"), pl.String),
    "weighed": pl.Boolean,
    "free_runs": pl.Int64,
}


def simulate_routes(inputs: Inputs) -> Tables:
    fleet, settings = read_fleet(inputs), inputs.settings.simulation
    with ThreadPoolExecutor(inputs.settings.nightly.threads) as pool:
        results = list(pool.map(lambda measured: simulate_route(measured, fleet, settings), read_routes(inputs)))

    def rows(part: str) -> list[Row]:
        return [row | {"route": result.summary["route"]} for result in results for row in getattr(result, part)]

    service_rows = rows("services")
    services = pl.DataFrame(service_rows, SERVICE_COLUMNS)
    parts = [row["runs"] or {} for row in service_rows]
    runs = _stacked(services.drop("note"), parts, ("day", "runs", "make_up_delay", "recovered_s", *ENERGIES))
    runs = runs.cast({"make_up_delay": pl.Boolean})
    days = inputs.scan(Runs).select(pl.n_unique("service_date")).collect().item()
    return {
        SimulatedRoutes: _table(SimulatedRoutes, [result.summary for result in results]),
        SimulatedProfiles: _profiles(results),
        StyleEnergy: _table(StyleEnergy, rows("styles")),
        AdviceCards: _table(AdviceCards, rows("main_card")),
        LineCards: _table(LineCards, rows("cards")),
        Savings: savings(runs, services, settings),
        SavingTotals: saving_totals(runs, days, settings),
    }


def _table(table: type[Table], rows: list[Row]) -> pl.DataFrame:
    """Through Arrow, which takes rows with lists many times faster."""
    empty = table.create_empty()
    schema = empty.to_arrow(compat_level=pl.CompatLevel.oldest()).schema
    return pl.DataFrame(pa.Table.from_pylist(rows, schema))


def _profiles(results: list[RouteResult]) -> pl.DataFrame:
    routes = pl.DataFrame({"route": [result.summary["route"] for result in results]}, {"route": pl.String})
    return _stacked(routes, [result.profile for result in results], SimulatedProfiles.column_names()[1:])


def _stacked(owners: pl.DataFrame, parts: Sequence[Columns], names: Sequence[str]) -> pl.DataFrame:
    """The parts under each other, each beside its row of `owners`. A part may be empty."""
    lengths = [len(part[names[0]]) if part else 0 for part in parts]
    columns = {name: np.concatenate([[], *(part[name] for part in parts if part)]) for name in names}
    return owners[np.repeat(np.arange(len(parts)), lengths)].hstack(pl.DataFrame(columns, nan_to_null=True))
