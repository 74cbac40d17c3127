"""Fit: the running resistance, the coasting and braking points, and the other statistics of the runs."""

from functools import partial

import polars as pl

from railcoast.assets.raw import raw
from railcoast.assets.steps import table_asset, table_assets
from railcoast.pipeline.fit import allowances as running_times
from railcoast.pipeline.fit import comparisons, distributions, drivers
from railcoast.pipeline.fit import process_times as times
from railcoast.pipeline.fit.progress import progress_tables
from railcoast.pipeline.fit.resistance.nightly import resistance_and_heights
from railcoast.pipeline.fit.trends import trends as fit_trends
from railcoast.pipeline.publish.history import history_with_tonight
from railcoast.pipeline.shares import by_routes, with_nearby_routes
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.tables.fits import (
    AdvisedCoasting,
    BrakingDistributions,
    CoastingDistributions,
    Comparisons,
    DriverTypes,
    GroupMeans,
    ProcessTimes,
    Trends,
)
from railcoast.pipeline.tables.history import ParameterHistory
from railcoast.pipeline.tables.journeys import RunLabels
from railcoast.pipeline.tables.line_times import Allowances, LineDriverTypes, LineProcessTimes
from railcoast.pipeline.tables.progress import Changes, TrainGroups, Weekly
from railcoast.pipeline.tables.resistance import CoastingStretches, Resistance, ResistanceCurves, ResistanceHalves
from railcoast.pipeline.tables.routes import RouteGeometry, Routes, Stations, Tracks
from railcoast.pipeline.tables.runs import Runs


@table_assets(
    {
        Tracks: [CoastingStretches, RouteGeometry, raw("terrain")],
        Resistance: [CoastingStretches, Tracks, raw("rolling_stock.csv")],
        ResistanceCurves: [Resistance],
        ResistanceHalves: [Resistance],
    },
    group="fit",
)
def resistance(inputs: Inputs) -> Tables:
    return inputs.by_a_local_worker(resistance_and_heights)


@table_asset(CoastingDistributions, group="fit", deps=[Runs])
def coasting_distributions(inputs: Inputs) -> pl.DataFrame:
    fit = partial(distributions.point_distributions, point="coast_start_m", settings=inputs.settings.fit)
    return by_routes(inputs, fit, Runs)


@table_asset(BrakingDistributions, group="fit", deps=[Runs])
def braking_distributions(inputs: Inputs) -> pl.DataFrame:
    fit = partial(distributions.point_distributions, point="brake_start_m", settings=inputs.settings.fit)
    return by_routes(inputs, fit, Runs)


@table_asset(DriverTypes, group="fit", deps=[Runs])
def driver_types(inputs: Inputs) -> pl.DataFrame:
    return by_routes(inputs, partial(drivers.driver_types, settings=inputs.settings.fit), Runs)


@table_asset(LineDriverTypes, group="fit", deps=[Runs])
def line_driver_types(inputs: Inputs) -> pl.DataFrame:
    rows = by_routes(inputs, partial(drivers.line_driver_types, settings=inputs.settings.fit), Runs)
    return rows.sort("line", maintain_order=True)


@table_asset(AdvisedCoasting, group="fit", deps=[Runs])
def advised_coasting(inputs: Inputs) -> pl.DataFrame:
    return drivers.advised_coasting(inputs.scan(Runs), inputs.settings.fit)


@table_asset(ProcessTimes, group="fit", deps=[Runs])
def process_times(inputs: Inputs) -> pl.DataFrame:
    return with_nearby_routes(inputs, partial(times.process_times, settings=inputs.settings.fit))


@table_asset(LineProcessTimes, group="fit", deps=[Runs])
def line_process_times(inputs: Inputs) -> pl.DataFrame:
    rows = with_nearby_routes(inputs, partial(times.line_process_times, settings=inputs.settings))
    return rows.sort("line", maintain_order=True)


@table_asset(Allowances, group="fit", deps=[Runs])
def allowances(inputs: Inputs) -> pl.DataFrame:
    legs = with_nearby_routes(inputs, partial(running_times.allowances, settings=inputs.settings.fit))
    return running_times.ranked(legs)


@table_assets({GroupMeans: [Runs], Comparisons: [GroupMeans]}, group="fit")
def group_means(inputs: Inputs) -> Tables:
    means_of = partial(comparisons.group_means, settings=inputs.settings.fit)
    means = by_routes(inputs, means_of, Runs, Stations)
    return {GroupMeans: means, Comparisons: comparisons.comparisons(means)}


@table_asset(Trends, group="fit", deps=[Runs])
def trends(inputs: Inputs) -> pl.DataFrame:
    return by_routes(inputs, partial(fit_trends, settings=inputs.settings.fit), Runs)


@table_assets({Weekly: [Runs], Changes: [Runs], TrainGroups: [Runs, RunLabels]}, group="fit")
def weekly(inputs: Inputs) -> Tables:
    return inputs.by_a_worker(progress_tables)


@table_asset(ParameterHistory, group="fit", deps=[Resistance, Routes])
def parameter_history(inputs: Inputs) -> pl.DataFrame:
    return history_with_tonight(inputs)
