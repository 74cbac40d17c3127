"""Settings for the nightly job."""

from pydantic import Field

from railcoast.pipeline.settings.section import SettingsSection


class NightlySettings(SettingsSection):
    """When and how the nightly job runs."""

    time: str = Field(default="02:30", pattern=r"^([01]?\d|2[0-3]):[0-5]\d$")
    """When the schedule runs, as "HH:MM" in `timezone`."""
    days_analysed: int | None = Field(default=None, ge=1)
    """Analyse only this many of the latest days with fixes, so that a night does not grow with the archive."""
    span_runs: int = Field(default=1500, ge=1)
    """A track's days are analysed in batches of at least this many runs. The latest batches may have a third of it."""
    threads: int = Field(default=2, ge=1, le=256)
    """Units of work done side by side without a cluster. Each may be a process of up to about 0.8 GB."""
    scheduler: str | None = None
    """Address of a dask.distributed scheduler, such as "tcp://127.0.0.1:8786", to do the units on its workers."""
    worker_wait_s: float = Field(default=600.0, gt=0)
    """A night fails when its cluster has had no worker for this long. One that scales up from none needs a while."""
    download_port: int | None = Field(default=None, ge=1, le=65535)
    """Loopback port of the UI's download links. Unset, a number from 20000 up that follows from the out folder."""
    silence_hours: float = Field(default=36.0, gt=0)
    """A check warns when the newest position file is older than this."""
    drift_share: float = Field(default=0.1, gt=0)
    """A check warns when a fitted parameter differs by more than this share from its recent values."""
    history_days: int = Field(default=400, ge=1, le=36500)
    """Dagster's runs and their logs are deleted after this many days. Manifests and parameters are kept for ever."""
    on_failure_command: tuple[str, ...] = ()
    """A program and its arguments, such as ["mail", "-s", "railcoast", "root"], to run when a night fails."""
    on_failure_url: str | None = Field(default=None, pattern=r"^https?://")
    """A webhook to which the cause is posted as JSON when a night fails."""
