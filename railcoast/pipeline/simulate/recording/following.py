"""Generated drivers who follow the published advice cards."""

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Flags, Floats
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.simulate.batch import Coasting, Drivers, drivers
from railcoast.pipeline.simulate.grid import Grid
from railcoast.pipeline.simulate.recording.options import Training
from railcoast.pipeline.simulate.train import Train
from railcoast.pipeline.tables.simulation import LineCards

HABITS = ("traction_share", "cruise_margin_ms", "cruise_speed_ms", "drift_ms", "braking_ms2")
SAME_END_M = 350.0
"""Coasts of two lines that end this close together are one coast. The night's cells are up to 300 m long."""


def read_cards(training: Training, routes: list[str], trains: list[Train]) -> list[list[pl.DataFrame]]:
    """For each of the routes, the card of each train."""
    path = training.cards
    remedy = "Give the `line_cards.parquet` of a night on this track and these trains"
    try:
        cards = pl.read_parquet(path, columns=LineCards.column_names(), glob=False).sort("departure_delay_s")
    except (OSError, pl.exceptions.PolarsError):
        raise InputError(path, "this is not a table of advice cards", remedy) from None

    def card(route: str, train: Train) -> pl.DataFrame:
        rows = cards.filter(route=route, consist=train.name, make_up_delay=training.make_up_delay)
        if rows.is_empty():
            raise InputError(path, f"there is no card for {train.name} on {route}", remedy)
        return rows

    return [[card(route, train) for train in trains] for route in routes]


def follow(
    card: pl.DataFrame, follows: Flags, delay_s: Floats, records: Drivers, usual: Coasting, grid: Grid, train: Train
) -> tuple[Drivers, Coasting]:
    """The drivers, with those who `follow` driving between the two lines of the card round their delay.

    Load and wind stay as they were drawn, and the driver does not correct for them.
    """
    lines = np.arange(card.height)
    place = np.interp(delay_s, card["departure_delay_s"], lines)
    weights = (1 - np.abs(place[:, None] - lines)).clip(0)
    cruise_ms = weights @ card["cruise_speed_ms"].to_numpy()
    advised = drivers(len(records), train, cruise_speed_ms=cruise_ms, braking_ms2=card["braking_ms2"][0])
    records = records.copy()
    for habit in HABITS:
        records[habit][follows] = advised[habit][follows]

    start_m, until_m = _coasts_m(card, grid.position_m[-1])
    # A generated track has one leg, so the usual coast of a run lasts from its one point to the destination.
    by_habit = usual.start_m.min(axis=1, keepdims=True, initial=np.inf)
    return records, Coasting(np.where(follows[:, None], weights @ start_m, by_habit), until_m)


def _coasts_m(card: pl.DataFrame, length_m: float) -> tuple[Floats, Floats]:
    """Where each line starts each of the card's coasts, and where those end. One that a line lacks has no length."""
    coasts = card.select("coast_starts_m", "coast_ends_m").with_row_index().explode(pl.selectors.list()).drop_nulls()
    line, starts_m, ends_m = (column.to_numpy() for column in coasts)
    every_end_m = np.unique(np.append(ends_m, length_m))
    until_m = every_end_m[np.diff(every_end_m, append=np.inf) > SAME_END_M]
    start_m = np.tile(until_m, (card.height, 1))
    np.minimum.at(start_m, (line, until_m.searchsorted(ends_m)), starts_m)
    return start_m, until_m
