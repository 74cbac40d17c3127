"""What the simulator publishes: tables each night, and three from the commands `simulate` and `advise`."""

import dataframely as dy
import polars as pl

from railcoast.pipeline.tables.base import Table, choice, count, flag, number, text
from railcoast.pipeline.tables.runs import PHASES, STYLES

RESISTANCE_SOURCES = ("fitted", "rolling_stock", "assumed")
"""From the best to the worst."""


class SimulatedRoutes(Table):
    """One route: how well the simulator reproduces its measured runs, and how much time it has to spare."""

    route = text("The route, as `ORIGIN-DESTINATION`.", primary_key=True)
    line = text("The line that the minimum time, the allowance and `advice_cards` hold for.", nullable=True)
    consist = text("The consist that they hold for. With `line`, it is the route's commonest pair.", nullable=True)
    measured_runs = count("Kept runs of the route.")
    simulated_runs = count("Kept runs that were driven again in the simulator; 0 where `note` says why.")
    measured_p10_s = number("10th percentile of the kept runs' running time, in s.", min=0)
    measured_p50_s = number("Median of the kept runs' running time, in s.", min=0)
    measured_p90_s = number("90th percentile of the kept runs' running time, in s.", min=0)
    simulated_p10_s = number("10th percentile of the simulated running time, in s.", min=0)
    simulated_p50_s = number("Median of the simulated running time, in s.", min=0)
    simulated_p90_s = number("90th percentile of the simulated running time, in s.", min=0)
    time_error_share = number("Largest relative difference among those percentiles, calibration runs included.", min=0)
    speed_error_ms = number("Root mean square of simulated less measured median speed along the route, in m/s.", min=0)
    pace = number("The calibrated factor on the measured traction and braking of the simulated runs.", min=0)
    energy_factor = number("Measured over simulated traction energy. Savings are corrected by it.", min=0)
    checked_on = choice("The runs held back from the calibration.", ("other_days", "later_runs"), nullable=True)
    check_runs = count("Runs held back from the calibration and used for the check.", nullable=True)
    check_error_share = number(
        "Largest relative error in the 10th, 50th and 90th percentile of running time of the held-back runs.", min=0
    )
    check_energy_error_share = number("Relative error in the total traction energy of the held-back runs.", min=0)
    resistance_source = choice("The weakest source of the consists' resistance.", RESISTANCE_SOURCES, nullable=True)
    reliable = flag(
        "Whether the route gets advice. If not, `withheld` or `note` says why: do not act on the route's "
        "rows of `advice_cards` and `style_energy`."
    )
    withheld = text("Why a simulated route has no rows in `line_cards` and no saving.", nullable=True)
    minimum_running_time_s = number("Running time of the fastest run, in s.", min=0)
    planned_running_time_s = number("Median planned running time net of the dwell, in s; empty without a timetable.")
    allowance_s = number("Planned less minimum running time, in s.")
    allowance_share = number("`allowance_s` over the minimum running time.")
    assumed = dy.List(dy.String(), description="What was assumed for lack of input, in plain words.")
    note = text("Why the route was not simulated.", nullable=True)


class SimulatedProfiles(Table):
    """The spread of simulated speed at one position of `speed_profiles`, which has the measured spread."""

    route = text("The route, as `ORIGIN-DESTINATION`.")
    position_m = number("Distance from the origin, in m.", nullable=False)
    p10_ms = number("10th percentile of the simulated speed, in m/s.", min=0)
    p50_ms = number("Median of the simulated speed, in m/s.", min=0)
    p90_ms = number("90th percentile of the simulated speed, in m/s.", min=0)
    fastest_ms = number("Speed of the fastest run, in m/s.", min=0)


class StyleEnergy(Table):
    """The simulated time and energy of one driving style on a route, for the route's mix of consists."""

    route = text("The route, as `ORIGIN-DESTINATION`.", primary_key=True)
    style = choice("`all` is the route as it is driven today.", (*STYLES, "all", "fastest"), primary_key=True)
    share = number("The style's share of the simulated runs; empty for `fastest`.", min=0, max=1)
    running_time_s = number("Mean running time, in s.", min=0)
    energy_j_per_kg = number("Mean energy drawn less regenerated, in J per kg of train.")
    energy_kwh = number("Mean energy drawn less regenerated, in kWh. Needs the rolling stock.")
    saving_share = number("Share of the fastest run's energy that is saved.")


