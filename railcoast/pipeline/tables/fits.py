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
    return text("The route, as `ORIGIN-DESTINATION`.", primary_key=True)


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
    share = number("Share of the group's runs that have this phase.", min=0, max=1)
    mean_accel_ms2 = number("Mean over the runs of the acceleration in this phase, in m/s².")
    mean_speed_ms = number("Mean over the runs of the speed in this phase, in m/s.")
    start_m = number("Mean position of the phase's first start, in m; for coast and brake, of the point in `runs`.")
    start_s = number("Mean time from the departure to `start_m`, in s.")
    duration_s = number("Mean time that a run spends in this phase, in s.", min=0)
    distance_m = number("Mean distance that a run covers in this phase, in m.")


class _ByDelayClass(Table):
    route = _route()
    delay_class = text("Class of departure delay, such as `60 to 120 s`, or `all` for the kept runs.", primary_key=True)
    delay_from_s = number("Lowest departure delay of the class, in s; empty for the first class and for `all`.")
    delay_to_s = number("Departure delay at which the next class begins, in s; empty for the last class and for `all`.")


class _PointDistributions(_ByDelayClass):
    """The columns that the distributions of coasting and braking points share."""

    family = choice("The candidate; `mixture` is two or three normal components.", FAMILIES, primary_key=True)
    runs = count("Runs of the class that have such a point.")
    fitted = flag("Whether the family could be fitted. If not, the figures are empty and `note` says why.")
    note = text("Why the family was not fitted.", nullable=True)
    best = flag("Whether this family has the lowest `bic` of the route and class.")
    lower_m = number("Lower end of a uniform or triangular fit, in m from the origin.")
    mode_m = number("Peak of a triangular fit, in m from the origin.")
    upper_m = number("Upper end of a uniform or triangular fit, in m from the origin.")
    mean_m = number("Mean of a normal fit, in m from the origin.")
    sd_m = number("Standard deviation of a normal fit, in m.", min=0)
    shape = number("Shape of a Weibull fit to the distances from the origin.", min=0)
    scale_m = number("Scale of a Weibull fit, in m.", min=0)
    weights = _numbers("Share of each component of a mixture, in the order of `means_m`.")
    means_m = _numbers("Mean of each component of a mixture, in m from the origin, in rising order.")
    sds_m = _numbers("Standard deviation of each component of a mixture, in m, in the order of `means_m`.")
    log_likelihood = number("Log-likelihood of the points under the fit, with densities per m.")
    bic = number("Bayesian information criterion. Lower is better; a difference under 2 means little.")
    ks_distance = number("Largest gap between the fitted and the observed cumulative share.", min=0, max=1)
    p_value = number(
        "Chance of so large a gap if the family is right, allowing for the fitted parameters. Under 0.05 it is a poor "
        "fit, even if it is the best. 0.001 means that or less.",
        min=0,
        max=1,
    )
    p05_m = number("5th percentile of the fitted distribution, in m from the origin.")
    p10_m = number("10th percentile of the fitted distribution, in m from the origin.")
    p25_m = number("25th percentile of the fitted distribution, in m from the origin.")
    p50_m = number("Median of the fitted distribution, in m from the origin.")
    p75_m = number("75th percentile of the fitted distribution, in m from the origin.")
    p90_m = number("90th percentile of the fitted distribution, in m from the origin.")
    p95_m = number("95th percentile of the fitted distribution, in m from the origin.")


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
    share_low = number("Lower bound of the 95% interval of `share`.", min=0, max=1)
    share_high = number("Upper bound of the 95% interval of `share`.", min=0, max=1)
    traction_share = _numbers("Quantiles of the share of the available traction that is used in accelerating.")
    cruise_speed_ms = _numbers("Quantiles of the cruising speed, in m/s.")
    cruise_margin_ms = _numbers("Quantiles of how far the cruising speed lies below the limit, in m/s.")
    coast_start_m = _numbers("Quantiles of the coasting point, in m from the origin. Green drivers only.")
    brake_start_m = _numbers("Quantiles of the braking point, in m from the origin.")
    braking_ms2 = _numbers(
        "Quantiles of the deceleration while braking for the approach, in m/s², as positive numbers."
    )


class _ByFeature(Table):
    route = _route()
    factor = choice("What the runs are grouped by.", FACTORS, primary_key=True)
    feature = choice("What is measured of each run. Its suffix is the unit of the figures.", FEATURES, primary_key=True)


class GroupMeans(_ByFeature):
    """The mean of one feature in one group of a route's runs."""

    group = text("The style, season, consist or delay class.", primary_key=True)
    runs = count("Runs of the group that have the feature.")
    enough = _enough("runs in the group")
    mean = number("Mean of the feature over the group's runs, in the feature's unit.")
    sd = number("Standard deviation of the feature between the runs, in the feature's unit.", min=0)
    mean_low = number("Lower bound of the 95% interval of `mean`, in the feature's unit.")
    mean_high = number("Upper bound of the 95% interval of `mean`, in the feature's unit.")


