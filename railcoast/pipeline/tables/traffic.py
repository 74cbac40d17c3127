"""How trains follow each other: hindrances, conflicts between lines, headways and turns."""

import dataframely as dy
import polars as pl

from railcoast.pipeline.tables.base import Table, choice, count, flag, moment, number, text
from railcoast.pipeline.tables.line_times import line_key


class Hindrances(Table):
    """One stretch on which a hindered run was slower than free runs, from where it slowed until it had recovered."""

    run_id = text("The hindered run, as in `runs`.", primary_key=True)
    start = moment("When the train began to lose time.", primary_key=True)
    end = moment("When it had regained its speed, or arrived.")
    route = text("`ORIGIN-DESTINATION` of the hindered run.")
    start_m = number("Position at `start`, in m from the origin.", nullable=False)
    end_m = number("Position at `end`, in m from the origin.", nullable=False)
    slowest_m = number("Where the train was slowest compared with free runs, in m from the origin.", nullable=False)
    lost_s = number("Time taken over the stretch less the time of a free run, in s.", nullable=False, min=0)
    compared_with = choice(
        "What gave the free speed: the line's free runs or, without those, the limits, which overstate the loss.",
        ("free_runs", "limits"),
    )
    hindered_by = text("`train_id` of the nearest train ahead on the same track. Empty without one.", nullable=True)
    hindered_by_run_id = text("The run that this train was making, or had just ended.", nullable=True)
    gap_m = number("Distance to the train ahead when the hindered train slowed, in m.", min=0)


class Conflicts(Table):
    """The time that one line loses behind another between two adjacent stations."""

    line = line_key("The line that was hindered")
    leading_line = line_key("The line of the trains ahead")
    route = text("`ORIGIN-DESTINATION` of the hindered runs.", primary_key=True)
    from_station = text("The last station before the place where the trains were slowest.", primary_key=True)
    to_station = text("The first station after that place. The hindered line need not stop at it.", primary_key=True)
    rank = count("Place by `lost_s`, from 1 for the costliest.")
    runs = count("All runs of the line on the route.")
    hindered_runs = count("Runs that were hindered here by the leading line.")
    share = number("`hindered_runs` over `runs`. Empty with fewer than `fit.min_runs` runs.", min=0, max=1)
    share_low = number("Lower bound of the 95% interval of `share`.", min=0, max=1)
    share_high = number("Upper bound of the 95% interval of `share`.", min=0, max=1)
    lost_s = number("Total running time that these runs lost here, in s.", nullable=False, min=0)
    median_lost_s = number("Median running time that one hindered run lost here, in s.", nullable=False, min=0)
    daily_lost_s = number("`lost_s` over the days on which the line ran on the route, in s.", nullable=False, min=0)


class _Gaps(Table):
    """The figures that headways and turns share."""

    station = text("The station.", primary_key=True)
    enough = flag("Whether `count` is at least `fit.min_runs`. If not, the percentiles are empty.")
    planned_s = number("Median planned time between the same two events, in s. Empty without a timetable.")
    shortest_s = number("Shortest realised time, in s.", nullable=False, min=0)
    p10_s = number("10th percentile of the realised times, in s.", min=0)
    p50_s = number("Median of the realised times, in s.", min=0)
    p90_s = number("90th percentile of the realised times, in s.", min=0)

    @dy.rule()
    def percentiles_rise(cls) -> pl.Expr:
        return (pl.col("p10_s") <= pl.col("p50_s")) & (pl.col("p50_s") <= pl.col("p90_s"))


class Headways(_Gaps):
    """The time between two successive trains that stop at a station, for one direction and pair of lines."""

    event = choice("Whether the trains' departures or arrivals are timed.", ("departure", "arrival"), primary_key=True)
    direction = text("The adjacent station: the next for a departure, the previous for an arrival.", primary_key=True)
    leading_line = line_key("The line of the first train")
    following_line = line_key("The line of the second train")
    count = count("Pairs of trains that were timed.")
    hindered_share = number(
        "Share of the pairs in which the first train hindered the second, on the run from or to this station.",
        min=0,
        max=1,
    )


class TurnTimes(_Gaps):
    """The time from a vehicle's arrival at a station until it leaves in reverse, or as another train."""

    arriving_line = line_key("The line on which the vehicle arrived")
    departing_line = line_key("The line on which it left")
    count = count("Turns that were timed.")
