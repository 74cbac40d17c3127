"""Settings for the nightly simulation."""

from pipeline.settings.section import Section


class SimulationSettings(Section):
    """How fitted drivers are simulated."""
