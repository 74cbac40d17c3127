"""What `railcoast check` looks at, and what it prints."""

import os
import sys
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from shutil import get_terminal_size
from zoneinfo import ZoneInfo

from rich.console import Console
from rich.progress import track

from railcoast.cli.terminal import harmless
from railcoast.pipeline.errors import InputError
from railcoast.pipeline.incremental.trial import Trial, try_latest_days
from railcoast.pipeline.ingest.inspection import Finding, inspect_positions, inspect_reference, mismatches
from railcoast.pipeline.ingest.problems import DETAILS, ROUTINE, Problem
from railcoast.pipeline.ingest.raw_folder import TOOL_FOLDERS, files_by_kind, find_sources, list_files
from railcoast.pipeline.ingest.reference import read_reference
from railcoast.pipeline.plurals import counted
from railcoast.pipeline.readers.sheet import Understood
from railcoast.pipeline.runs.journeys import summary
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.settings.load import SETTINGS_FILE, load_settings

FILES_NAMED = 20
FOUND_IN_RUNS = ("clock", "clock_doubt", "train_number", "coupled_train")
"""The kinds of problem that show only once the fixes are cut into runs."""
Entry = tuple[str, str]
"""A label and its text."""


def check_input(paths: list[Path], raw: Path | None, each: bool) -> bool:
    """Print the findings, and tell whether every file can be read."""
    raw = raw or (_raw_folder_of(paths[0]) if paths else Path("data/raw"))
    if not raw.is_dir():
        raise InputError(raw, "there is no such folder", "Name yours with --raw, or make one: railcoast init DIR")
    settings = load_settings(raw)
    is_whole = not paths or (_is_raw(raw) and [path.resolve() for path in paths] == [raw.resolve()])
    files = _files_in(raw / "gps") if is_whole else [file for path in paths for file in _files_in(path)]
    if is_whole:
        sources = find_sources(raw)
    else:
        named = {file.resolve(): file for file in files}
        sources = find_sources(raw, lambda path: path.resolve() in named)
        tables = {path.resolve() for path in (*sources.paths(), raw / SETTINGS_FILE)}
        files = [file for real, file in named.items() if tables.isdisjoint((real, real.parent))]

    stderr = Console(stderr=True)
    reading = track(files, "Reading", console=stderr, transient=True, disable=not stderr.is_terminal)
    positions = sorted(inspect_positions(reading, settings), key=lambda finding: finding.path)
    reference = list(inspect_reference(sources, settings))
    findings = [*positions, *reference]
    errors = [finding.error for finding in findings if finding.error]
    notes = list(_unread(raw, sources.paths())) if is_whole else []
    has_fixes, trial = any(finding.span for finding in positions), None
    if is_whole and not any(finding.error for finding in reference):
        try:
            tables_read = read_reference(raw, settings)
            notes += mismatches(tables_read, positions, settings)
            trial = try_latest_days(raw, positions, tables_read, settings) if has_fixes else None
        except InputError as error:
            errors.append(error)
    if is_whole and not has_fixes:
        errors.append(InputError(raw / "gps", "there is no file with a usable position", "Put some there"))

    if chosen := _chosen(settings):
        _show(SETTINGS_FILE, [("sets", chosen)])
    for group in _alike([finding for finding in findings if not finding.error]):
        _show_group(group, raw, settings.zone, each)
    if trial:
        _show_trial(trial)
    for note in notes:
        print("Note:", harmless(note))
    _show_verdict(findings, errors, each)
    return not errors


def _is_raw(folder: Path) -> bool:
    return (folder / "gps").is_dir()


def _raw_folder_of(path: Path) -> Path:
    """The raw folder that `path` lies in, or else the folder that it lies in."""
    if not path.exists():
        raise InputError(path, "there is no such file or folder", "Check the path")
    folder = path if path.is_dir() else path.parent
    above = [folder, *folder.absolute().parents]
    holders = (inner.parent for inner in above if inner.name in ("gps", "tracks", "floors", "gtfs", "digitraffic"))
    return next(filter(_is_raw, (folder, *holders)), folder)


def _files_in(path: Path) -> list[Path]:
    if path.is_dir():
        return [path / file.name for file in list_files(path).all]
    return [] if path.name == "gps" else [path]


def _unread(raw: Path, read: Sequence[Path]) -> Iterator[str]:
    listing = list_files(raw)
    known = {SETTINGS_FILE, *(path.relative_to(raw).as_posix() for path in read)}
    names = {file.name for file in listing.others if file.name not in known and (raw / file.name).parent not in read}
    if not names:
        return
    by_kind = files_by_kind(raw, listing)
    for_tools = {file.name for folder in TOOL_FOLDERS for file in by_kind.get(folder, [])}
    if unused := sorted(names - for_tools):
        shown = ", ".join(unused[:5]) + (", …" if unused[5:] else "")
        yield f"A night does not read {counted(len(unused), 'file')}: {shown}"
    if folders := sorted({name.partition("/")[0] for name in names & for_tools}):
        yield f"Not checked here: {', '.join(folders)}. Each timetable tool checks its own files when it runs."


def _chosen(settings: Settings) -> str:
    def flat(values: dict[str, object], prefix: str) -> Iterator[str]:
        for key, value in values.items():
            yield from flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [f"{prefix}{key} = {value}"]

    return ", ".join(flat(settings.model_dump(mode="json", exclude_unset=True), ""))