class _Card(Table):
    route = text("The route, as `ORIGIN-DESTINATION`.", primary_key=True)
    departure_delay_s = number("Delay at departure, in s.", nullable=False, primary_key=True)
    running_time_s = number("Running time of the advised run, in s.", min=0)
    arrival_delay_s = number("Delay that the advised run still has on arrival, in s.", min=0)
    cruise_speed_ms = number("Speed above which no traction is used, in m/s.", min=0)
    coast_start_m = number("The last coasting point before the destination, in m; empty without coasting.")
    coast_starts_m = dy.List(dy.Float64(), description="Every point where coasting begins, in m and in order.")
    coast_ends_m = dy.List(dy.Float64(), description="Where each coast ends in traction or at a stop, in m.")
    energy_j_per_kg = number("Energy drawn less regenerated, in J per kg of train.")
    energy_kwh = number("Energy drawn less regenerated, in kWh. Needs the rolling stock.")
    saving_share = number("Share of the fastest run's energy that is saved.")


class AdviceCards(_Card):
    """How to drive a route with least energy after leaving with one delay, for its commonest line and consist."""

    today_running_time_s = number("Mean running time of the simulated drivers with about this delay, in s.", min=0)
    today_saving_share = number("Share of those drivers' energy that is saved; negative where they take more time.")


class LineCards(_Card):
    """How to drive one line and consist over a route with least energy, after leaving with one delay.
    A card's last row also holds for any longer delay. Only routes whose simulation passed its check have rows."""

    line = text("The line, as in `runs`.", primary_key=True)
    consist = text("The consist, as in `resistance`.", primary_key=True)
    make_up_delay = flag("The kind of card: the value of `simulation.make_up_delay` that it is for.", primary_key=True)
    planned_s = number("The line's planned running time net of the dwell, in s. Without one, the median is aimed at.")
    braking_ms2 = number("The deceleration that the advice counts on, in m/s².", min=0)
    passing_m = dy.List(dy.Float64(), description="Round distances from the origin, in m.")
    passing_s = dy.List(dy.Float64(), description="When the train passes each of `passing_m`, in s after it left.")


class Advice(AdviceCards):
    """One line of the card that `advise` writes: how to drive after leaving with one delay."""


class SimulatedRuns(Table):
    """One run of `simulate` or `advise`."""

    run = count("Number of the run, from 0.", primary_key=True)
    driver_type = text("The type of driver that was drawn.")
    departure_delay_s = number("Delay at departure, in s.")
    running_time_s = number("Seconds from departure to arrival, with any stops.", nullable=False, min=0)
    energy_kwh = number("Net energy in kWh: drawn less regenerated.", nullable=False)
    drawn_kwh = number("Work of traction over the efficiency, in kWh.", nullable=False, min=0)
    regenerated_kwh = number("Electric braking work times the share regenerated, in kWh.", nullable=False, min=0)
    traction_share = number("Share of the tractive effort used in accelerating.", min=0)
    cruise_margin_ms = number("Speed kept below every limit, in m/s.")
    cruise_speed_ms = number("No traction is used above this speed, in m/s; empty if only limits count.", min=0)
    coast_start_m = number("The driver's last coasting point, in m from the origin; empty without one.")
    braking_ms2 = number("Deceleration in free braking, in m/s².", min=0)
    brake_start_m = number("The driver's drawn braking point, in m from the origin; empty without one.")

    @classmethod
    def table_name(cls) -> str:
        return "runs"

    @dy.rule()
    def net_is_drawn_less_regenerated(cls) -> pl.Expr:
        return (pl.col("drawn_kwh") - pl.col("regenerated_kwh") - pl.col("energy_kwh")).abs() < 1e-6


class Profiles(Table):
    """One point of a run of `simulate` or `advise`."""

    run = count("The number of the simulated run, as in its `runs.parquet`.")
    position_m = number("Position of the train's head, in m from the origin.", nullable=False)
    time_s = number("Time since departure, in s.", nullable=False, min=0)
    speed_ms = number("Speed of the train, in m/s.", nullable=False, min=0)
    limit_ms = number("The speed limit that holds for the train here, in m/s.", nullable=False, min=0)
    phase = choice("What the driver does from this point on.", PHASES)
    energy_kwh = number("Energy drawn less energy regenerated since departure, in kWh.", nullable=False)
    drawn_kwh = number("Energy drawn since departure, in kWh.", nullable=False, min=0)
    regenerated_kwh = number("Energy regenerated since departure, in kWh.", nullable=False, min=0)
