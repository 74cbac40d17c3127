"""When a simulated figure is withheld, and how large the model's error is where it is not."""

import numpy as np

from railcoast.pipeline.settings.simulation import SimulationSettings
from railcoast.pipeline.simulate.advisor import Advisor
from railcoast.pipeline.simulate.replay import PACES, Check
from railcoast.pipeline.simulate.savings import in_clusters
from railcoast.pipeline.split import Columns, Row

FEWEST_PASSING = 10
"""Held-back runs that a check needs to pass. Among many routes, a check on fewer passes by luck somewhere."""

LARGEST_SPEED_ERROR = 0.15
"""Of the mean speed. Chosen so that a model with the right running time but the wrong limits is refused."""

LARGEST_ENERGY_MISMATCH = 0.2
"""Simulated energy that is further than this share from the measured one is no ground for a saving."""

UNEXPLAINED_SHARE = 0.5
"""This share of the energy factor's distance from 1 counts as error, since it may not carry over to advised runs."""

LEAST_ENERGY_ERROR, LEAST_TIME_ERROR = 0.005, 0.002
"""The model's errors are taken to be at least these shares: about what the coarse search and the long cells leave."""

NO_RESISTANCE = "The train's resistance was neither fitted nor given."


def why_withheld(
    route: Row, mean_speed_ms: float, main_resistance_source: str, settings: SimulationSettings
) -> str | None:
    """Why a route gets no advice and no saving. `route` is its row of `SimulatedRoutes`."""
    error = np.fmax(route["check_error_share"], route["time_error_share"])
    if error > settings.largest_error_share:
        return f"The simulation misses the measured running times by more than {100 * settings.largest_error_share:g}%."
    if route["check_runs"] < FEWEST_PASSING:
        return f"Fewer than {FEWEST_PASSING} runs are left to check the simulation on."
    if not PACES[0] < route["pace"] < PACES[-1]:
        return "The simulation meets the running times only with unlikely traction and braking."
    if route["speed_error_ms"] > LARGEST_SPEED_ERROR * mean_speed_ms:
        return f"The simulation misses the measured speeds by more than {LARGEST_SPEED_ERROR:.0%}."
    return NO_RESISTANCE if main_resistance_source == "assumed" else None


def why_no_saving(resistance_source: str, energy_factor: float) -> str | None:
    """Why a consist gets no saving on a route that passed its check."""
    if resistance_source == "assumed":
        return NO_RESISTANCE
    if np.isnan(energy_factor):
        return "The fixes do not show the energy of these runs."
    if abs(energy_factor - 1) > LARGEST_ENERGY_MISMATCH:
        return f"The simulation misses the measured energy by more than {LARGEST_ENERGY_MISMATCH:.0%}."
    return None


def run_savings(advice: Advisor, energy_factor: float, checked: Check) -> Columns:
    """The runs' sums by the advice that makes up delay and by the one that does not, with the model's error.

    That error, in J, combines the error in energy with the energy that the error in time is worth.
    """
    time_error = np.hypot(checked.time_bias, LEAST_TIME_ERROR)
    unexplained = UNEXPLAINED_SHARE * (energy_factor - 1)
    energy_error = np.linalg.norm([np.nan_to_num(checked.energy_error), unexplained, LEAST_ENERGY_ERROR])
    both = []
    for make_up_delay in (True, False):
        runs = advice.savings(energy_factor, time_error, make_up_delay)
        runs["model_error_j"] = np.hypot(energy_error * runs["advised_j"], runs.pop("time_effect_j"))
        sums = in_clusters(runs)
        both.append(sums | {"make_up_delay": np.full(len(sums["day"]), make_up_delay)})
    return {name: np.concatenate([sums[name] for sums in both]) for name in both[0]}