def _alike(findings: list[Finding]) -> list[list[Finding]]:
    groups = defaultdict(list)
    for finding in findings:
        groups[finding.subject, *(layout._replace(ignored=()) for layout in finding.understood)].append(finding)
    return list(groups.values())


def _show_group(group: list[Finding], raw: Path, zone: str, each: bool) -> None:
    """Files that were read in the same way share one description."""
    first, folder = group[0], Path(os.path.commonpath([finding.path.absolute() for finding in group]))
    ignored = tuple(dict.fromkeys(name for one in group for layout in one.understood for name in layout.ignored))
    lines = [line for layout in first.understood for line in _layout(layout._replace(ignored=ignored))]
    if first.subject == "positions" or not group[1:]:
        lines.append(("holds", _holdings(group, zone)))
    lines += _problems(group, folder)
    if group[1:]:
        named = group if each or len(group) <= FILES_NAMED else [first, group[-1]]
        rows = [f"{_short(one.path, folder)}: {_holdings([one], zone)}{_faults(one)}" for one in named]
        if len(named) < len(group):
            rows.insert(1, f"… and {len(group) - 2:,} more, which --each lists")
        lines += zip(["files", *[""] * len(rows)], rows, strict=False)
    many = f" in {len(group):,} files" if group[1:] else ""
    _show(f"{_short(folder, raw)}: {first.subject}{many}", lines)


def _layout(layout: Understood) -> list[Entry]:
    columns = (role if name.strip() == role else f"{role} = {name.strip()}" for role, name in layout.columns)
    zone = layout.zone and f"in {layout.zone}"
    lines = {
        "format": layout.format,
        "columns": ", ".join(columns),
        "ignored": ", ".join(layout.ignored[:30]) + (", …" if layout.ignored[30:] else ""),
        "speed": layout.speed_unit,
        "times": ", ".join(filter(None, (layout.time_spelling, zone))),
    }
    return [(label, text) for label, text in lines.items() if text]


def _holdings(group: Sequence[Finding], zone: str) -> str:
    trains = len({train for finding in group for train in finding.trains})
    parts = [group[0].content or f"{counted(sum(one.rows for one in group), 'row')}, {counted(trains, 'train')}"]
    if moments := [moment for finding in group for moment in finding.span or ()]:
        first, last = (pick(moments).astimezone(ZoneInfo(zone)) for pick in (min, max))
        day = "" if first.date() == last.date() else f"{last:%Y-%m-%d} "
        parts.append(f"{first:%Y-%m-%d %H:%M} to {day}{last:%H:%M %Z}")
    return ", ".join(parts)


def _faults(finding: Finding) -> str:
    rows = sum(one.rows for one in finding.problems if one.action == "dropped" and one.kind not in ROUTINE)
    return f"; {rows:,} dropped" if rows else ""


def _problems(group: list[Finding], folder: Path) -> Iterator[Entry]:
    by_kind: dict[str, list[tuple[Finding, Problem]]] = defaultdict(list)
    for finding in group:
        for problem in finding.problems:
            if problem.action != "skipped":
                by_kind[problem.kind].append((finding, problem))
    for kind, found in by_kind.items():
        (finding, first), rows = found[0], sum(problem.rows for _, problem in found)
        file = f"{_short(finding.path, folder)}, " if group[1:] else ""
        yield (
            "normal" if kind in ROUTINE else first.action,
            f"{rows:,} {kind} (first: {file}row {first.first_row}). {first.detail}",
        )


def _show_trial(trial: Trial) -> None:
    lines = [("runs", summary(trial.journeys.lazy()))]
    for kind in FOUND_IN_RUNS:
        if found := [problem for problem in trial.problems if problem.kind == kind]:
            label = "normal" if kind in ROUTINE else found[0].action
            lines.append((label, f"{sum(problem.rows for problem in found):,} {kind}. {DETAILS[kind]}"))
    days = " to ".join(map(str, dict.fromkeys((trial.first_day, trial.last_day))))
    _show(f"journeys of {days}", lines)


def _show_verdict(findings: list[Finding], errors: list[InputError], each: bool) -> None:
    members = [f"{one.path}/{fault.detail}" for one in findings for fault in one.problems if fault.action == "skipped"]
    messages = [*(f"error: {error}" for error in errors), *(f"warning: {member}" for member in members)]
    sys.stdout.flush()
    for message in messages if each else messages[:FILES_NAMED]:
        print(harmless(message), file=sys.stderr)
    if not each and messages[FILES_NAMED:]:
        print(f"… and {len(messages) - FILES_NAMED:,} more, which --each lists.", file=sys.stderr)
    unreadable = [finding for finding in findings if finding.error]
    verdict = f"Read {len(findings) - len(unreadable):,} of {counted(len(findings), 'file')}."
    if any(finding.subject != "positions" for finding in unreadable) or len(errors) > len(unreadable):
        verdict += " A night would stop, and keep its old tables."
    elif unreadable:
        verdict += " A night would skip the rest."
    print(verdict)


def _show(title: str, lines: list[Entry]) -> None:
    print(harmless(title))
    width = get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    for label, text in lines:
        print(textwrap.fill(harmless(text), width, initial_indent=f"  {label:<10}", subsequent_indent=" " * 14))
    print()


def _short(path: Path, folder: Path) -> str:
    path, folder = path.absolute(), folder.absolute()
    return str(path.relative_to(folder) if folder in path.parents else path.name if path == folder else path)
