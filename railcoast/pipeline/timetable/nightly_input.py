"""Which timetable tools a raw folder has the input for. The tools are slow to import, which most nights are spared."""

from pathlib import Path

from railcoast.pipeline.ingest.raw_folder import TOOL_FOLDERS, find_sources

TIMETABLE_FOLDER, DESIGN_ORDER_FOLDER, CONTINGENCY_FOLDER = TOOL_FOLDERS


def has_feed(raw: Path) -> bool:
    return bool(find_sources(raw).gtfs)


def for_stability(raw: Path) -> bool:
    if not (raw / TIMETABLE_FOLDER).exists():
        return has_feed(raw)
    from railcoast.pipeline.timetable.stability.read import main_files

    return bool(main_files(raw / TIMETABLE_FOLDER)) or has_feed(raw)


def for_public_timetable(raw: Path) -> bool:
    if not (raw / TIMETABLE_FOLDER).exists():
        return has_feed(raw)
    from railcoast.pipeline.timetable.public.read import main_file

    return main_file(raw / TIMETABLE_FOLDER) is not None or has_feed(raw)


def for_design_order(raw: Path) -> bool:
    return (raw / DESIGN_ORDER_FOLDER).is_dir() or has_feed(raw)


def for_contingency(raw: Path) -> bool:
    return (raw / CONTINGENCY_FOLDER).is_dir()
