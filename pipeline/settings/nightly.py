"""Settings for the nightly job."""

from pipeline.settings.section import Section


class NightlySettings(Section):
    """When and how the nightly job runs."""