class Comparisons(_ByFeature):
    """Whether one factor moves one feature on one route, shown by the two groups that differ most clearly."""

    groups = count("Groups with at least `fit.min_runs` runs. Every pair of them is tested.")
    enough = flag("Whether two groups could be tested. If not, the figures are empty.")
    group = text("The later group of the pair.", nullable=True)
    reference = text("The group that it is compared with.", nullable=True)
    group_runs = count("Runs in `group`.", nullable=True)
    reference_runs = count("Runs in `reference`.", nullable=True)
    group_mean = number("Mean of the feature in `group`, in the feature's unit.")
    reference_mean = number("Mean of the feature in `reference`, in the feature's unit.")
    effect = number("`group_mean` less `reference_mean`, in the feature's unit.")
    effect_low = number("Lower bound of the 95% interval of `effect`, widened for the choice among the pairs.")
    effect_high = number("Upper bound of the 95% interval of `effect`, widened for the choice among the pairs.")
    effect_size = number("`effect` over the pooled standard deviation between runs.")
    p_value = number("The p-value of Welch's test of the pair, times the number of pairs.", min=0, max=1)
    p_corrected = number("`p_value` after Holm's correction over all comparisons of the route.", min=0, max=1)
    significant = flag("Whether `p_corrected` is under 0.05.", nullable=True)


class Trends(Table):
    """The straight line through one feature of a route's runs against another."""

    route = _route()
    response = choice("The feature explained.", ("running_time_s", "coast_start_m", "coast_s"), primary_key=True)
    predictor = choice("The feature that explains it.", ("coast_start_m", "departure_delay_s"), primary_key=True)
    runs = count("Kept runs that have both the response and the predictor.")
    enough = _enough("runs, and both features vary")
    predictor_min = number("Lowest value of the predictor, in its unit.")
    predictor_max = number("Highest value of the predictor, in its unit.")
    intercept = number("The fitted response where the predictor is 0, in the response's unit.")
    slope = number("Change of the response per unit of the predictor.")
    slope_low = number("Lower bound of the 95% interval of `slope`.")
    slope_high = number("Upper bound of the 95% interval of `slope`.")
    correlation = number("Pearson's correlation of the response with the predictor.", min=-1, max=1)
    p_corrected = number("The p-value of no slope, after Holm's correction over the route's trends.", min=0, max=1)
    significant = flag("Whether `p_corrected` is under 0.05.", nullable=True)


class AdvisedCoasting(Table):
    """How the kept runs of one route keep to the coasting point advised in `fit.advised_coast_m`."""

    route = _route()
    advised_m = number("The advised coasting point, in m from the origin.", nullable=False)
    within_m = number("How near to `advised_m` a run must start coasting to follow the advice, in m.", nullable=False)
    runs = count("Kept runs with a style. 0 for a route that is not in the data.")
    earlier_runs = count("Runs that began to coast more than `within_m` before the advised point.")
    following_runs = count("Runs that began to coast within `within_m` of the advised point.")
    later_runs = count("Runs that began to coast more than `within_m` after the advised point.")
    sporty_runs = count("Runs that did not coast.")
    enough = _enough("runs")
    share = number("Share of the runs that follow the advice.", min=0, max=1)
    share_low = number("Lower bound of the 95% interval of `share`.", min=0, max=1)
    share_high = number("Upper bound of the 95% interval of `share`.", min=0, max=1)


class ProcessTimes(Table):
    """One run between two stations, or one dwell before such a run. Late and hindered runs are included."""

    route = _route()
    process = choice("A run of the route, or the dwell at its origin before it.", ("run", "dwell"), primary_key=True)
    origin = text("Station of departure, where a dwell takes place.")
    destination = text("Station that the train runs to, or continues to after a dwell.")
    count = count("Times measured. Dwells of trains that came early and waited are left out.")
    waited = dy.Int64(description="Dwells left out because the train came early and waited; 0 for a run.", min=0)
    enough = _enough("times")
    p10_s = number("10th percentile of the measured times, in s: the minimum time of a stability analysis.", min=0)
    p50_s = number("Median of the measured times, in s.", min=0)
    p90_s = number("90th percentile of the measured times, in s.", min=0)
    planned_s = number("Median time in the timetable, in s; empty without a timetable.")
    start_delay_s = _numbers("Delay in s at a run's departure or a dwell's arrival, at 10, 20, ... 90%.")
    end_delay_s = _numbers("Delay in s at a run's arrival or a dwell's departure, at 10, 20, ... 90%.")

    @dy.rule()
    def percentiles_rise(cls) -> pl.Expr:
        return (pl.col("p10_s") <= pl.col("p50_s")) & (pl.col("p50_s") <= pl.col("p90_s"))
