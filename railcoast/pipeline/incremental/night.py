"""What the steps of one night share. Each step publishes its tables unless the ledger shows that it has already."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cached_property, partial
from time import perf_counter

import polars as pl

from railcoast.pipeline.errors import InputError, WorkersError
from railcoast.pipeline.incremental.ahead import WorkAhead
from railcoast.pipeline.incremental.batches import Analysed, analyse_all
from railcoast.pipeline.incremental.calls import stored_calls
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
from railcoast.pipeline.incremental.joining import refuse_foreign_files, write_batches
from railcoast.pipeline.incremental.journeys import DailyJourneys, journeys_by_day
from railcoast.pipeline.incremental.problems import account_for_rows, all_problems, nothing_readable
from railcoast.pipeline.incremental.redo import chosen_days
from railcoast.pipeline.incremental.tracks import stored_tracks
from railcoast.pipeline.ingest.raw_folder import list_files
from railcoast.pipeline.ingest.reference import Reference, read_reference
from railcoast.pipeline.publish.ledger import Draft, Failure, Ledger, Record
from railcoast.pipeline.publish.manifest import describe_input, describe_settings, write_manifest
from railcoast.pipeline.publish.writing import in_chunks, write_in_chunks, write_tables
from railcoast.pipeline.report.site import write_report
from railcoast.pipeline.runs.stations import find_stations
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Inputs, Step, Tables
from railcoast.pipeline.storage import remove, remove_drafts
from railcoast.pipeline.tables.inputs import InputProblems
from railcoast.pipeline.tables.journeys import Journeys, RunLabels
from railcoast.pipeline.tables.routes import Stations
from railcoast.pipeline.workers.tuning import hand_back_memory
from railcoast.pipeline.workspace import Workspace


class Night:
    """To be used while the workspace is locked. Dagster decides which steps are done, and in what order."""

    def __init__(
        self, workspace: Workspace, settings: Settings, executor: Executor, redo_days: Sequence[str] = ()
    ) -> None:
        self.workspace, self.settings, self.executor, self.redo_days = workspace, settings, executor, redo_days
        self.inputs = Inputs(workspace.raw, workspace.out, settings, executor.workers)
        self.files = list_files(workspace.raw)
        self.digest = night_digest(self.files, settings)
        self.ledger = Ledger(workspace)
        self.cache = workspace.work / "cache"
        self.seconds: dict[str, float] = {}
        self.steps_done: set[str] = set()
        self.steps_published: list[str] = []
        self._ahead = WorkAhead(self.inputs)
        for folder in (workspace.out, workspace.work, workspace.report):
            remove_drafts(folder)

    @cached_property
    def reference(self) -> Reference:
        calls_of = partial(stored_calls, self.cache / "calls")
        tracks_of = partial(stored_tracks, self.cache / "tracks", self.executor.workers.local)
        with self._timing("reference"):
            return read_reference(self.workspace.raw, self.settings, calls_of, tracks_of)

    @cached_property
    def archive(self) -> Archive:
        if not self.files.positions:
            raise InputError(self.workspace.gps, "there are no position files", "Put some there")
        with self._timing("reading"):
            archive = read_all(
                self.workspace.raw, self.files.positions, self.settings, self.cache / "files", self.executor
            )
        if archive.slots.is_empty():
            raise nothing_readable(self.workspace.gps, archive)
        return archive

    @cached_property
    def days(self) -> list[Day]:
        return days_to_analyse(self.archive, self.settings)

    @cached_property
    def days_to_redo(self) -> set[date]:
        return chosen_days(self.redo_days, [day.date for day in self.days])

    @cached_property
    def stations(self) -> pl.DataFrame:
        listed, days = self.reference.stations, self.days
        if listed.height:
            return listed.with_columns(source=pl.lit("listed"))
        out = self.workspace.out
        earlier = Stations.load(out) if Stations.path(out).exists() else Stations.create_empty()
        with self._timing("stops"):
            stops = stops_of(days, self.settings, self.cache / "stops", self.executor)
            return find_stations(stops, earlier, self.settings)

    @cached_property
    def cut(self) -> CutDays:
        days, stations = self.days, self.stations
        for day in self.days_to_redo:
            for entry in (self.cache / "days").glob(f"{day}-*"):
                remove(entry)
        with self._timing("days"):
            return cut_all(days, stations, self.reference, self.settings, self.cache / "days", self.executor)

    @cached_property
    def analysed(self) -> Analysed:
        days, redo = self.cut, self.days_to_redo
        with self._timing("spans"):
            return analyse_all(days, self.reference, self.settings, self.cache / "spans", self.executor, redo)

    @cached_property
    def journeys(self) -> DailyJourneys:
        return journeys_by_day(self.cut, self.reference, self.settings, self.cache / "journeys")

    def publish_stations(self) -> None:
        stations = self.stations
        self._publish("stations", [], frame_digest(stations), lambda draft: write_tables(draft, {Stations: stations}))

    def publish_runs(self) -> None:
        refuse_foreign_files(self.workspace.out)
        analysed = self.analysed
        keys = [batch.key for batch in analysed.batches]
        self._publish("runs", ["stations"], keys, lambda draft: write_batches(draft, analysed, self.inputs))

    def publish_journeys(self) -> None:
        journeys = self.journeys

        def write(draft: Draft) -> None:
            write_in_chunks(draft, Journeys, in_chunks(journeys.parts()))
            write_in_chunks(draft, RunLabels, in_chunks(self.cut.parts("labels")))

        self._publish("journeys", [], (journeys.keys, list(self.cut.keys.values())), write)

    def publish_step(self, step: Step) -> None:
        """Bad input leaves the step's tables empty, and is named in `input_problems`."""
        if not step.applies(self.workspace.raw):
            if self.ledger.withdraw(step.name):
                self.steps_published.append(step.name)
            return

        def write(draft: Draft) -> None:
            tables: Tables = {}
            try:
                tables = self._ahead.tables_of(step)
                draft.pages += self.workspace.out.glob(step.files) if step.files else []
            except WorkersError:
                raise
            except InputError as error:
                draft.record.failure = Failure.of(error, self.workspace.raw)
            empty = {table: table.create_empty() for table in step.writes if table not in tables}
            write_tables(draft, {**empty, **tables})

        self._publish(step.name, *self._sources_of(step), write)

    def work_ahead(self, steps: Collection[Step]) -> None:
        """Begin to compute those of the coming steps whose input is published. Those that others wait for go first."""
        if self.settings.nightly.threads == 1:
            return
        steps = [step for step in steps if not step.files]  # one that writes files must wait for its turn
        awaited = {table for step in steps for table in step.reads}
        due = filter(self._can_begin, steps)
        self._ahead.begin(sorted(due, key=lambda step: (awaited.isdisjoint(step.writes), step.name)))

    def publish_problems(self) -> None:
        failures = [record.failure for record in self.ledger.steps.values() if record.failure]
        problems = all_problems(self.archive, self.cut, failures)
        self._publish(
            "input_problems", [], frame_digest(problems), lambda draft: write_tables(draft, {InputProblems: problems})
        )

    def publish_report(self) -> None:
        def write(draft: Draft) -> None:
            write_report(self.inputs)
            draft.pages += [path for path in self.workspace.report.rglob("*") if path.is_file()]

        self._publish("report", sorted(self.ledger.steps.keys() - {"report"}), None, write)

    def close(self, run_id: str | None) -> None:
        """Write the manifest, if there is anything new to say."""
        self._ahead.close()
        complete = "report" in self.steps_done and self.ledger.steps["report"].night == self.digest
        if self.steps_published or (complete and not self.ledger.is_complete(self.digest)):
            self._write_manifest(run_id, complete)
            self.ledger.state.completed = self.digest if complete else None
        if self.steps_done:
            self.ledger.save()

    def _write_manifest(self, run_id: str | None, complete: bool) -> None:
        has_read = complete or "runs" in self.steps_done
        rows = {read.file.path: read.rows for read in self.archive.files} if has_read else {}
        manifest = {
            "complete": complete,
            "dagster_run": run_id,
            "raw": str(self.workspace.raw),
            "settings": describe_settings(self.settings),
            "rows": account_for_rows(self.archive, self.cut, self.settings.zone) if has_read else None,
            "tables": {name: table.model_dump() for name, table in sorted(self.ledger.tables.items())},
            "redone": {**self.executor.done, "stages": self.steps_published},
            "seconds": {name: round(seconds, 3) for name, seconds in self.seconds.items()},
            "inputs": [describe_input(file, rows.get(file.path)) for file in self.files.all],
        }
        write_manifest(self.workspace.out, manifest)

    def _publish(self, name: str, upstream: Sequence[str], own_input: object, write: Callable[[Draft], None]) -> None:
        key = self._key(upstream, own_input)
        if self._is_stale(name, key):
            hand_back_memory()
            self.executor.progress(name, 0, 1)
            with self._timing(name), self.ledger.publishing(name, key) as draft:
                write(draft)
            self.steps_published.append(name)
            self.executor.progress(name, 1, 1)
        up_to_date = all(record.night == self.digest for record in self._records(upstream))
        self.ledger.steps[name].night = self.digest if up_to_date else None
        self.steps_done.add(name)

    def _sources_of(self, step: Step) -> tuple[list[str], object]:
        """The steps upstream, and the step's own input."""
        upstream = [self.ledger.step_of(table.table_name()) for table in step.reads]
        # Any reference file counts, since one may lie under many names.
        return upstream, self.files.others if step.reads_raw else None

    def _key(self, upstream: Sequence[str], own_input: object) -> str:
        """Takes in the keys of the steps upstream, and so changes with anything that the tables follow from."""
        sources = [(record.key, record.tables) for record in self._records(upstream)]
        return digest(package_digest(), settings_digest(self.settings), sources, own_input)

    def _records(self, steps: Sequence[str]) -> list[Record]:
        return [self.ledger.steps[step] for step in steps if step in self.ledger.steps]

    def _is_stale(self, name: str, key: str) -> bool:
        return bool(self.redo_days) or not self.ledger.is_current(name, key)

    def _can_begin(self, step: Step) -> bool:
        if step.name in self.steps_done or step in self._ahead:
            return False
        done = {table for name in self.steps_done for table in self.ledger.steps[name].tables}
        has_input = all(table.table_name() in done for table in step.reads) and step.applies(self.workspace.raw)
        return has_input and self._is_stale(step.name, self._key(*self._sources_of(step)))

    @contextmanager
    def _timing(self, name: str) -> Iterator[None]:
        start = perf_counter()
        yield
        self.seconds[name] = perf_counter() - start
