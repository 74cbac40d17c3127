"""A simulation in a few sentences and one table, for the terminal and the page."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.wording import fixed, km, kmh, listed, percent, whole
from railcoast.pipeline.simulate.card import saving_share

if TYPE_CHECKING:
    from railcoast.pipeline.simulate.results import Simulation

WORDY = COASTS, DRIVER_TYPE = "Coast (km)", "Driver type"
"""The columns that hold more than a figure."""

tenths = fixed(1)


def findings(result: "Simulation") -> Iterator[str]:
    runs, fastest = result.runs, result.fastest.row(-1, named=True)
    time_s, energy_kwh = runs["running_time_s"].to_numpy(), mean(runs, "energy_kwh")
    if result.advice is not None:
        first = result.advice.row(0, named=True)
        points = [f"km {km(start_m)}" for start_m in first["coast_starts_m"]]
        coasting = f"coast from {listed(points)}" if points else "do not coast"
        # Down a long slope, a train may run far faster than any speed at which it takes power.
        rolls = first["cruise_speed_ms"] * time_s[0] < fastest["position_m"] - result.fastest["position_m"][0]
        driving = f"{'take power only below' if rolls else 'cruise at up to'} {kmh(first['cruise_speed_ms'])} km/h"
        yield f"To arrive in {whole(time_s[0])} s, {driving} and {coasting}."
    if runs.height == 1:
        drawn, regenerated = (tenths(runs[name][0]) for name in ("drawn_kwh", "regenerated_kwh"))
        yield (
            f"The run takes {tenths(time_s[0])} s and {tenths(energy_kwh)} kWh: "
            f"{drawn} drawn less {regenerated} regenerated."
        )
    else:
        low, median, high = map(whole, np.percentile(time_s, (10, 50, 90)))
        yield f"The median of {counted(runs.height, 'run')} takes {median} s; eight in ten take {low} to {high} s."
        yield f"The mean run uses {tenths(energy_kwh)} kWh net."
    if less := _less(energy_kwh, fastest["energy_kwh"]):
        yield (
            f"That is {less} energy than the fastest run, which takes {tenths(fastest['time_s'])} s "
            f"and {tenths(fastest['energy_kwh'])} kWh."
        )
    if result.advice is not None and (share := first["today_saving_share"]) is not None and share <= 1:
        yield (
            f"It is {_in_percent(share)} than the given drivers use when they leave on time; "
            f"they take {whole(first['today_running_time_s'])} s."
        )


def overview(result: "Simulation") -> pl.DataFrame | None:
    """The advice card, or the types of driver. A single run needs no table."""
    if result.advice is not None:
        return card_table(result.advice)
    return type_table(result.runs) if result.runs.height > 1 else None


def card_table(advice: pl.DataFrame) -> pl.DataFrame:
    def coasts(row: dict[str, list[float]]) -> str | None:
        stretches = zip(row["coast_starts_m"], row["coast_ends_m"], strict=True)
        return ", ".join(f"{km(start_m)}–{km(end_m)}" for start_m, end_m in stretches) or None

    lines = [
        {
            "Leaves late (s)": whole(row["departure_delay_s"]),
            "Cruise (km/h)": kmh(row["cruise_speed_ms"]),
            "Arrives late (s)": whole(row["arrival_delay_s"]),
            "Energy (kWh)": tenths(row["energy_kwh"]),
            "Saved on fastest": percent(row["saving_share"]),
            "Saved on drivers": percent(row["today_saving_share"]),
            "Drivers slower by (s)": whole(
                row["today_running_time_s"] and row["today_running_time_s"] - row["running_time_s"]
            ),
            COASTS: coasts(row),
        }
        for row in advice.to_dicts()
    ]
    table = pl.DataFrame(lines).cast(pl.String)
    return table if advice["today_running_time_s"].count() else table.drop("Saved on drivers", "Drivers slower by (s)")


def type_table(runs: pl.DataFrame) -> pl.DataFrame:
    return pl.DataFrame(
        {
            DRIVER_TYPE: name,
            "Share": percent(own.height / runs.height),
            **{f"p{p} (s)": whole(own["running_time_s"].quantile(p / 100, "linear")) for p in (10, 50, 90)},
            "Mean energy (kWh)": tenths(mean(own, "energy_kwh")),
        }
        for name, own in by_type(runs).items()
    )


def by_type(runs: pl.DataFrame) -> dict[str, pl.DataFrame]:
    return {name: own for (name,), own in sorted(runs.partition_by("driver_type", as_dict=True).items())}


def mean(table: pl.DataFrame, column: str) -> float:
    return float(table[column].to_numpy().mean())


def _less(energy_kwh: float, instead_of_kwh: float) -> str | None:
    """A share means nothing once a run gives back more than it draws."""
    share = saving_share(energy_kwh, instead_of_kwh)
    if share <= 1:
        return _in_percent(share) if share else None
    return f"{tenths(instead_of_kwh - energy_kwh)} kWh less" if energy_kwh < instead_of_kwh - 0.05 else None


def _in_percent(share: float) -> str:
    return f"{percent(abs(share))} {'less' if share >= 0 else 'more'}"
