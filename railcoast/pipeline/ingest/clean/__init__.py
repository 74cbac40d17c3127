"""From the fixes of many files to one believable trace per physical train."""

from collections.abc import Callable

import polars as pl

from railcoast.pipeline.ingest.clean.cleaning import Cleaned, Cleaning
from railcoast.pipeline.ingest.clean.frozen import drop_frozen, drop_repeats
from railcoast.pipeline.ingest.clean.handover import join_across_numbers, part_at_silent_changes
from railcoast.pipeline.ingest.clean.interpolated import drop_interpolated
from railcoast.pipeline.ingest.clean.polling import drop_held_positions, restore_fix_times
from railcoast.pipeline.ingest.clean.speeds import convert_speed_units, empty_stuck_speeds, empty_wrong_speeds
from railcoast.pipeline.ingest.clean.traces import follow_trains
from railcoast.pipeline.ingest.clean.unnamed import adopt_unnamed, drop_unnamed
from railcoast.pipeline.ingest.clean.vehicles import by_vehicle
from railcoast.pipeline.settings import Settings

__all__ = ["Cleaned", "clean_fixes"]

RULES: tuple[tuple[str, Callable[[Cleaning], None]], ...] = (
    ("repeat", drop_repeats),
    ("train_number", adopt_unnamed),
    ("no_train", drop_unnamed),
    ("poll_time", drop_held_positions),
    ("interpolated", drop_interpolated),
    ("frozen", drop_frozen),
    # Speeds are judged before the jumps, lest a faulty speed condemn good positions.
    ("speed_unit", convert_speed_units),
    ("speed_stuck", empty_stuck_speeds),
    ("poll_time", restore_fix_times),
    ("speed_wrong", empty_wrong_speeds),
    ("jump", follow_trains),
    ("silence", part_at_silent_changes),
    ("train_number", join_across_numbers),
)
"""In order, each under the name by which `input.rules_off` knows it."""


def clean_fixes(fixes: pl.DataFrame, settings: Settings) -> Cleaned:
    """`fixes` has the readers' columns and `file`, in any order."""
    cleaning = by_vehicle(fixes, settings)
    for name, rule in RULES:
        if name not in settings.input.rules_off and len(cleaning.rows):
            rule(cleaning)
    return cleaning.result()
