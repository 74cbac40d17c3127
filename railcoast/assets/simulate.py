"""Simulate: each route driven by its fitted trains and drivers, and the advice that follows."""

from railcoast.assets.steps import table_assets
from railcoast.pipeline.simulate import nightly
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.tables.fits import DriverTypes
from railcoast.pipeline.tables.resistance import Resistance
from railcoast.pipeline.tables.routes import Routes, SpeedProfiles
from railcoast.pipeline.tables.simulation import AdviceCards, SimulatedProfiles, SimulatedRoutes, StyleEnergy


@table_assets(
    {
        SimulatedRoutes: [Resistance, DriverTypes, Routes, SpeedProfiles],
        SimulatedProfiles: [SimulatedRoutes],
        StyleEnergy: [SimulatedRoutes],
        AdviceCards: [SimulatedRoutes],
    },
    group="simulate",
)
def simulate_routes(inputs: Inputs) -> Tables:
    return nightly.simulate_routes(inputs)
