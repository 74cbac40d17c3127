"""Drawing the drivers of many runs from a population."""

from dataclasses import dataclass

import numpy as np

from railcoast.pipeline.compiled import Floats, Ints
from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.simulate.batch import Coasting, Drivers, drive, drivers, solve
from railcoast.pipeline.simulate.distribution import halton, spread_evenly
from railcoast.pipeline.simulate.grid import Grid
from railcoast.pipeline.simulate.motion import SIGNAL_BRAKING
from railcoast.pipeline.simulate.population import RANGES, DriverType, Population
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.simulate.train import Train

WEIGHTIEST = ("coast_start_km", "type", "cruise_margin_kmh", "traction_share", "braking_ms2", "departure_delay_s")
"""What moves a running time most, and so gets the most even rows of a fixed pattern."""

DRAWN_IF_USED = ("throttle_sag_kmh", "coast_down_to_kmh", "brake_start_km")
"""Random numbers for these are taken only where a type needs them, so that other files keep the runs of their seed."""

FIELDS = {
    "traction_share": ("traction_share", 1.0),
    "cruise_margin_kmh": ("cruise_margin_ms", MS_PER_KMH),
    "cruise_speed_kmh": ("cruise_speed_ms", MS_PER_KMH),
    "drift_kmh": ("drift_ms", MS_PER_KMH),
    "throttle_sag_kmh": ("throttle_sag_ms", MS_PER_KMH),
    "coast_down_to_kmh": ("coast_down_to_ms", MS_PER_KMH),
    "brake_start_km": ("brake_start_m", 1000.0),
    "braking_ms2": ("braking_ms2", 1.0),
}
"""The keys of a type that go straight into a field of the integrator's driver, with the factor to SI."""

Probabilities = dict[str, Floats]
"""For each key that is drawn, a number from 0 to 1 for each run."""


@dataclass(frozen=True)
class Draw:
    """The drivers of a number of runs."""

    kind: Ints
    """Place of each run's type in the population."""
    departure_delay_s: Floats
    drivers: Drivers
    coasting: Coasting
    coast_start_m: Floats
    """Each run's last coasting point; infinite where it has none."""


def draw(
    population: Population,
    track: Track,
    grid: Grid,
    train: Train,
    rng: np.random.Generator | None,
    runs: int,
    departure_delay_s: Floats | None = None,
    head_wind_ms: float = 0.0,
) -> Draw:
    """Draw each run's delay (unless given), then its type by the shares at that delay, then that type's figures.

    With several times `runs` delays, the same drivers drive again, so that their runs differ by the delay alone.
    Without `rng`, the draws are a fixed pattern that stands for the population best.
    """
    rounds = 1 if departure_delay_s is None else len(departure_delay_s) // runs
    probability = _probabilities(population, rng, runs, rounds)
    if departure_delay_s is None:
        departure_delay_s = population.draw("departure_delay_s", probability["departure_delay_s"])
    kinds = _types(population, departure_delay_s, probability["type"])

    wind_ms = head_wind_ms + population.draw("head_wind_kmh", probability["head_wind_kmh"]) * MS_PER_KMH
    load_kg = np.maximum(population.draw("load_t", probability["load_t"]) * 1000, -train.mass_kg / 2)
    records = drivers(len(kinds), train, head_wind_ms=wind_ms, load_kg=load_kg)
    coast_point_m = np.full(len(kinds), np.inf)
    for index in np.unique(kinds):
        kind, own = population.types[index], np.flatnonzero(kinds == index)
        _draw_habits(kind, probability, own, records)
        if kind.coast_start_km:
            coast_point_m[own] = kind.draw("coast_start_km", probability["coast_start_km"][own]) * 1000

    stops_m = track.stops_m
    braking_leg = stops_m.searchsorted(records["brake_start_m"], "right")
    records["brake_end_m"] = np.append(stops_m, np.inf)[braking_leg]

    coast_m = _by_leg(coast_point_m, stops_m)
    on_allowance = np.array([kind.coast_on_allowance for kind in population.types])[kinds]
    if on_allowance.any():
        wanted_s = population.planned_s(grid, train) - departure_delay_s[on_allowance]
        coast_m[on_allowance] = _using_up(wanted_s, grid, train, records[on_allowance], stops_m)
    last_coast_m = np.where(np.isfinite(coast_m), coast_m, -np.inf).max(axis=1)

    # A driver who coasts down to a speed, and has no point for it, does so all the way.
    coast_m[(records["coast_down_to_ms"] > 0) & np.isinf(coast_point_m)] = _leg_starts_m(stops_m)
    coasting = _with_braking_points(coast_m, records, stops_m)
    return Draw(kinds, departure_delay_s, records, coasting, np.abs(last_coast_m))


