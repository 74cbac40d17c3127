"""The statistical tables, as steps of the night."""

from railcoast.pipeline.filter.funnel import filter_funnel
from railcoast.pipeline.fit.allowances import allowances
from railcoast.pipeline.fit.comparisons import comparisons, group_means
from railcoast.pipeline.fit.distributions import point_distributions
from railcoast.pipeline.fit.drivers import advised_coasting, driver_types, line_driver_types
from railcoast.pipeline.fit.phase_summary import phase_summary
from railcoast.pipeline.fit.process_times import line_process_times, process_times
from railcoast.pipeline.fit.trends import trends
from railcoast.pipeline.step import Inputs, Step, Tables
from railcoast.pipeline.tables.fits import (
    AdvisedCoasting,
    BrakingDistributions,
    CoastingDistributions,
    Comparisons,
    DriverTypes,
    FilterFunnel,
    GroupMeans,
    PhaseSummary,
    ProcessTimes,
    Trends,
)
from railcoast.pipeline.tables.line_times import Allowances, LineDriverTypes, LineProcessTimes
from railcoast.pipeline.tables.routes import Stations
from railcoast.pipeline.tables.runs import Phases, Runs


def _summaries(inputs: Inputs) -> Tables:
    runs, settings = inputs.scan(Runs), inputs.settings.fit
    return {
        FilterFunnel: filter_funnel(runs),
        PhaseSummary: phase_summary(runs, inputs.scan(Phases), inputs.scan(Stations), settings),
        ProcessTimes: process_times(runs, settings),
    }


def _drivers(inputs: Inputs) -> Tables:
    runs, settings = inputs.scan(Runs), inputs.settings.fit
    return {
        CoastingDistributions: point_distributions(runs, "coast_start_m", settings),
        BrakingDistributions: point_distributions(runs, "brake_start_m", settings),
        DriverTypes: driver_types(runs, settings),
    }


def _effects(inputs: Inputs) -> Tables:
    runs, settings = inputs.scan(Runs), inputs.settings.fit
    means = group_means(runs, inputs.scan(Stations), settings)
    return {
        GroupMeans: means,
        Comparisons: comparisons(means),
        Trends: trends(runs, settings),
        AdvisedCoasting: advised_coasting(runs, settings),
    }


def line_times(inputs: Inputs) -> Tables:
    runs, settings = inputs.scan(Runs), inputs.settings
    return {
        Allowances: allowances(runs, settings.fit),
        LineProcessTimes: line_process_times(runs, settings),
        LineDriverTypes: line_driver_types(runs, settings.fit),
    }


STEPS = (
    Step("summaries", "statistics", _summaries, (FilterFunnel, PhaseSummary, ProcessTimes), (Runs, Phases, Stations)),
    Step("drivers", "parameters", _drivers, (CoastingDistributions, BrakingDistributions, DriverTypes), (Runs,)),
    Step("effects", "statistics", _effects, (GroupMeans, Comparisons, Trends, AdvisedCoasting), (Runs, Stations)),
)
