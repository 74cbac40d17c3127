"""railcoast's Python API: these names keep working from release to release. See docs/api.md."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from assets.run import run as run
    from pipeline.errors import InputError as InputError
    from pipeline.fit.distributions import density as density
    from pipeline.simulate.tools import advise as advise
    from pipeline.simulate.tools import simulate as simulate
    from pipeline.timetable.contingency.tool import plan_contingency as plan_contingency
    from pipeline.timetable.design_order.tool import find_design_order as find_design_order
    from pipeline.timetable.public.tool import derive_public_timetable as derive_public_timetable
    from pipeline.timetable.stability.tool import find_critical_circuits as find_critical_circuits

# Each is imported on first use, so that simulating does not wait for Dagster.
_MODULES = {
    "run": "assets.run",
    "InputError": "pipeline.errors",
    "density": "pipeline.fit.distributions",
    "advise": "pipeline.simulate.tools",
    "simulate": "pipeline.simulate.tools",
    "plan_contingency": "pipeline.timetable.contingency.tool",
    "find_design_order": "pipeline.timetable.design_order.tool",
    "derive_public_timetable": "pipeline.timetable.public.tool",
    "find_critical_circuits": "pipeline.timetable.stability.tool",
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'railcoast' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
