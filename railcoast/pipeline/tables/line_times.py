"""Times and drivers per line: allowances, process times and driver types."""

import dataframely as dy
import polars as pl

from railcoast.pipeline.tables.base import Table, choice, count, flag, number, text
from railcoast.pipeline.tables.fits import DriverTypes, ProcessTimes

UNKNOWN_LINE = "unknown"
"""Stands for the line of runs that have none, since a key cannot be empty."""


def line_key(description: str = "The line") -> dy.Column:
    return text(f"{description}, as in `runs`; `{UNKNOWN_LINE}` for runs without one.", primary_key=True)


class Allowances(Table):
    """One line on one route: its planned, minimum and median running time. No time includes a dwell."""

    line = line_key()
    route = text("The route, as `ORIGIN-DESTINATION`.", primary_key=True)
    origin = text("Station of departure.")
    destination = text("Station of arrival.")
    runs = count("Runs of the line on the route, rejected ones too.")
    enough = flag("Whether there are at least `fit.min_runs` runs. If not, the measured times are empty.")
    planned_s = number("Median planned running time without the dwell, in s. Empty without a timetable.")
    dwell_s = number(
        "Measured dwell that was taken off the timetabled time, in s, because the timetable gives one time for arrival "
        "and departure at the destination. 0 where it gives two.",
        min=0,
    )
    minimum_s = number("5th percentile of the running times, each less the time that coasting cost, in s.")
    minimum_from = choice(
        "The runs behind `minimum_s`: the unhindered and well measured ones or, where those are too few, all runs "
        "less their `lost_s`.",
        ("unhindered", "all"),
        nullable=True,
    )
    median_s = number("Median running time of all runs, late and hindered ones too, in s.", min=0)
    allowance_s = number("`planned_s` less `minimum_s`, in s. Negative where the plan cannot be kept.")
    allowance_low_s = number("Lower bound of the 95% interval of `allowance_s`, in s.")
    allowance_high_s = number("Upper bound of the 95% interval of `allowance_s`, in s.")
    allowance_share = number("`allowance_s` as a share of `minimum_s`.")
    green_share = number("Share of green runs among the kept runs with a style. Empty with too few.", min=0, max=1)
    green_share_low = number("Lower bound of the 95% interval of `green_share`.", min=0, max=1)
    green_share_high = number("Upper bound of the 95% interval of `green_share`.", min=0, max=1)
    verdict = choice(
        "The allowance against the range from `fit.tight_allowance_share` to `fit.slack_allowance_share`. It is "
        "uncertain where the allowance lies outside that range, but the runs do not prove it.",
        ("tight", "adequate", "slack", "uncertain"),
        nullable=True,
    )
    change_s = number("Least time to add to a tight leg, or to take off a slack one (negative), in s.")
    rank = count("Place among the legs to change, from 1: tight before slack, the largest change first.", nullable=True)

    @dy.rule()
    def minimum_is_not_above_median(cls) -> pl.Expr:
        return pl.col("minimum_s") <= pl.col("median_s")


class LineProcessTimes(ProcessTimes):
    """One run or dwell of one line, as in `process_times`. Each has a row for the whole day, and one for each part
    of the day in which its time differs."""

    line = line_key()
    hours = text("`all`, or the local hours of departure, such as `07-09`.", primary_key=True)
    from_hour = count("Local hour at which this part of the day begins. Empty for `all`.", nullable=True)
    to_hour = count("Local hour at which the next part of the day begins. Empty for `all`.", nullable=True)
    consist = text("The commonest consist of these trains.", nullable=True)
    first_train_id = text("The first `train_id` of these trains, in alphabetical order.")
    last_train_id = text("The last `train_id` of these trains, in alphabetical order.")


class LineDriverTypes(DriverTypes):
    """One type of driver of one line, as in `driver_types`. A route has rows only if its lines are driven
    differently; otherwise `driver_types` holds for all of them."""

    line = line_key()
