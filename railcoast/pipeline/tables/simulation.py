"""What the simulator publishes: four tables each night, and three from the commands `simulate` and `advise`."""

import dataframely as dy
import polars as pl

from railcoast.pipeline.tables.base import Table, choice, count, number, text
from railcoast.pipeline.tables.runs import PHASES, STYLES


class SimulatedRoutes(Table):
    """One route: how well its simulated drivers match the kept runs, and how much time it has to spare."""

    route = text("`ORIGIN-DESTINATION`.", primary_key=True)
    consist = text("The commonest consist, for which the minimum time and the advice hold.", nullable=True)
    measured_runs = count("Kept runs.")
    simulated_runs = count("Simulated runs; 0 where `note` says why.")
    measured_p10_s = number("10th percentile of the kept runs' running time.", min=0)
    measured_p50_s = number("Their median.", min=0)
    measured_p90_s = number("Their 90th percentile.", min=0)
    simulated_p10_s = number("10th percentile of the simulated running time.", min=0)
    simulated_p50_s = number("Its median.", min=0)
    simulated_p90_s = number("Its 90th percentile.", min=0)
    time_error_share = number("Largest relative difference among the three percentiles.", min=0)
    speed_error_ms = number("Root mean square difference of the two median speeds along the line.", min=0)
    minimum_running_time_s = number("Running time of the fastest run.", min=0)
    planned_running_time_s = number("Median of the timetable's running times; empty without a timetable.")
    allowance_s = number("Planned less minimum running time.")
    allowance_share = number("That allowance over the minimum running time.")
    assumed = dy.List(dy.String(), description="What was assumed for lack of input, in plain words.")
    note = text("Why the route was not simulated.", nullable=True)


class SimulatedProfiles(Table):
    """The spread of simulated speed at one position of `speed_profiles`, which has the measured spread."""

    route = text("`ORIGIN-DESTINATION`.")
    position_m = number("Distance from the origin.", nullable=False)
    p10_ms = number("10th percentile of speed.", min=0)
    p50_ms = number("Median.", min=0)
    p90_ms = number("90th percentile.", min=0)
    fastest_ms = number("Speed of the fastest run.", min=0)


class StyleEnergy(Table):
    """The simulated time and energy of one driving style on a route, for the route's mix of consists."""

    route = text("`ORIGIN-DESTINATION`.", primary_key=True)
    style = choice("`all` is the route as it is driven today.", (*STYLES, "all", "fastest"), primary_key=True)
    share = number("Share of the simulated runs; empty for `fastest`.", min=0, max=1)
    running_time_s = number("Mean running time.", min=0)
    energy_j_per_kg = number("Mean net energy per kg of train.")
    energy_kwh = number("Mean net energy: drawn less regenerated. Needs the rolling stock.")
    saving_share = number("Share of the fastest run's energy that is saved.")


class AdviceCards(Table):
    """How to drive a route with least energy and arrive on time, after leaving with one delay."""

    route = text("`ORIGIN-DESTINATION`.", primary_key=True)
    departure_delay_s = number("Delay at departure.", nullable=False, primary_key=True)
    running_time_s = number("Running time of the advised run.", min=0)
    arrival_delay_s = number("Delay that even the fastest run cannot make up.", min=0)
    cruise_speed_ms = number("Speed above which no traction is used.", min=0)
    coast_start_m = number("The last coasting point before the destination; empty without coasting.")
    coast_starts_m = dy.List(dy.Float64(), description="Every point where coasting begins, in order.")
    coast_ends_m = dy.List(dy.Float64(), description="For each of them, where traction resumes or the train stops.")
    energy_j_per_kg = number("Net energy per kg of train.")
    energy_kwh = number("Net energy: drawn less regenerated. Needs the rolling stock.")
    saving_share = number("Share of the fastest run's energy that is saved.")
    today_running_time_s = number("Mean running time of the simulated drivers who leave with this delay.", min=0)
    today_saving_share = number("Share of their energy that is saved; negative where they take more time.")


NIGHTLY = (SimulatedRoutes, SimulatedProfiles, StyleEnergy, AdviceCards)


class Advice(AdviceCards):
    """One line of the card that `advise` writes: how to drive after leaving with one delay."""


class SimulatedRuns(Table):
    """One run of `simulate` or `advise`."""

    run = count("Number of the run, from 0.", primary_key=True)
    driver_type = text("The type of driver that was drawn.")
    departure_delay_s = number("Delay at departure.")
    running_time_s = number("From departure to arrival, intermediate stops included.", nullable=False, min=0)
    energy_kwh = number("Net energy: drawn less regenerated.", nullable=False)
    drawn_kwh = number("Work of traction over the efficiency.", nullable=False, min=0)
    regenerated_kwh = number("Work of the electric brake times the share regenerated.", nullable=False, min=0)
    traction_share = number("Share of the tractive effort used in accelerating.", min=0)
    cruise_margin_ms = number("Distance kept below the limit.")
    cruise_speed_ms = number("Speed above which no traction was used; empty where only the limit counts.", min=0)
    coast_start_m = number("The driver's last coasting point; empty without one.")
    braking_ms2 = number("Deceleration in free braking.", min=0)

    @classmethod
    def table_name(cls) -> str:
        return "runs"

    @dy.rule()
    def net_is_drawn_less_regenerated(cls) -> pl.Expr:
        return (pl.col("drawn_kwh") - pl.col("regenerated_kwh") - pl.col("energy_kwh")).abs() < 1e-6


class Profiles(Table):
    """One point of a run of `simulate` or `advise`."""

    run = count("As in `runs`.")
    position_m = number("Head of the train.", nullable=False)
    time_s = number("Time since departure.", nullable=False, min=0)
    speed_ms = number("Speed.", nullable=False, min=0)
    limit_ms = number("The limit that holds for the train here.", nullable=False, min=0)
    phase = choice("What the driver does from this point on.", PHASES)
    energy_kwh = number("Net energy so far.", nullable=False)
    drawn_kwh = number("Energy drawn so far.", nullable=False, min=0)
    regenerated_kwh = number("Energy regenerated so far.", nullable=False, min=0)
