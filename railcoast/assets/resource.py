"""The resource that says which folders a run works in, and gives its steps one night to share."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

import dagster as dg
from pydantic import Field, PrivateAttr

from railcoast.assets.history import working_alone
from railcoast.assets.job import NIGHT_TAG
from railcoast.assets.tasks import OTHER_TASK, TASKS
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.cluster import workers_for
from railcoast.pipeline.incremental.executors import Executor, Progress
from railcoast.pipeline.incremental.head_start import HeadStart
from railcoast.pipeline.publish.alerts import send_alerts
from railcoast.pipeline.settings.load import load_settings, usable_settings
from railcoast.pipeline.workspace import Workspace

if TYPE_CHECKING:
    from railcoast.pipeline.incremental.night import Night


@dataclass
class Caller:
    """Whoever runs a night in their own process. Dagster would hand them only the text of an error."""

    progress: Progress = lambda task, done, total: None
    head_start: HeadStart | None = None
    errors: list[Exception] = field(default_factory=list)


CALLER: ContextVar[Caller] = ContextVar("caller")


class Railcoast(dg.ConfigurableResource):  # type: ignore[type-arg]
    """The raw and out folders of a run. It holds the lock on the out folder, and writes the manifest at the end."""

    raw: str = Field(description="The folder with gps/ and the other input, as an absolute path.")
    out: str = Field(description="The folder in which the tables and the report are published, as an absolute path.")
    scheduler: str | None = Field(
        default=None, description="A dask scheduler's address, in place of `nightly.scheduler`."
    )
    redo_days: list[str] = Field(
        default=[],
        description='Service days to redo though unchanged, each as "2024-03-04" or "2024-03-04..2024-03-10".',
    )

    _context: dg.InitResourceContext = PrivateAttr()
    _caller: Caller = PrivateAttr()
    _opened: ExitStack = PrivateAttr()
    _night: "Night | None" = PrivateAttr(None)

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        self._context, self._caller, self._opened = context, CALLER.get(Caller()), ExitStack()
        try:
            yield self
        finally:
            try:
                with self.recording_errors():
                    self._opened.close()
            finally:
                if self._caller.errors:
                    self._alert(str(self._caller.errors[0]))

    @property
    def workspace(self) -> Workspace:
        return Workspace.at(self.raw, self.out)

    def night(self) -> "Night":
        """Opened by the first step that needs it, so that bad input fails that step with its cause."""
        if self._night is None:
            self._night = self._opened.enter_context(self._open_night())
        return self._night

    @contextmanager
    def recording_errors(self) -> Iterator[None]:
        """Bad input shows in the UI as its message, without a traceback."""
        try:
            yield
        except Exception as error:
            self._caller.errors.append(error)
            if isinstance(error, InputError):
                raise dg.Failure(str(error)) from None
            raise

    @contextmanager
    def _open_night(self) -> Iterator["Night"]:
        instance, run = self._context.instance, self._context.run
        assert instance and run
        with (
            working_alone(self.workspace, run.run_id, instance, on_wait=self._waiting),
            self._night_with_workers() as night,
        ):
            instance.add_run_tags(run.run_id, {NIGHT_TAG: night.digest})
            try:
                yield night
            finally:
                night.close(run.run_id)

    @contextmanager
    def _night_with_workers(self) -> Iterator["Night"]:
        # This takes seconds to import, which a run with nothing new is spared.
        from railcoast.pipeline.incremental.night import Night

        if head_start := self._caller.head_start:
            yield head_start.take_over(self._progress)
            return
        settings = load_settings(self.workspace.raw)
        with workers_for(self.workspace, settings, self.scheduler) as workers:
            yield Night(self.workspace, settings, Executor(workers, self._progress), self.redo_days)

    def _waiting(self) -> None:
        self._log(TASKS["waiting"].under_way)

    def _progress(self, task: str, done: int, total: int) -> None:
        self._caller.progress(task, done, total)
        if done == total and (finished := TASKS.get(task, OTHER_TASK).finished):
            self._log(finished.format(total))

    def _alert(self, cause: str) -> None:
        workspace = Workspace.unchecked(self.raw, self.out)
        run_id = self._context.run.run_id if self._context.run else ""
        for fault in send_alerts(usable_settings(workspace.raw).nightly, workspace, run_id, cause):
            self._caller.errors[0].add_note(fault)
            self._log(fault)

    def _log(self, message: str) -> None:
        if self._context.log:
            self._context.log.info(message)
