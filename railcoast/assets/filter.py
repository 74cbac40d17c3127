"""Filter: which rules rejected the runs, and where many trains were slowed alike. `runs` itself is in runs.py."""

from functools import partial

import polars as pl

from railcoast.assets.steps import table_asset
from railcoast.pipeline.filter import funnel
from railcoast.pipeline.filter.restrictions import find_restrictions
from railcoast.pipeline.shares import by_routes
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.fits import FilterFunnel
from railcoast.pipeline.tables.routes import Restrictions, Slowdowns
from railcoast.pipeline.tables.runs import Runs


@table_asset(FilterFunnel, group="filter", deps=[Runs])
def filter_funnel(inputs: Inputs) -> pl.DataFrame:
    return funnel.filter_funnel(inputs.scan(Runs))


@table_asset(Restrictions, group="filter", deps=[Slowdowns])
def restrictions(inputs: Inputs) -> pl.DataFrame:
    return by_routes(inputs, partial(find_restrictions, settings=inputs.settings.filter), Slowdowns, Runs)
