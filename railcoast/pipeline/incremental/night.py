"""One night's stages. Each publishes its tables unless the ledger shows that it has already."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from time import perf_counter

import polars as pl

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.batches import analyse_all, refuse_foreign_files, write_batches
from railcoast.pipeline.incremental.days import CutDays, Day, cut_all, days_to_analyse, stops_of
from railcoast.pipeline.incremental.executors import Executor
from railcoast.pipeline.incremental.files import Archive, read_all
from railcoast.pipeline.incremental.fingerprint import (
    digest,
    frame_digest,
    night_digest,
    package_digest,
    settings_digest,
)
from railcoast.pipeline.incremental.problems import account_for_rows, all_problems, nothing_readable
from railcoast.pipeline.incremental.steps import steps_for
from railcoast.pipeline.ingest.raw_folder import RawFiles
from railcoast.pipeline.ingest.reference import Reference, read_reference
from railcoast.pipeline.publish.ledger import Draft, Failure, Ledger
from railcoast.pipeline.publish.manifest import describe_input, write_manifest
from railcoast.pipeline.publish.writing import write_tables
from railcoast.pipeline.report.site import write_report
from railcoast.pipeline.runs.stations import find_stations
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Inputs, Step
from railcoast.pipeline.storage import remove_drafts
from railcoast.pipeline.tables.base import Table
from railcoast.pipeline.tables.inputs import InputProblems
from railcoast.pipeline.tables.routes import Stations
from railcoast.pipeline.workspace import Workspace

OWN_STAGES = {"stations", "runs", "input_problems", "report"}
"""Every other stage is a step."""


@dataclass
class Night:
    """To be used while the workspace is locked."""

    workspace: Workspace
    settings: Settings
    listing: RawFiles
    executor: Executor
    seconds: dict[str, float] = field(default_factory=dict)
    stages_done: set[str] = field(default_factory=set)
    stages_published: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.inputs = Inputs(self.workspace.raw, self.workspace.out, self.settings)
        self.ledger = Ledger(self.workspace)
        self.cache = self.workspace.work / "cache"
        for folder in (self.workspace.out, self.workspace.work, self.workspace.report):
            remove_drafts(folder)

    @cached_property
    def reference(self) -> Reference:
        with self._timing("reference"):
            return read_reference(self.workspace.raw, self.settings)

    @cached_property
    def archive(self) -> Archive:
        if not self.listing.positions:
            raise InputError(self.workspace.gps, "there are no position files", "Put some there")
        with self._timing("reading"):
            archive = read_all(
                self.workspace.raw, self.listing.positions, self.settings, self.cache / "files", self.executor
            )
        if archive.slots.is_empty():
            raise nothing_readable(self.workspace.gps, archive)
        return archive

    @cached_property
    def days(self) -> list[Day]:
        return days_to_analyse(self.archive, self.settings)

    @cached_property
    def stations(self) -> pl.DataFrame:
        listed, days = self.reference.stations, self.days
        if listed.height:
            return listed.with_columns(source=pl.lit("listed"))
        out = self.workspace.out
        earlier = Stations.load(out) if Stations.path(out).exists() else Stations.create_empty()
        with self._timing("stops"):
            return find_stations(
                stops_of(days, self.settings, self.cache / "stops", self.executor), earlier, self.settings
            )

    @cached_property
    def cut(self) -> CutDays:
        days, stations = self.days, self.stations
        with self._timing("days"):
            return cut_all(days, stations, self.reference, self.settings, self.cache / "days", self.executor)

    def publish_stations(self) -> None:
        key = digest(package_digest(), settings_digest(self.settings), frame_digest(self.stations))
        self._stage("stations", key, lambda draft: write_tables(draft, {Stations: self.stations}))

    def publish_runs(self) -> None:
        refuse_foreign_files(self.workspace.out)
        days = self.cut
        with self._timing("spans"):
            analysed = analyse_all(days, self.reference, self.settings, self.cache / "spans", self.executor)
        key = digest(package_digest(), settings_digest(self.settings), [batch.key for batch in analysed.batches])
        self._stage("runs", key, lambda draft: write_batches(draft, analysed))

    def publish_step(self, step: Step) -> None:
        """Bad input leaves the step's tables empty, and is named in `input_problems`."""
        if not step.applies(self.workspace.raw):
            self._withdraw(step.name)
            return

        def write(draft: Draft) -> None:
            tables: dict[type[Table], pl.DataFrame] = {table: table.create_empty() for table in step.writes}
            try:
                tables |= step.compute(self.inputs)
                if step.group == "timetable":  # each of these tools writes a page of its own
                    draft.pages += self.workspace.report.glob(f"{step.name.replace('_', '[-_]')}.html")
            except InputError as error:
                draft.record.failure = Failure.of(error, self.workspace.raw)
            write_tables(draft, tables)

        read = [self.ledger.published(table.table_name()).sha256 for table in step.reads]
        self._stage(
            step.name, digest(package_digest(), settings_digest(self.settings), read, self.listing.others), write
        )

    def publish_problems(self) -> None:
        # The caller's list of steps may be older than the raw folder.
        steps = steps_for(self.workspace.raw)
        for name in self.ledger.state.stages.keys() - OWN_STAGES - {step.name for step in steps}:
            self._withdraw(name)
        for step in steps:
            self.publish_step(step)
        failures = [record.failure for record in self.ledger.state.stages.values() if record.failure]
        problems = all_problems(self.archive, self.cut, failures)
        key = digest(package_digest(), settings_digest(self.settings), frame_digest(problems))
        self._stage("input_problems", key, lambda draft: write_tables(draft, {InputProblems: problems}))

    def publish_report(self) -> None:
        def write(draft: Draft) -> None:
            write_report(self.inputs)
            draft.pages += [path for path in self.workspace.report.rglob("*") if path.is_file()]

        earlier = sorted((name, record.key) for name, record in self.ledger.state.stages.items() if name != "report")
        self._stage("report", digest(package_digest(), settings_digest(self.settings), earlier), write)

    def close(self, run_id: str | None) -> None:
        """Write the manifest, if there is anything new to say."""
        complete = self.stages_done >= OWN_STAGES
        key = night_digest(self.listing, self.settings)
        if not (self.stages_published or (complete and not self.ledger.is_complete(key))):
            return
        has_read = "runs" in self.stages_done
        rows = {read.file.path: read.rows for read in self.archive.files} if has_read else {}
        manifest = {
            "complete": complete,
            "dagster_run": run_id,
            "raw": str(self.workspace.raw),
            "settings": self.settings.model_dump(mode="json"),
            "rows": account_for_rows(self.archive, self.cut, self.settings.zone) if has_read else None,
            "tables": {name: table.model_dump() for name, table in sorted(self.ledger.tables.items())},
            "redone": {**self.executor.done, "stages": self.stages_published},
            "seconds": {name: round(seconds, 3) for name, seconds in self.seconds.items()},
            "inputs": [describe_input(file, rows.get(file.path)) for file in self.listing.all],
        }
        write_manifest(self.workspace.out, manifest)
        self.ledger.save(completed=key if complete else None)

    def _stage(self, name: str, key: str, write: Callable[[Draft], None]) -> None:
        if not self.ledger.is_current(name, key):
            self.executor.progress(name, 0, 1)
            with self._timing(name), self.ledger.publishing(name, key) as draft:
                write(draft)
            self.stages_published.append(name)
            self.executor.progress(name, 1, 1)
        self.stages_done.add(name)

    def _withdraw(self, name: str) -> None:
        if name in self.ledger.state.stages:
            self.ledger.withdraw(name)
            self.stages_published.append(name)

    @contextmanager
    def _timing(self, name: str) -> Iterator[None]:
        start = perf_counter()
        yield
        self.seconds[name] = perf_counter() - start
