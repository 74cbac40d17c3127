"""Runs and their phases."""

import dataframely as dy
import polars as pl

from railcoast.pipeline.tables.base import Table, choice, count, date, flag, moment, number, text

PHASES = ("standstill", "accelerate", "cruise", "coast", "brake")
STYLES = ("green", "sporty")
REJECT_REASONS = ("consist", "late_departure", "late_arrival", "distance", "hindered", "coverage")


class Runs(Table):
    """One train's journey from a stop at one station to its next station stop. Rejected runs are included."""

    run_id = text("The train number and the moment of departure.", primary_key=True)
    train_id = text("Train number, or the vehicle number in a feed without one.")
    vehicle_id = text("The vehicle whose fixes were followed. Empty where the feed names none.", nullable=True)
    service_date = date("Local date of the departure.")
    line = text("The service as passengers know it, such as GTFS's route. Empty where unknown.", nullable=True)
    route = text("The route, as `ORIGIN-DESTINATION`.")
    origin = text("Station of departure.")
    destination = text("Station of arrival.")
    consist = text("Train type, as the feed names it.", nullable=True)
    departure = moment("When the train began to move, estimated between fixes.")
    arrival = moment("When the train came to rest, estimated between fixes.")
    running_time_s = number("Time from departure to arrival, in s.", nullable=False, min_exclusive=0)
    dwell_s = number("Time at rest at the origin, in s. Empty unless the train was seen to arrive there.", min=0)
    planned_departure = moment("Departure time in the timetable.", nullable=True)
    planned_arrival = moment("Arrival time in the timetable.", nullable=True)
    departure_delay_s = number("Delay at departure, in s: against the timetable, else the feed's own.")
    arrival_delay_s = number("Delay at arrival, in s: against the timetable, else the feed's own.")
    distance_m = number("Distance covered along the track, in m.", min=0)
    fix_count = count("Fixes between departure and arrival.")
    sampling_s = number("Median time between fixes, in s.", min=0)
    longest_gap_s = number("Longest time without a fix, in s.", min=0)
    kept = flag("Whether the run passed every rule of the filter.")
    reject_reasons = dy.List(
        dy.String(), description=f"Every rule that failed, of {', '.join(f'`{rule}`' for rule in REJECT_REASONS)}."
    )
    hindered_by = text("The `train_id` of the train that was in the way. Empty where none was found.", nullable=True)
    lost_s = number("Running time lost to hindrance, in s: 0 for a free run, empty where it cannot be told.", min=0)
    style = choice(
        "Whether the train coasted before its approach. Empty where the fixes cannot tell.", STYLES, nullable=True
    )
    green_probability = number(
        "Probability that the run is green. Empty where the fixes are too few or too far apart.", min=0, max=1
    )
    coast_start = moment("When traction ended for the last time before the approach. Green runs only.", nullable=True)
    coast_start_m = number("Position of the head of the train at `coast_start`, in m from the origin.")
    coast_start_sd_s = number(
        "Uncertainty of `coast_start`, in s: the truth is within twice this in about 95% of runs.", min=0
    )
    coast_start_sd_m = number("Uncertainty of `coast_start_m`, in m: `coast_start_sd_s` times the speed.", min=0)
    coast_start_inferred = flag("Whether the coasting point lies in a tunnel or dropout.", nullable=True)
    coast_speed_ms = number("Speed at the coasting point, in m/s.", min=0)
    coast_s = number("Time from the coasting point to the braking point, in s; 0 without coasting.", min=0)
    brake_start = moment("When the first braking of the approach began: the braking point.", nullable=True)
    brake_start_m = number("Position of the head of the train at `brake_start`, in m from the origin.")
    brake_speed_ms = number("Speed at the braking point, in m/s.", min=0)
    cruise_speed_ms = number("Mean speed over the longest stretch of cruising, in m/s.", min=0)
    cruise_margin_ms = number("How far the cruising speed was below the limit in `tracks` on average, in m/s.")
    acceleration_ms2 = number("Mean acceleration in the phase `accelerate`, in m/s².")
    traction_share = number("Usual share of the available traction in accelerating. Needs the rolling stock.", min=0)
    braking_ms2 = number("Usual deceleration while braking for the approach, in m/s², as a positive number.", min=0)
    traction_j_per_kg = number(
        "Work done by traction at the wheel, in J per kg of train. Empty if not measurable.", min=0
    )
    traction_sd_j_per_kg = number("Standard uncertainty of `traction_j_per_kg`, in J/kg.", min=0)
    energy_kwh = number("Work done by traction at the wheel, in kWh. Needs the rolling stock.", min=0)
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

    run_id = text("The run, as `run_id` in `runs`.")
    train_id = text("Train number, as in `runs`.")
    route = text("The route, as `ORIGIN-DESTINATION`.")
    time = moment("Time of the fix.")
    position_m = dy.Float32(description="Position of the head of the train, else of its antenna, in m from the origin.")
    speed_ms = dy.Float32(description="Speed in m/s: as reported, else derived from the positions.", min=0)
    accel_ms2 = dy.Float32(description="Acceleration in m/s²: as reported, else derived from the speeds.")
    phase = choice("What the driver was doing.", PHASES)
    inferred = flag("Whether the phase is a guess: next to a gap in the fixes, or in a run with too few.")


class Phases(Table):
    """One stretch of one phase within a run. Switches are placed between fixes."""

    run_id = text("The run, as `run_id` in `runs`.")
    route = text("The route, as `ORIGIN-DESTINATION`.")
    phase = choice("What the driver was doing.", PHASES)
    start = moment("Start of the stretch.")
    end = moment("End of the stretch.")
    start_s = number("Start of the stretch, in s after the departure.", nullable=False)
    duration_s = number("Duration of the stretch, in s.", nullable=False, min=0)
    start_m = number("Position at the start, in m from the origin.", nullable=False)
    end_m = number("Position at the end, in m from the origin.", nullable=False)
    start_speed_ms = number("Speed at the start, in m/s.", nullable=False, min=0)
    end_speed_ms = number("Speed at the end, in m/s.", nullable=False, min=0)
    mean_speed_ms = number("Distance over duration, in m/s.", min=0)
    mean_accel_ms2 = number("Change of speed over duration, in m/s².")
    inferred = flag("Whether the stretch is a guess: it crosses a gap in the fixes, or its run has too few.")
