"""Settings for the fits."""

from pipeline.settings.section import Section


class FitSettings(Section):
    """How distributions and groups are fitted."""
