"""Settings for the nightly job."""

from pydantic import Field

from railcoast.pipeline.settings.section import Section


class NightlySettings(Section):
    """When and how the nightly job runs."""

    time: str = Field(default="02:30", pattern=r"^([01]?\d|2[0-3]):[0-5]\d$")
    """When the schedule runs, as "HH:MM" in `timezone`."""
    days_analysed: int | None = Field(default=None, ge=1)
    """Analyse only this many of the latest days with fixes, so that a night does not grow with the archive."""
    span_runs: int = Field(default=1500, ge=1)
    """A line's days are analysed in spans of at least this many runs. A new day redoes only the last span."""
    threads: int = Field(default=2, ge=1, le=256)
    """Units of work done side by side without a cluster. Memory grows with it."""
    scheduler: str | None = None
    """Address of a dask.distributed scheduler, such as "tcp://127.0.0.1:8786", to do the units on its workers."""
    download_port: int | None = Field(default=None, ge=1, le=65535)
    """Loopback port of the UI's download links. Unset, a number from 20000 up that follows from the out folder."""
    silence_hours: float = Field(default=36.0, gt=0)
    """A check warns when the newest position file is older than this."""
    drift_share: float = Field(default=0.1, gt=0)
    """A check warns when a fitted parameter differs by more than this share from its recent values."""
    history_days: int = Field(default=400, ge=1, le=36500)
    """Dagster's runs and their logs are deleted after this many days. Manifests and parameters are kept for ever."""
