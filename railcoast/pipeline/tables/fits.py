"""What the runs of a route show together: summaries, distributions, driver types, tests and process times."""

import dataframely as dy
import polars as pl

from railcoast.pipeline.tables.base import Table, choice, count, flag, number, text
from railcoast.pipeline.tables.runs import PHASES, REJECT_REASONS, STYLES

ALL = "all"
"""The delay class, grouping or group that holds every kept run of a route."""

FACTORS = ("style", "season", "consist", "delay_class")
FAMILIES = ("uniform", "normal", "weibull", "triangular", "mixture")
FEATURES = (
    "green_share",
    "coast_start_m",
    "coast_distance_m",
    "coast_s",
    "brake_start_m",
    "running_time_s",
    "cruise_speed_ms",
    "acceleration_ms2",
    "braking_ms2",
    "traction_j_per_kg",
)
POINT_PERCENTILES = (5, 10, 25, 50, 75, 90, 95)
DELAY_PERCENTILES = tuple(range(10, 100, 10))
DRIVER_PROBABILITIES = tuple(step / 20 for step in range(21))
"""Where the lists of `driver_types` are taken. To draw a value, interpolate a list at a uniform random number."""


def _route() -> dy.Column:
    return text("`ORIGIN-DESTINATION`.", primary_key=True)


def _enough(what: str) -> dy.Column:
    return flag(f"Whether there are at least `fit.min_runs` {what}. If not, the figures are empty.")


def _numbers(description: str) -> dy.Column:
    return dy.List(dy.Float64(), nullable=True, description=description)


class FilterFunnel(Table):
    """One rule of the filter on one route. The rules are applied in turn."""

    route = _route()
    step = count("Place of the rule in the funnel, from 1.")
    rule = choice("The rule.", REJECT_REASONS, primary_key=True)
    runs_in = count("Runs that passed the earlier rules.")
    runs_out = count("Runs that also passed this one. After the last rule, these are the kept runs.")
    runs_failing = count("All runs that fail this rule, whether or not they failed an earlier one.")

    @dy.rule()
    def only_removes_runs(cls) -> pl.Expr:
        return pl.col("runs_out") <= pl.col("runs_in")


class PhaseSummary(Table):
    """One phase in one group of a route's runs. Every run counts once, however often it repeats the phase."""

    route = _route()
    grouping = choice("What the runs are grouped by.", (ALL, *FACTORS), primary_key=True)
    group = text("The style, season, consist or delay class, or `all`.", primary_key=True)
    phase = choice("What the driver was doing.", PHASES, primary_key=True)
    runs = count("Runs of the group that have this phase.")
    share = number("Their share of the group's runs.", min=0, max=1)
    mean_accel_ms2 = number("Mean over the runs of change of speed over time in this phase.")
    mean_speed_ms = number("Mean over the runs of distance over time in this phase.")
    start_m = number("Mean position at which it first starts; for coast and brake, the coasting and braking point.")
    start_s = number("Mean time of that start, after the departure.")
    duration_s = number("Mean time that a run spends in it.", min=0)
    distance_m = number("Mean distance that a run covers in it.")


class _ByDelayClass(Table):
    route = _route()
    delay_class = text("Class of departure delay, such as `60 to 120 s`, or `all` for the kept runs.", primary_key=True)
    delay_from_s = number("Lowest delay of the class; empty for the first class and for `all`.")
    delay_to_s = number("Delay at which the next class begins; empty for the last class and for `all`.")


class _PointDistributions(_ByDelayClass):
    """The columns that the distributions of coasting and braking points share."""

    family = choice("The candidate; `mixture` is two or three normal components.", FAMILIES, primary_key=True)
    runs = count("Runs with such a point.")
    fitted = flag("Whether the family could be fitted. If not, the figures are empty and `note` says why.")
    note = text("Why the family was not fitted.", nullable=True)
    best = flag("Whether this family has the lowest `bic` of the route and class.")
    lower_m = number("Uniform and triangular: the lower end.")
    mode_m = number("Triangular: the peak.")
    upper_m = number("Uniform and triangular: the upper end.")
    mean_m = number("Normal: the mean.")
    sd_m = number("Normal: the standard deviation.", min=0)
    shape = number("Weibull, from the origin: the shape.", min=0)
    scale_m = number("Weibull: the scale.", min=0)
    weights = _numbers("Mixture: each component's share.")
    means_m = _numbers("Mixture: each component's mean, in rising order.")
    sds_m = _numbers("Mixture: each component's standard deviation.")
    log_likelihood = number("Of the points, in metres, under the fit.")
    bic = number("Bayesian information criterion. Lower is better; a difference under 2 means little.")
    ks_distance = number("Largest gap between the fitted and the observed cumulative share.", min=0, max=1)
    p_value = number(
        "Chance of so large a gap if the family is right, allowing for the fitted parameters. Under 0.05 it is a poor "
        "fit, even if it is the best. 0.001 means that or less.",
        min=0,
        max=1,
    )
    p05_m = number("5th percentile of the fitted distribution.")
    p10_m = number("10th percentile.")
    p25_m = number("25th percentile.")
    p50_m = number("Median.")
    p75_m = number("75th percentile.")
    p90_m = number("90th percentile.")
    p95_m = number("95th percentile.")


class CoastingDistributions(_PointDistributions):
    """One candidate distribution of the green runs' coasting points, for one route and delay class."""


class BrakingDistributions(_PointDistributions):
    """One candidate distribution of the braking points, for one route and delay class."""


