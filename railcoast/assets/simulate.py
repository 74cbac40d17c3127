"""Simulate: each route driven by its fitted trains as its runs were, and the advice that follows."""

from railcoast.assets.raw import raw
from railcoast.assets.steps import table_assets
from railcoast.pipeline.export.files import FOLDER, write_archives
from railcoast.pipeline.simulate import nightly
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.tables.exports import Exports
from railcoast.pipeline.tables.resistance import Resistance
from railcoast.pipeline.tables.routes import Routes, SpeedProfiles
from railcoast.pipeline.tables.runs import Phases
from railcoast.pipeline.tables.savings import Savings, SavingTotals
from railcoast.pipeline.tables.simulation import AdviceCards, LineCards, SimulatedProfiles, SimulatedRoutes, StyleEnergy


@table_assets(
    {
        SimulatedRoutes: [Resistance, Phases, Routes, SpeedProfiles],
        SimulatedProfiles: [SimulatedRoutes],
        StyleEnergy: [SimulatedRoutes],
        AdviceCards: [SimulatedRoutes],
        LineCards: [SimulatedRoutes],
        Savings: [LineCards],
        SavingTotals: [Savings],
    },
    group="simulate",
)
def simulate_routes(inputs: Inputs) -> Tables:
    return nightly.simulate_routes(inputs)


@table_assets({Exports: [Resistance, Routes, raw("rolling_stock.csv")]}, group="simulate", files=f"{FOLDER}/*.zip")
def exports(inputs: Inputs) -> Tables:
    return {Exports: write_archives(inputs)}
