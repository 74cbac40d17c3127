"""Settings for reading files."""

from pipeline.settings.section import Section


class InputSettings(Section):
    """How position files are read."""
