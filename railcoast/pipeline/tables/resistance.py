"""Running resistance, the measurements behind it, and the check of it on halves of the data."""

import dataframely as dy
import polars as pl

from railcoast.pipeline.tables.base import Table, choice, count, date, flag, number, text

UNKNOWN_CONSIST = "unknown"
SPLITS = ("directions", "routes", "speeds", "days")
_PATTERN_OF_STOPS = r" \(\d+ stops\)"


def fitted_consist() -> pl.Expr:
    """For a row of `runs`, the `consist` of its row in `resistance`.

    Without a consist, a line stands for its trains. A line that is only a pattern of stops does not.
    """
    named_line = pl.when(~pl.col("line").str.contains(_PATTERN_OF_STOPS)).then("line")
    return pl.coalesce("consist", pl.format(UNKNOWN_CONSIST + " (line {})", named_line), pl.lit(UNKNOWN_CONSIST))


class Resistance(Table):
    """The running resistance A + B·v + C·v² of one consist, in still air on level, straight track."""

    consist = text(
        "Train type. Where the feed names none, `unknown (line X)` for the trains of line X, or else `unknown`.",
        primary_key=True,
    )
    family = text("Name of the consists that share A and B per kg and a per-car form of C.", nullable=True)
    mass_kg = number("Mean mass in service from the rolling stock, in kg. Without it the figures are per kg.", min=0)
    a_n = number("A, the part of the resistance that does not depend on speed, in N.", min=0)
    b_n_per_ms = number("B, the factor of the speed, in N per m/s.", min=0)
    c_n_per_ms2 = number("C, the factor of the squared speed, in N per (m/s)².", min=0)
    a_low_n = number("Lower bound of the 95% interval of `a_n`, in N.", min=0)
    a_high_n = number("Upper bound of the 95% interval of `a_n`, in N.", min=0)
    b_low_n_per_ms = number("Lower bound of the 95% interval of `b_n_per_ms`, in N per m/s.", min=0)
    b_high_n_per_ms = number("Upper bound of the 95% interval of `b_n_per_ms`, in N per m/s.", min=0)
    c_low_n_per_ms2 = number("Lower bound of the 95% interval of `c_n_per_ms2`, in N per (m/s)².", min=0)
    c_high_n_per_ms2 = number("Upper bound of the 95% interval of `c_n_per_ms2`, in N per (m/s)².", min=0)
    a_n_per_kg = number("A per kg of train, in N/kg.", min=0)
    b_n_per_ms_kg = number("B per kg of train, in N/kg per m/s.", min=0)
    c_n_per_ms2_kg = number("C per kg of train, in N/kg per (m/s)².", min=0)
    min_speed_ms = number("Lowest speed at which the consist coasted (1st percentile), in m/s.", min=0)
    max_speed_ms = number("Highest speed at which the consist coasted (99th percentile), in m/s.", min=0)
    reference_speed_ms = number("Mean speed of the consist's coasting, where the fit is surest, in m/s.", min=0)
    reference_n_per_kg = number("Resistance at `reference_speed_ms`, in N/kg. Empty where it is withheld.", min=0)
    reference_low_n_per_kg = number("Lower bound of the 95% interval of `reference_n_per_kg`, in N/kg.", min=0)
    reference_high_n_per_kg = number("Upper bound of the 95% interval of `reference_n_per_kg`, in N/kg.", min=0)
    formula_ratio = number("The formula in `rolling_stock.csv` divided by the fit, at `reference_speed_ms`.")
    runs = count("Runs whose coasting was used.")
    days = count("Service days of those runs.")
    note = text("Why the figures are withheld or weak, and what input would improve them.", nullable=True)

    @dy.rule()
    def weaker_than_a_five_percent_slope(cls) -> pl.Expr:
        return pl.col("reference_n_per_kg") < 0.5


class ResistanceCurves(Table):
    """One consist's fitted resistance at one of the speeds covered, with its interval and the user's formula."""

    consist = text("Train type, as in `resistance`.")
    speed_ms = number("Speed, in m/s.", nullable=False, min=0)
    fitted_n_per_kg = number("Fitted resistance at this speed, in N/kg.", min=0)
    low_n_per_kg = number("Lower bound of the 95% interval of `fitted_n_per_kg`, in N/kg.", min=0)
    high_n_per_kg = number("Upper bound of the 95% interval of `fitted_n_per_kg`, in N/kg.", min=0)
    formula_n_per_kg = number("The formula in `rolling_stock.csv` at this speed, where given, in N/kg.")


class ResistanceHalves(Table):
    """One consist's resistance as two separate halves of the data give it, for one way of halving them."""

    consist = text("Train type, as in `resistance`.", primary_key=True)
    split = choice("What the coasting stretches were divided by.", SPLITS, primary_key=True)
    speed_ms = number("Speed at which the halves are compared: the consist's reference speed, in m/s.", min=0)
    first_runs = count("Runs in the first half: one direction, every other track, the lower speeds or earlier days.")
    second_runs = count("Runs in the second half.")
    first_n_per_kg = number("Resistance fitted to the first half alone, in N/kg. It is not kept from going negative.")
    first_sd_n_per_kg = number("Standard uncertainty of `first_n_per_kg`, in N/kg.", min=0)
    second_n_per_kg = number("Resistance fitted to the second half alone, in N/kg.")
    second_sd_n_per_kg = number("Standard uncertainty of `second_n_per_kg`, in N/kg.", min=0)
    agree = flag("Whether chance explains the difference. If not, the intervals in `resistance` are widened.")


class CoastingStretches(Table):
    """One unbroken stretch of coasting of up to about 45 s, as a measurement of resistance."""

    run_id = text("The run, as in `runs`.")
    route = text("The run's route, as in `runs`.")
    consist = text("Train type, as in `resistance`.")
    service_date = date("Local date of the run's departure.")
    part = count("Number of the stretch within its coasting, from 0.")
    final = flag("Whether the stretch lies between the run's coasting point and its braking point.")
    start_m = number("Position of the middle of the train at the start, in m from the origin.", nullable=False)
    end_m = number("Position of the middle of the train at the end, in m from the origin.", nullable=False)
    duration_s = number("Duration of the stretch, in s.", nullable=False, min=0)
    speed_ms = number("Mean speed over the stretch, in m/s.", nullable=False, min=0)
    squared_speed_m2s2 = number("Mean of the squared speed, in (m/s)².", nullable=False, min=0)
    east = number("Eastward part of the direction of travel, from −1 to 1.", nullable=False)
    north = number("Northward part of the direction of travel, from −1 to 1.", nullable=False)
    retarding_n_per_kg = number("Whole force that slowed the train, from its loss of speed, in N/kg.", nullable=False)
    surveyed_n_per_kg = number("Force of the gradients and curves that the track file gives, in N/kg.", nullable=False)
    curve_n_per_kg = number(
        "Force of the curves in the track's course by Röckl's formula, where no radii are given, in N/kg.",
        nullable=False,
    )
    resistance_n_per_kg = number(
        "`retarding_n_per_kg` less the gradient's force as surveyed, or as the run's own batch learnt it, in N/kg.",
        nullable=False,
    )
    sd_n_per_kg = number("Standard uncertainty of these forces from the speed noise, in N/kg.", nullable=False, min=0)
    line_sd_n_per_kg = number(
        "Further uncertainty of `resistance_n_per_kg` from a gradient that is not surveyed, in N/kg; else 0.", min=0
    )
