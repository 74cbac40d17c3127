"""Every step that derives tables from the published runs."""

from graphlib import TopologicalSorter
from pathlib import Path

from pipeline.fit import nightly as fits
from pipeline.fit import resistance_nightly as resistance
from pipeline.nightly import history
from pipeline.simulate import nightly as simulation
from pipeline.step import Step
from pipeline.timetable.contingency import nightly as contingency
from pipeline.timetable.design_order import nightly as design_order
from pipeline.timetable.public import nightly as public_timetable
from pipeline.timetable.stability import nightly as stability

STEPS: tuple[Step, ...] = tuple(
    step
    for area in (fits, resistance, history, simulation, stability, public_timetable, design_order, contingency)
    for step in area.STEPS
)


def steps_for(raw: Path) -> list[Step]:
    """The steps that this raw folder has the input for, each after those whose tables it reads."""
    steps = [step for step in STEPS if step.applies(raw)]
    writers = {table: step for step in steps for table in step.writes}
    needs = {step: [writers[table] for table in step.reads if table in writers] for step in steps}
    return list(TopologicalSorter(needs).static_order())
