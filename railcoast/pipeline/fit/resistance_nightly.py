"""The nightly fit of the running resistance."""

import polars as pl

from railcoast.pipeline.fit.resistance_tables import resistance_tables
from railcoast.pipeline.ingest.raw_folder import find_sources
from railcoast.pipeline.ingest.reference.rolling_stock import read_rolling_stock
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.tables.resistance import CoastingStretches
from railcoast.pipeline.tables.runs import Runs


def fit_resistance(inputs: Inputs) -> Tables:
    seen = inputs.scan(Runs).select(pl.col("consist").fill_null("unknown").unique()).collect().to_series()
    stock = read_rolling_stock(find_sources(inputs.raw).rolling_stock, inputs.settings)
    return resistance_tables(inputs.scan(CoastingStretches).collect(), seen, stock)
