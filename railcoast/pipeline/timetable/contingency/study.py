"""A whole contingency study: from the folder to every plan, requirement and check."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from railcoast.pipeline.timetable.contingency.blockages import blockages
from railcoast.pipeline.timetable.contingency.checks import Check, check_plan
from railcoast.pipeline.timetable.contingency.corridor import Corridor
from railcoast.pipeline.timetable.contingency.folder import read_corridor
from railcoast.pipeline.timetable.contingency.infrastructure import Layout, Requirement, specify
from railcoast.pipeline.timetable.contingency.log import Log, read_log
from railcoast.pipeline.timetable.contingency.plans import Plan, plan_for
from railcoast.pipeline.timetable.contingency.sidings import freight_sidings, late_train_sidings
from railcoast.pipeline.timetable.files import find
from railcoast.pipeline.timetable.periodic.measurements import Measurements

LOG_FILE = "disruptions.csv"


@dataclass(frozen=True)
class Study:
    corridor: Corridor
    log: Log | None
    plans: Sequence[Plan]
    layout: Layout
    requirements: Sequence[Requirement]
    checks: Sequence[Check]

    @property
    def on_the_line(self) -> list[Plan]:
        """The plans for full and partial blockages, which are those that the costs and benefits count."""
        return [plan for plan in self.plans if plan.blockage.kind != "platform"]


def study_corridor(folder: Path, disruptions: Path | None, measurements: Measurements) -> Study:
    corridor = read_corridor(folder, measurements)
    if disruptions is None and (own := find(folder, LOG_FILE)).exists():
        disruptions = own
    log = read_log(disruptions, corridor) if disruptions else None
    plans = [plan_for(corridor, blockage) for blockage in blockages(corridor, log)]
    layout = specify(corridor, plans)
    (for_late, late_checks), (for_freight, freight_checks) = late_train_sidings(corridor), freight_sidings(corridor)
    checks = [check for plan in plans for check in check_plan(corridor, plan)]
    checks += [*late_checks, *freight_checks]
    requirements = [*layout.requirements, *for_late, *for_freight]
    return Study(corridor, log, plans, layout, requirements, checks)
