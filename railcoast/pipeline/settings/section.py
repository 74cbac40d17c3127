"""What every part of the settings shares."""

from pydantic import BaseModel, ConfigDict


class SettingsSection(BaseModel):
    """A table of `settings.toml`. The docstring under a field is its documentation."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
