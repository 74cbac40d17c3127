"""Runs and their phases."""

import dataframely as dy
import polars as pl

from railcoast.pipeline.tables.base import Table, choice, count, date, flag, moment, number, text

PHASES = ("standstill", "accelerate", "cruise", "coast", "brake")
STYLES = ("green", "sporty")
REJECT_REASONS = ("consist", "late_departure", "late_arrival", "distance", "hindered", "coverage")


class Runs(Table):
    """One train's journey from a stop at one station to its next station stop. Rejected runs are included."""

    run_id = text("Train and moment of departure.", primary_key=True)
    train_id = text("Train number, or the vehicle number in a feed without one.")
    vehicle_id = text("The vehicle whose fixes were followed. Empty where the feed names none.", nullable=True)
    service_date = date("Local date of the departure.")
    line = text("The service as passengers know it, such as GTFS's route. Empty where unknown.", nullable=True)
    route = text("`ORIGIN-DESTINATION`.")
    origin = text("Station of departure.")
    destination = text("Station of arrival.")
    consist = text("Train type, as the feed names it.", nullable=True)
    departure = moment("When the train began to move, estimated between fixes.")
    arrival = moment("When it came to rest, estimated between fixes.")
    running_time_s = number("Arrival less departure.", nullable=False, min_exclusive=0)
    dwell_s = number("Time at rest at the origin, where the train was seen to arrive there.", min=0)
    planned_departure = moment("From the timetable.", nullable=True)
    planned_arrival = moment("From the timetable.", nullable=True)
    departure_delay_s = number("Against the timetable, else the feed's own delay.")
    arrival_delay_s = number("Against the timetable, else the feed's own delay.")
    distance_m = number("Distance covered along the line.", min=0)
    fix_count = count("Fixes between departure and arrival.")
    sampling_s = number("Median time between fixes.", min=0)
    longest_gap_s = number("Longest time without a fix.", min=0)
    kept = flag("Whether the run passed every rule of the filter.")
    reject_reasons = dy.List(
        dy.String(), description=f"Every rule that failed, of {', '.join(f'`{rule}`' for rule in REJECT_REASONS)}."
    )
    hindered_by = text("The `train_id` of the train that was in the way. Empty where none was found.", nullable=True)
    lost_s = number("Running time lost to hindrance, in s: 0 for a free run, empty where it cannot be told.", min=0)
    style = choice("Empty where the fixes cannot tell.", STYLES, nullable=True)
    green_probability = number(
        "Probability that the run is green. Empty where the fixes are too few or too far apart.", min=0, max=1
    )
    coast_start = moment("When traction ended for the last time before the approach. Green runs only.", nullable=True)
    coast_start_m = number("Where the head of the train was then.")
    coast_start_sd_s = number("Standard uncertainty of `coast_start`.", min=0)
    coast_start_sd_m = number("Standard uncertainty of `coast_start_m`.", min=0)
    coast_start_inferred = flag("Whether the coasting point lies in a tunnel or dropout.", nullable=True)
    coast_speed_ms = number("Speed at the coasting point.", min=0)
    coast_s = number("Time from the coasting point to the first braking of the approach; 0 without one.", min=0)
    brake_start = moment("First braking of the approach.", nullable=True)
    brake_start_m = number("Where the head of the train was then.")
    brake_speed_ms = number("Speed at the braking point.", min=0)
    cruise_speed_ms = number("Mean speed over the longest stretch of cruising.", min=0)
    cruise_margin_ms = number("Mean distance of the cruising speed below the limit in `tracks`.")
    acceleration_ms2 = number("Mean acceleration while accelerating.")
    traction_share = number("Usual share of the available traction in accelerating. Needs the rolling stock.", min=0)
    braking_ms2 = number("Usual deceleration while braking for the approach, as a positive number.", min=0)
    traction_j_per_kg = number("Work done by traction at the wheel, per kg of train.", min=0)
    traction_sd_j_per_kg = number("Standard uncertainty of `traction_j_per_kg`, in J/kg.", min=0)
    energy_kwh = number("That work for the whole train, at the wheel. Needs the rolling stock.", min=0)
    overspeed_ms = number("Largest excess over a surveyed limit at two successive fixes, in m/s; else 0.", min=0)
    overspeed_m = number("Where the train had that excess, in m from the origin.")
    antenna = choice("Where on the train the antenna was; empty where unknown.", ("head", "tail"), nullable=True)

    @dy.rule()
    def arrives_after_departing(cls) -> pl.Expr:
        return pl.col("arrival") > pl.col("departure")

    @dy.rule()
    def kept_means_no_reason(cls) -> pl.Expr:
        return pl.col("kept") == (pl.col("reject_reasons").list.len() == 0)

    @dy.rule()
    def coasts_before_braking(cls) -> pl.Expr:
        return pl.col("coast_start") <= pl.col("brake_start")


class Fixes(Table):
    """One GPS fix within a run. The table is a folder of parquet files."""

    run_id = text("The run, as in `runs`.")
    train_id = text("As in `runs`.")
    route = text("As in `runs`.")
    time = moment("Time of the fix.")
    position_m = dy.Float32(description="Head of the train along the route, or the antenna where that is unknown.")
    speed_ms = dy.Float32(description="Reported speed, else derived from the positions.", min=0)
    accel_ms2 = dy.Float32(description="Reported acceleration, else derived from the speeds.")
    phase = choice("What the driver was doing.", PHASES)
    inferred = flag("Whether the phase rests on a tunnel or dropout next to this fix.")


class Phases(Table):
    """One stretch of one phase within a run. Switches are placed between fixes."""

    run_id = text("The run, as in `runs`.")
    route = text("As in `runs`.")
    phase = choice("What the driver was doing.", PHASES)
    start = moment("Start of the stretch.")
    end = moment("End of the stretch.")
    start_s = number("Start, in seconds after the departure.", nullable=False)
    duration_s = number("End less start.", nullable=False, min=0)
    start_m = number("Position at the start.", nullable=False)
    end_m = number("Position at the end.", nullable=False)
    start_speed_ms = number("Speed at the start.", nullable=False, min=0)
    end_speed_ms = number("Speed at the end.", nullable=False, min=0)
    mean_speed_ms = number("Distance over duration.", min=0)
    mean_accel_ms2 = number("Change of speed over duration.")
    inferred = flag("Whether the stretch crosses a tunnel or dropout.")
