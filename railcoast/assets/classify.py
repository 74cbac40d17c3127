"""Classify: the driving phases, summed up by route. `fixes` and `phases` themselves are in runs.py."""

from functools import partial

import polars as pl

from railcoast.assets.steps import table_asset
from railcoast.pipeline.fit.phase_summary import phase_summary as summarise_phases
from railcoast.pipeline.shares import by_routes
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.fits import PhaseSummary
from railcoast.pipeline.tables.routes import Stations
from railcoast.pipeline.tables.runs import Phases, Runs


@table_asset(PhaseSummary, group="classify", deps=[Phases])
def phase_summary(inputs: Inputs) -> pl.DataFrame:
    summarise = partial(summarise_phases, settings=inputs.settings.fit)
    return by_routes(inputs, summarise, Runs, Phases, Stations)
