"""Every step that derives tables from the published runs."""

from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

from railcoast.pipeline.fit import nightly as fits
from railcoast.pipeline.fit import resistance_nightly as resistance
from railcoast.pipeline.publish import history
from railcoast.pipeline.simulate import nightly as simulation
from railcoast.pipeline.step import Step

TIMETABLE_TOOLS = ("stability", "public", "design_order", "contingency")
TIMETABLE_FOLDERS = ("timetable", "design_order", "contingency")
"""The tools are slow to import, which a raw folder with none of these is spared."""


def all_steps(with_tools: bool = True) -> list[Step]:
    tools = [import_module(f"railcoast.pipeline.timetable.{tool}.nightly") for tool in TIMETABLE_TOOLS if with_tools]
    return [step for area in (fits, resistance, history, simulation, *tools) for step in area.STEPS]


def steps_for(raw: Path) -> list[Step]:
    """The steps that this raw folder has the input for, each after those whose tables it reads."""
    with_tools = any((raw / folder).exists() for folder in TIMETABLE_FOLDERS)
    steps = [step for step in all_steps(with_tools) if step.applies(raw)]
    writers = {table: step for step in steps for table in step.writes}
    needs = {step: [writers[table] for table in step.reads if table in writers] for step in steps}
    return list(TopologicalSorter(needs).static_order())
