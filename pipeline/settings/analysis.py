"""Settings for runs and their phases."""

from pipeline.settings.section import Section


class RunSettings(Section):
    """How traces are cut into runs."""


class FilterSettings(Section):
    """Which runs are rejected."""


class PhaseSettings(Section):
    """How phases are told apart."""
