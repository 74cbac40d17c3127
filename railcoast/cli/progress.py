"""What `railcoast run` shows while a night is under way."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, MofNCompleteColumn, TaskID, TimeElapsedColumn
from rich.progress import Progress as Bars

from railcoast.assets.tasks import OTHER_TASK, TASKS
from railcoast.cli.output import say
from railcoast.pipeline.incremental.executors import Progress


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """Bars on a terminal, and a line for each task elsewhere."""
    bars = Bars("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), redirect_stderr=False)
    shown: dict[str, TaskID] = {}

    def show(task: str, done: int, total: int) -> None:
        label = TASKS.get(task, OTHER_TASK).under_way
        if label not in shown:
            shown[label] = bars.add_task(label, total=0)
            if not bars.console.is_terminal:
                say(f"{label} ({total:,})" if total > 1 else label)
        bar = bars.tasks[shown[label]]
        if done:
            bars.update(bar.id, completed=(bar.total or 0) - total + done)
        else:
            bar.finished_time = None
            bars.update(bar.id, total=(bar.total or 0) + total)

    if not bars.console.is_terminal:
        yield show
        return
    with bars:
        yield show
