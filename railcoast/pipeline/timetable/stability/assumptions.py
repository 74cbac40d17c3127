"""Notes on where the turns and headways of a network come from."""

from collections.abc import Iterator

import polars as pl
from polars import col

from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.wording import listed
from railcoast.pipeline.timetable.periodic import PeriodicTimetable
from railcoast.pipeline.timetable.stability.network import train_ends
from railcoast.pipeline.timetable.stability.settings import NetworkSettings

PAIRINGS = {
    "stated": "stated in network.toml",
    "block": "from the feed's blocks",
    "measured": "from the measured vehicles",
    "assumed": "assumed, each on the first departure of its own line that it can make",
}


def turn_notes(timetable: PeriodicTimetable, events: pl.DataFrame, activities: pl.DataFrame) -> Iterator[str]:
    pairings = activities["pairing"].drop_nulls().to_list()
    if pairings and (timetable.is_from_feed or "measured" in pairings):
        counts = [f"{pairings.count(pairing):,} {words}" for pairing, words in PAIRINGS.items() if pairing in pairings]
        yield f"Turns: {'; '.join(counts)}."
    ends = train_ends(events, activities).select("line", col("station").replace(dict(timetable.names)))
    if places := [f"{line} at {station}" for line, station in ends.unique().sort(pl.all()).rows()]:
        yield (
            f"Some trains turn into no other, so their stock is on no circuit: {listed(places)}. "
            "State their [[turns]] in network.toml."
        )


def headway_notes(timetable: PeriodicTimetable, activities: pl.DataFrame, settings: NetworkSettings) -> Iterator[str]:
    if not timetable.is_from_feed:
        return
    yield (
        "A feed does not show the tracks. "
        + ("Outside `single_track`, each" if settings.single_track else "Each")
        + f" direction is taken to have one track, with a headway of {settings.headway_s:g} s between the trains "
        "that call at a station. A train that passes a station is tied to no other train there."
    )
    shortened = activities.filter(col("minimum_s") == col("duration_s"), basis="assumed")
    for kind, default_s in (("headway", settings.headway_s), ("turn", settings.turn_s)):
        if count := shortened.filter(col("minimum_s") < default_s, kind=kind).height:
            yield (
                f"Planned under the default of {default_s:g} s, and taken to be possible without slack: "
                f"{counted(count, kind)}. Give `{kind}_s` in network.toml to judge them."
            )
