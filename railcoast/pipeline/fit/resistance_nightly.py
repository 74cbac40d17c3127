"""The nightly steps that fit what the line and the trains do to a run."""

import polars as pl

from railcoast.pipeline.filter.restrictions import find_restrictions
from railcoast.pipeline.fit.resistance_tables import resistance_tables
from railcoast.pipeline.ingest.raw_folder import find_sources
from railcoast.pipeline.ingest.reference.rolling_stock import read_rolling_stock
from railcoast.pipeline.step import Inputs, Step, Tables
from railcoast.pipeline.tables.resistance import CoastingStretches, Resistance, ResistanceCurves
from railcoast.pipeline.tables.routes import Restrictions, Slowdowns
from railcoast.pipeline.tables.runs import Runs


def _resistance(inputs: Inputs) -> Tables:
    seen = inputs.scan(Runs).select(pl.col("consist").fill_null("unknown").unique()).collect().to_series()
    stock = read_rolling_stock(find_sources(inputs.raw).rolling_stock, inputs.settings)
    return resistance_tables(inputs.scan(CoastingStretches).collect(), seen, stock)


def _restrictions(inputs: Inputs) -> Tables:
    runs = inputs.scan(Runs).select("route", "service_date").collect()
    return {Restrictions: find_restrictions(inputs.scan(Slowdowns).collect(), runs, inputs.settings.filter)}


STEPS = (
    Step(
        "resistance",
        "parameters",
        _resistance,
        writes=(Resistance, ResistanceCurves),
        reads=(CoastingStretches, Runs),
        raw_paths=("rolling_stock.csv",),
    ),
    Step("restrictions", "parameters", _restrictions, writes=(Restrictions,), reads=(Slowdowns, Runs)),
)