def _probabilities(population: Population, rng: np.random.Generator | None, runs: int, rounds: int) -> Probabilities:
    keys = [key for key in RANGES if key not in DRAWN_IF_USED] + ["type"]
    keys += [key for key in DRAWN_IF_USED if any(getattr(kind, key) for kind in population.types)]
    if rng:
        rows = spread_evenly(rng, len(keys), runs)
    else:
        keys = list(dict.fromkeys((*WEIGHTIEST, *keys)))
        rows = halton(len(keys), runs)
    return dict(zip(keys, np.tile(rows, rounds), strict=True))


def _types(population: Population, delay_s: Floats, probability: Floats) -> Ints:
    """The place of each run's type, among the types that drive at its delay."""
    share, low_s, high_s = np.array([(kind.share, kind.delay_from_s, kind.delay_to_s) for kind in population.types]).T
    drives = (delay_s[:, None] >= low_s) & (delay_s[:, None] < high_s)  # run × type
    share_so_far = (share * drives).cumsum(axis=1)
    drawn_share = probability[:, None] * share_so_far[:, -1:]
    return np.asarray((share_so_far <= drawn_share).sum(axis=1))


def _draw_habits(kind: DriverType, probability: Probabilities, own: Ints, records: Drivers) -> None:
    """Fill the records of the runs `own`, which are all of this type."""
    for key, (field, to_si) in FIELDS.items():
        if getattr(kind, key):
            records[field][own] = kind.draw(key, probability[key][own]) * to_si
    if kind.braking_share:
        records["braking_ms2"][own] *= kind.draw("braking_share", probability["braking_share"][own])
    records["signal_braking"][own] = SIGNAL_BRAKING.index(kind.signal_braking)


def _leg_starts_m(stops_m: Floats) -> Floats:
    return np.append(0.0, stops_m[:-1])


def _by_leg(point_m: Floats, stops_m: Floats) -> Floats:
    """Run × leg: each run's point in the leg where it lies, and infinity in the others."""
    point_m = point_m[:, None]
    return np.where((point_m >= _leg_starts_m(stops_m)) & (point_m < stops_m), point_m, np.inf)


def _with_braking_points(coast_m: Floats, records: Drivers, stops_m: Floats) -> Coasting:
    """Traction ends at the coasting point or at the drawn braking point, whichever comes first."""
    return Coasting(np.minimum(coast_m, _by_leg(records["brake_start_m"], stops_m)), stops_m)


def _using_up(wanted_s: Floats, grid: Grid, train: Train, records: Drivers, stops_m: Floats) -> Floats:
    """The coasting points, at the same share of every leg, that make each run last as long as wanted."""
    leg_m = np.diff(stops_m, prepend=0)

    def points_m(share: Floats) -> Floats:
        return np.where(share[:, None] > 0, stops_m - share[:, None] * leg_m, np.inf)

    def time_s(share: Floats) -> Floats:
        return drive(grid, train, records, _with_braking_points(points_m(share), records, stops_m)).running_time_s

    return points_m(solve(time_s, wanted_s, np.zeros_like(wanted_s), halvings=7))
