"""Filter: which rules rejected the runs, and where many trains were slowed alike. `runs` itself is in runs.py."""

import polars as pl

from railcoast.assets.steps import table_asset
from railcoast.pipeline.filter import funnel
from railcoast.pipeline.filter.restrictions import find_restrictions
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.fits import FilterFunnel
from railcoast.pipeline.tables.routes import Restrictions, Slowdowns
from railcoast.pipeline.tables.runs import Runs


@table_asset(FilterFunnel, group="filter", deps=[Runs])
def filter_funnel(inputs: Inputs) -> pl.DataFrame:
    return funnel.filter_funnel(inputs.scan(Runs))


@table_asset(Restrictions, group="filter", deps=[Slowdowns])
def restrictions(inputs: Inputs) -> pl.DataFrame:
    runs = inputs.scan(Runs).select("route", "service_date").collect()
    return find_restrictions(inputs.scan(Slowdowns).collect(), runs, inputs.settings.filter)
