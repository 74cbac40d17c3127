"""railcoast's Python API: these names keep working from release to release. See docs/api.md."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from railcoast.assets.nightly import definitions as definitions
    from railcoast.assets.run import run as run
    from railcoast.pipeline.errors import InputError as InputError
    from railcoast.pipeline.fit.distributions import density as density
    from railcoast.pipeline.simulate.tools import advise as advise
    from railcoast.pipeline.simulate.tools import simulate as simulate
    from railcoast.pipeline.timetable.contingency.tool import plan_contingency as plan_contingency
    from railcoast.pipeline.timetable.design_order.tool import find_design_order as find_design_order
    from railcoast.pipeline.timetable.public.tool import derive_public_timetable as derive_public_timetable
    from railcoast.pipeline.timetable.stability.tool import find_critical_circuits as find_critical_circuits

# Each is imported on first use, so that simulating does not wait for Dagster.
_MODULES = {
    "definitions": "railcoast.assets.nightly",
    "run": "railcoast.assets.run",
    "InputError": "railcoast.pipeline.errors",
    "density": "railcoast.pipeline.fit.distributions",
    "advise": "railcoast.pipeline.simulate.tools",
    "simulate": "railcoast.pipeline.simulate.tools",
    "plan_contingency": "railcoast.pipeline.timetable.contingency.tool",
    "find_design_order": "railcoast.pipeline.timetable.design_order.tool",
    "derive_public_timetable": "railcoast.pipeline.timetable.public.tool",
    "find_critical_circuits": "railcoast.pipeline.timetable.stability.tool",
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'railcoast' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