class DriverTypes(_ByDelayClass):
    """One type of driver on one route, in one delay class. Each list holds the quantiles at 0, 5, ... 100%,
    and is empty where fewer than `fit.min_runs` runs give the figure."""

    driver_type = choice("The style of driving.", STYLES, primary_key=True)
    runs = count("Runs of this type.")
    class_runs = count("Runs of either type in the class.")
    enough = flag("Whether the class has at least `fit.min_runs` runs. If not, use the class `all`.")
    share = number("This type's share of the class; empty without `enough`.", min=0, max=1)
    share_low = number("Lower end of its 95% interval.", min=0, max=1)
    share_high = number("Upper end.", min=0, max=1)
    traction_share = _numbers("Share of the available traction used in accelerating.")
    cruise_speed_ms = _numbers("Cruising speed.")
    cruise_margin_ms = _numbers("Distance of the cruising speed below the limit.")
    coast_start_m = _numbers("Coasting point. Green only.")
    brake_start_m = _numbers("Braking point.")
    braking_ms2 = _numbers("Deceleration while braking for the approach, as a positive number.")


class _ByFeature(Table):
    route = _route()
    factor = choice("What the runs are grouped by.", FACTORS, primary_key=True)
    feature = choice("What is measured of each run. Its suffix is the unit of the figures.", FEATURES, primary_key=True)


class GroupMeans(_ByFeature):
    """The mean of one feature in one group of a route's runs."""

    group = text("The style, season, consist or delay class.", primary_key=True)
    runs = count("Runs of the group that have the feature.")
    enough = _enough("of them")
    mean = number("Mean over the runs.")
    sd = number("Standard deviation between runs.", min=0)
    mean_low = number("Lower end of the mean's 95% interval.")
    mean_high = number("Upper end.")


class Comparisons(_ByFeature):
    """Whether one factor moves one feature on one route, shown by the two groups that differ most clearly."""

    groups = count("Groups with at least `fit.min_runs` runs. Every pair of them is tested.")
    enough = flag("Whether two groups could be tested. If not, the figures are empty.")
    group = text("The later group of the pair.", nullable=True)
    reference = text("The group that it is compared with.", nullable=True)
    group_runs = count("Runs in `group`.", nullable=True)
    reference_runs = count("Runs in `reference`.", nullable=True)
    group_mean = number("Mean in `group`.")
    reference_mean = number("Mean in `reference`.")
    effect = number("`group_mean` less `reference_mean`.")
    effect_low = number("Lower end of its 95% interval, widened for the choice among the pairs.")
    effect_high = number("Upper end.")
    effect_size = number("The effect in standard deviations between runs.")
    p_value = number("Welch's test of the pair, times the number of pairs.", min=0, max=1)
    p_corrected = number("That value after Holm's correction over all comparisons of the route.", min=0, max=1)
    significant = flag("Whether `p_corrected` is under 0.05.", nullable=True)


class Trends(Table):
    """The straight line through one feature of a route's runs against another."""

    route = _route()
    response = choice("The feature explained.", ("running_time_s", "coast_start_m", "coast_s"), primary_key=True)
    predictor = choice("The feature that explains it.", ("coast_start_m", "departure_delay_s"), primary_key=True)
    runs = count("Runs that have both.")
    enough = _enough("of them, and both features vary")
    predictor_min = number("Lowest value of the predictor.")
    predictor_max = number("Highest value.")
    intercept = number("The line's response where the predictor is 0.")
    slope = number("Change of the response per unit of the predictor.")
    slope_low = number("Lower end of its 95% interval.")
    slope_high = number("Upper end.")
    correlation = number("Pearson's correlation.", min=-1, max=1)
    p_corrected = number("Test of no slope, after Holm's correction over the route's trends.", min=0, max=1)
    significant = flag("Whether `p_corrected` is under 0.05.", nullable=True)


class AdvisedCoasting(Table):
    """How the kept runs of one route keep to the coasting point advised in `fit.advised_coast_m`."""

    route = _route()
    advised_m = number("The advised point.", nullable=False)
    within_m = number("How near to it counts as following the advice.", nullable=False)
    runs = count("Kept runs with a style. 0 for a route that is not in the data.")
    earlier_runs = count("Runs that began to coast before that stretch.")
    following_runs = count("Runs that began within it.")
    later_runs = count("Runs that began after it.")
    sporty_runs = count("Runs that did not coast.")
    enough = _enough("runs")
    share = number("Share of the runs that follow the advice.", min=0, max=1)
    share_low = number("Lower end of its 95% interval.", min=0, max=1)
    share_high = number("Upper end.", min=0, max=1)


class ProcessTimes(Table):
    """One run between two stations, or one dwell before such a run. Late and hindered runs are included."""

    route = _route()
    process = choice("A run of the route, or the dwell at its origin before it.", ("run", "dwell"), primary_key=True)
    origin = text("Station of departure, where a dwell takes place.")
    destination = text("Station that the train runs to, or continues to after a dwell.")
    count = count("Times measured. Dwells of trains that came early and waited are left out.")
    waited = dy.Int64(description="Dwells left out for that reason; 0 for a run.", min=0)
    enough = _enough("times")
    p10_s = number("10th percentile: the minimum time of a stability analysis.", min=0)
    p50_s = number("Median.", min=0)
    p90_s = number("90th percentile.", min=0)
    planned_s = number("Median planned time; empty without a timetable.")
    start_delay_s = _numbers("Delay at the first event (a run's departure, a dwell's arrival) at 10, 20, ... 90%.")
    end_delay_s = _numbers("Delay at the second event (a run's arrival, a dwell's departure) at 10, 20, ... 90%.")

    @dy.rule()
    def percentiles_rise(cls) -> pl.Expr:
        return (pl.col("p10_s") <= pl.col("p50_s")) & (pl.col("p50_s") <= pl.col("p90_s"))
