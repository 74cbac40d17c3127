"""Running resistance and the measurements behind it."""

import dataframely as dy
import polars as pl

from railcoast.pipeline.tables.base import Table, count, date, number, text

UNKNOWN_CONSIST = "unknown"


def fitted_consist() -> pl.Expr:
    """For a row of `runs`, the `consist` of its row in `resistance`."""
    return pl.col("consist").fill_null(UNKNOWN_CONSIST)


class Resistance(Table):
    """The running resistance A + B·v + C·v² of one consist, in still air on level, straight track."""

    consist = text("Train type; `unknown` where the feed names none.", primary_key=True)
    family = text("The consists that were fitted together through the per-car form.", nullable=True)
    mass_kg = number("Mean mass in service, from the rolling stock. Without it only per-kg figures are given.", min=0)
    a_n = number("A.", min=0)
    b_n_per_ms = number("B.", min=0)
    c_n_per_ms2 = number("C.", min=0)
    a_low_n = number("Lower end of the 95% interval of A.", min=0)
    a_high_n = number("Upper end.", min=0)
    b_low_n_per_ms = number("Lower end of the 95% interval of B.", min=0)
    b_high_n_per_ms = number("Upper end.", min=0)
    c_low_n_per_ms2 = number("Lower end of the 95% interval of C.", min=0)
    c_high_n_per_ms2 = number("Upper end.", min=0)
    a_n_per_kg = number("A per kg.", min=0)
    b_n_per_ms_kg = number("B per kg.", min=0)
    c_n_per_ms2_kg = number("C per kg.", min=0)
    min_speed_ms = number("Lowest speed covered by the coasting stretches.", min=0)
    max_speed_ms = number("Highest speed covered.", min=0)
    reference_speed_ms = number("Mean speed of the stretches, where the fit is surest.", min=0)
    reference_n_per_kg = number("Resistance at that speed.", min=0)
    reference_low_n_per_kg = number("Lower end of its 95% interval.", min=0)
    reference_high_n_per_kg = number("Upper end.", min=0)
    formula_ratio = number("The formula in `rolling_stock.csv` over the fit, at that speed.")
    runs = count("Runs whose coasting was used.")
    days = count("Service days they span.")
    note = text("Why figures are missing or weak.", nullable=True)

    @dy.rule()
    def weaker_than_a_five_percent_slope(cls) -> pl.Expr:
        return pl.col("reference_n_per_kg") < 0.5


class ResistanceCurves(Table):
    """One consist's fitted resistance at one of the speeds covered, with its band and the user's formula."""

    consist = text("As in `resistance`.")
    speed_ms = number("Speed.", nullable=False, min=0)
    fitted_n_per_kg = number("Fitted resistance.", min=0)
    low_n_per_kg = number("Lower end of its 95% interval.", min=0)
    high_n_per_kg = number("Upper end.", min=0)
    formula_n_per_kg = number("The formula in `rolling_stock.csv`, where given.")


class CoastingStretches(Table):
    """One unbroken piece of coasting, as a measurement of resistance."""

    run_id = text("The run, as in `runs`.")
    route = text("As in `runs`.")
    consist = text("As in `resistance`.")
    service_date = date("As in `runs`.")
    duration_s = number("Length of the piece.", nullable=False, min=0)
    speed_ms = number("Mean speed.", nullable=False, min=0)
    squared_speed_m2s2 = number("Mean of the squared speed.", nullable=False, min=0)
    east = number("Eastward part of the route's overall heading, from −1 to 1.", nullable=False)
    north = number("Its northward part.", nullable=False)
    resistance_n_per_kg = number("Resistance shown by the loss of speed, less the gradient's part.", nullable=False)
    sd_n_per_kg = number("Its standard uncertainty from GPS noise.", nullable=False, min=0)
    line_sd_n_per_kg = number("Further uncertainty shared by the route's pieces, from a learnt gradient.", min=0)
