"""The night's fit of the resistance and the heights, from the published tables and the raw folder."""

from functools import partial

import polars as pl

from railcoast.pipeline.fit.resistance.tables import resistance_tables
from railcoast.pipeline.ingest.raw_folder import find_sources
from railcoast.pipeline.ingest.reference.rolling_stock import read_rolling_stock
from railcoast.pipeline.ingest.terrain import terrain_files, terrain_heights_m
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.tables.resistance import CoastingStretches, fitted_consist
from railcoast.pipeline.tables.routes import RouteGeometry
from railcoast.pipeline.tables.runs import Runs


def resistance_and_heights(inputs: Inputs) -> Tables:
    runs = inputs.scan(Runs).select("consist", "line", "route", "origin", "destination").unique()
    track = pl.concat_list("origin", "destination").list.sort().list.join("-")
    return resistance_tables(
        stretches=inputs.scan(CoastingStretches),
        geometry=inputs.scan(RouteGeometry).collect(),
        seen=runs.select(fitted_consist(), "route", track=track).collect(),
        stock=read_rolling_stock(find_sources(inputs.raw).rolling_stock, inputs.settings),
        terrain_at=partial(terrain_heights_m, terrain_files(inputs.raw)),
    )
