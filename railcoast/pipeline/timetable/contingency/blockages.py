"""Every full, partial and platform blockage of a corridor, with how often it happens and how long it lasts."""

from collections.abc import Iterator
from dataclasses import dataclass

from railcoast.pipeline.timetable.contingency.corridor import Corridor, Stretch
from railcoast.pipeline.timetable.contingency.log import Log
from railcoast.pipeline.timetable.contingency.points import stretches


@dataclass(frozen=True)
class Blockage:
    kind: str
    stretch: Stretch
    """For a platform, its one station."""
    duration_min: float = 0
    per_year: float | None = None
    source: str = "unknown"
    """Where the frequency comes from."""

    @property
    def name(self) -> str:
        return f"{self.kind} {self.stretch.name}"


def blockages(corridor: Corridor, log: Log | None) -> Iterator[Blockage]:
    """The log has the last word on the sections that it covers. It does not tell full from partial: a setting does."""
    norms = corridor.norms
    for stretch in stretches(corridor):
        tracks = [corridor.tracks[link] for link in stretch.links]
        single = tracks[0].tracks == 1
        logged = log.summary(stretch.links) if log else {}
        full_share = 1 if single else corridor.settings.log.full_share
        cases = [
            ("full", norms.full_blockage_min, full_share, [track.full_per_year for track in tracks]),
            ("partial", norms.partial_blockage_min, 1 - full_share, [track.partial_per_year for track in tracks]),
        ]
        for kind, usual_min, share, given in cases[:1] if single else cases:
            if logged.get("per_year") is not None:
                yield Blockage(
                    kind, stretch, logged["mean_duration_min"] or usual_min, share * logged["per_year"], "log"
                )
            elif set(given) != {None}:
                yield Blockage(kind, stretch, usual_min, sum(filter(None, given)), "given")
            else:
                yield Blockage(kind, stretch, usual_min)
    for name, station in corridor.stations.items():
        if station.role == "intercity":
            yield Blockage("platform", Stretch((name,), name))
