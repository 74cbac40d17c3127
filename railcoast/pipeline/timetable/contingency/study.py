"""A whole contingency study: from the folder to every plan, requirement and check."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import polars as pl

from railcoast.pipeline.timetable.contingency.blockages import blockages
from railcoast.pipeline.timetable.contingency.checks import Check, check_plan
from railcoast.pipeline.timetable.contingency.corridor import Corridor
from railcoast.pipeline.timetable.contingency.folder import read_corridor
from railcoast.pipeline.timetable.contingency.infrastructure import Layout, Requirement, specify
from railcoast.pipeline.timetable.contingency.log import Log, read_log
from railcoast.pipeline.timetable.contingency.plans import Plan, plan_for
from railcoast.pipeline.timetable.contingency.sidings import freight_sidings, late_train_sidings
from railcoast.pipeline.timetable.contingency.trains import median_running_times
from railcoast.pipeline.timetable.files import find

LOG_FILE = "disruptions.csv"


@dataclass(frozen=True)
class Study:
    corridor: Corridor
    log: Log | None
    plans: Sequence[Plan]
    layout: Layout
    requirements: Sequence[Requirement]
    checks: Sequence[Check]
    measured_runs: int
    """Runs from stop to stop whose time is the measured one."""

    @property
    def on_the_line(self) -> list[Plan]:
        """The plans for full and partial blockages, which are those that the costs and benefits count."""
        return [plan for plan in self.plans if plan.blockage.kind != "platform"]


def study_corridor(folder: Path, disruptions: Path | None, process_times: pl.DataFrame) -> Study:
    measured = median_running_times(process_times)
    corridor = read_corridor(folder, measured)
    if disruptions is None and (own := find(folder, LOG_FILE)).exists():
        disruptions = own
    log = read_log(disruptions, corridor) if disruptions else None
    plans = [plan_for(corridor, blockage) for blockage in blockages(corridor, log)]
    layout = specify(corridor, plans)
    (for_late, late_checks), (for_freight, freight_checks) = late_train_sidings(corridor), freight_sidings(corridor)
    checks = [check for plan in plans for check in check_plan(corridor, plan)]
    checks += [*late_checks, *freight_checks]
    runs = {run for train in corridor.passenger_trains for run in pairwise(c.station for c in train.calls if c.stops)}
    requirements = [*layout.requirements, *for_late, *for_freight]
    return Study(corridor, log, plans, layout, requirements, checks, len(runs & measured.keys()))
