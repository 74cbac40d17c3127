"""The resource that all assets of one Dagster run share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import dagster as dg

from railcoast.assets.history import NIGHT_TAG, taking_over
from railcoast.downloads import download_port
from railcoast.pipeline.incremental.cluster import workers_for
from railcoast.pipeline.incremental.executors import Executor
from railcoast.pipeline.incremental.fingerprint import night_digest
from railcoast.pipeline.incremental.night import Night
from railcoast.pipeline.ingest.raw_folder import list_files
from railcoast.pipeline.settings.load import load_settings
from railcoast.pipeline.workspace import Workspace


@dataclass
class Tonight:
    night: Night
    errors: list[BaseException] = field(default_factory=list)
    """Dagster keeps only the text of an error, and a caller wants the error itself."""

    @property
    def port(self) -> int:
        return download_port(self.night.workspace.out, self.night.settings)

    @property
    def tags(self) -> dict[str, str]:
        return {NIGHT_TAG: night_digest(self.night.listing, self.night.settings)}


@contextmanager
def running(night: Night, run_id: str) -> Iterator[Tonight]:
    try:
        yield Tonight(night)
    finally:
        night.close(run_id)


def tonight_resource(workspace: Workspace) -> dg.ResourceDefinition:
    """For runs that the UI or the schedule starts."""

    @dg.resource(description="Holds the lock on the out folder, and writes the manifest when the run ends.")
    def tonight(context: dg.InitResourceContext) -> Iterator[Tonight]:
        log, instance, run = context.log, context.instance, context.run
        assert log and instance and run

        def progress(task: str, done: int, total: int) -> None:
            if done == total:
                log.info(f"Done: {task}" if total == 1 else f"Done: {total:,} {task}")

        with workspace.locked(on_wait=lambda: log.info("Waiting for another run in this out folder")):
            settings = load_settings(workspace.raw)
            with taking_over(workspace, settings, run.run_id, instance), workers_for(workspace, settings) as workers:
                night = Night(workspace, settings, list_files(workspace.raw), Executor(workers, progress))
                with running(night, run.run_id) as shared:
                    instance.add_run_tags(run.run_id, shared.tags)
                    yield shared

    return tonight
