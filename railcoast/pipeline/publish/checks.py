"""What should hold of the published tables, beyond their schemas. A check warns; it never stops a night."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl
from polars import col

from railcoast.pipeline.ingest.raw_folder import NEEDS_STATIONS, find_sources
from railcoast.pipeline.ingest.reference.timetable import read_calls
from railcoast.pipeline.publish.history import drifting
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.history import ParameterHistory
from railcoast.pipeline.tables.inputs import InputProblems
from railcoast.pipeline.tables.resistance import Resistance, ResistanceHalves
from railcoast.pipeline.tables.routes import Stations
from railcoast.pipeline.tables.runs import Phases, Runs

RESISTANCE_N_PER_KG = (0.005, 0.3)
"""From a loaded ore train at walking pace to a light railcar at speed."""
STRONGEST_MS2 = 3.0
ODD_SHARE = 0.05


@dataclass(frozen=True)
class Check:
    table: type[Table]
    faults: Callable[[pl.LazyFrame, Inputs], list[str]]
    """Its name and docstring are the check's."""

    @property
    def name(self) -> str:
        return self.faults.__name__


def every_file_is_readable(problems: pl.LazyFrame, _: Inputs) -> list[str]:
    """No input file had to be skipped."""
    return problems.filter(action="skipped").collect()["detail"].to_list()


def stations_are_listed_where_needed(stations: pl.LazyFrame, inputs: Inputs) -> list[str]:
    """A timetable, tracks and floors come with a list of the stations that they name."""
    if stations.select((col("source") == "listed").any()).collect().item():
        return []
    sources = find_sources(inputs.raw)
    timetables = (read_calls(path, Stations.create_empty(), inputs.settings) for path in sources.timetables)
    have_calls = (calls.dated.height or calls.daily.height for calls in timetables)
    return [NEEDS_STATIONS] if sources.tracks or sources.floors or any(have_calls) else []


def some_runs_are_kept(runs: pl.LazyFrame, _: Inputs) -> list[str]:
    """Runs were found, and the filter leaves some."""
    found, kept = runs.select(pl.len(), col("kept").sum()).collect().row(0)
    if not found:
        return ["No runs between stations were found. `railcoast check` shows what was made of the input."]
    return [] if kept else ["Every run was rejected. `filter_funnel` shows by which rules."]


def speeds_are_those_of_a_train(runs: pl.LazyFrame, inputs: Inputs) -> list[str]:
    """No kept run's mean speed is above `input.max_speed_kmh`."""
    speed_kmh = col("distance_m") / col("running_time_s") * 3.6
    fast = runs.filter("kept", speed_kmh > inputs.settings.input.max_speed_kmh).select("run_id", speed_kmh)
    return [f"Run {run} averages {speed:.0f} km/h." for run, speed in fast.collect().iter_rows()]


def accelerations_fit_their_phases(phases: pl.LazyFrame, _: Inputs) -> list[str]:
    """In 95% of the stretches, braking slows a train down, accelerating speeds it up, and neither beyond 3 m/s²."""
    accel, phase = col("mean_accel_ms2"), col("phase")
    odd = (accel.abs() > STRONGEST_MS2) | ((phase == "brake") & (accel > 0)) | ((phase == "accelerate") & (accel < 0))
    share = phases.select(odd.mean()).collect(engine="streaming").item() or 0
    return [f"In {share:.0%} of the phases the acceleration does not fit the phase."] if share > ODD_SHARE else []


def resistance_is_that_of_a_train(resistance: pl.LazyFrame, _: Inputs) -> list[str]:
    """Each consist's resistance at its reference speed lies between 0.005 and 0.3 N/kg."""
    odd = resistance.filter(~col("reference_n_per_kg").is_between(*RESISTANCE_N_PER_KG)).collect()
    return [f"Consist {name} meets {value:.4f} N/kg." for name, value in odd["consist", "reference_n_per_kg"].rows()]


def halves_of_the_data_agree(halves: pl.LazyFrame, _: Inputs) -> list[str]:
    """Fitted to separate directions, routes, speeds and days, each consist's resistance differs only by chance."""
    apart = halves.filter(~col("agree")).select("consist", "split", "first_n_per_kg", "second_n_per_kg").collect()
    return [
        f"Consist {name} meets {first:.4f} N/kg in one half of the {split} and {second:.4f} N/kg in the other. "
        "Its interval is widened, or its figures are withheld."
        for name, split, first, second in apart.iter_rows()
    ]


def parameters_hold_still(history: pl.LazyFrame, inputs: Inputs) -> list[str]:
    """Resistance, coasting points and running times are within `nightly.drift_share` of their recent values."""
    moved = drifting(history.collect(), inputs.settings.nightly.drift_share)
    return [
        f"{parameter} of {subject} is {value:.5g}, where {usual:.5g} is usual."
        for subject, parameter, value, usual in moved["subject", "parameter", "value", "usual"].iter_rows()
    ]


CHECKS = (
    Check(InputProblems, every_file_is_readable),
    Check(Stations, stations_are_listed_where_needed),
    Check(Runs, some_runs_are_kept),
    Check(Runs, speeds_are_those_of_a_train),
    Check(Phases, accelerations_fit_their_phases),
    Check(Resistance, resistance_is_that_of_a_train),
    Check(ResistanceHalves, halves_of_the_data_agree),
    Check(ParameterHistory, parameters_hold_still),
)
