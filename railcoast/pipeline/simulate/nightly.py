"""Each night: simulate every route, and gather the match, the advice and the savings in tables."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from railcoast.pipeline.shares import Share, for_each_share, joined_by_route
from railcoast.pipeline.simulate.fleet import Fleet, read_fleet
from railcoast.pipeline.simulate.measured import read_routes
from railcoast.pipeline.simulate.route import RouteResult, simulate_route
from railcoast.pipeline.simulate.savings import ENERGIES, Subtotals, saving_totals, savings, subtotals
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


class Simulated(NamedTuple):
    """The results of one share of the routes."""

    tables: Tables
    saved: Subtotals


def simulate_routes(inputs: Inputs) -> Tables:
    parts = list(for_each_share(inputs, partial(_simulate_share, read_fleet(inputs))))
    tables = {table: joined_by_route([part.tables[table] for part in parts]) for table in parts[0].tables}
    days = inputs.scan(Runs).select(pl.n_unique("service_date")).collect().item()
    totals = saving_totals([part.saved for part in parts], days, inputs.settings.simulation)
    return {**tables, SavingTotals: totals}


def _simulate_share(fleet: Fleet, share: Share) -> Simulated:
    settings = share.settings.simulation
    results = [simulate_route(measured, fleet, settings) for measured in read_routes(share)]

    def rows(part: str) -> list[Row]:
        return [row | {"route": result.summary["route"]} for result in results for row in getattr(result, part)]

    service_rows = rows("services")
    services = pl.DataFrame(service_rows, SERVICE_COLUMNS)
    parts = [row["runs"] or {} for row in service_rows]
    runs = _stacked(services.drop("note"), parts, ("day", "runs", "make_up_delay", "recovered_s", *ENERGIES))
    runs = runs.cast({"make_up_delay": pl.Boolean})
    tables: Tables = {
        SimulatedRoutes: _table(SimulatedRoutes, [result.summary for result in results]),
        SimulatedProfiles: _profiles(results),
        StyleEnergy: _table(StyleEnergy, rows("styles")),
        AdviceCards: _table(AdviceCards, rows("main_card")),
        LineCards: _table(LineCards, rows("cards")),
        Savings: savings(runs, services, settings),
    }
    return Simulated(tables, subtotals(runs))


def _table(table: type[Table], rows: list[Row]) -> pl.DataFrame:
    return pl.DataFrame(rows, table.create_empty().schema)


def _profiles(results: list[RouteResult]) -> pl.DataFrame:
    routes = pl.DataFrame({"route": [result.summary["route"] for result in results]}, {"route": pl.String})
    return _stacked(routes, [result.profile for result in results], SimulatedProfiles.column_names()[1:])


def _stacked(owners: pl.DataFrame, parts: Sequence[Columns], names: Sequence[str]) -> pl.DataFrame:
    """The parts under each other, each beside its row of `owners`. A part may be empty."""
    lengths = [len(part[names[0]]) if part else 0 for part in parts]
    columns = {name: np.concatenate([[], *(part[name] for part in parts if part)]) for name in names}
    return owners[np.repeat(np.arange(len(parts)), lengths)].hstack(pl.DataFrame(columns, nan_to_null=True))
