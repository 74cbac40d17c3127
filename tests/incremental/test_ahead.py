"""A step that is computed before its turn is still computed once, and published only in its turn."""

from concurrent.futures import CancelledError
from threading import Event, current_thread, main_thread
from time import sleep

import pytest

from railcoast.pipeline.errors import InputError, WorkersError
from railcoast.pipeline.incremental.ahead import WorkAhead
from railcoast.pipeline.incremental.executors import Executor
from railcoast.pipeline.incremental.night import Night
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Inputs, Step
from railcoast.pipeline.tables.fits import DriverTypes, FilterFunnel, Trends
from railcoast.pipeline.tables.routes import Stations
from railcoast.pipeline.workers import Threads
from railcoast.pipeline.workspace import Workspace

WAIT_S = 60


class Noted:
    """A step that notes for each call whether it was made ahead, and that can be held up."""

    def __init__(self, writes, reads, error=None, **options):
        self.step = Step(writes.table_name(), self.compute, (writes,), (reads,), **options)
        self.error, self.ahead, self.begun, self.may_end = error, [], Event(), Event()
        self.may_end.set()

    def compute(self, inputs):
        self.ahead.append(current_thread() is not main_thread())
        self.begun.set()
        self.may_end.wait(WAIT_S)
        if self.error:
            raise self.error
        return {}


@pytest.fixture
def open_night(tiny_raw, out):
    def opened(threads=2):
        workspace = Workspace.at(tiny_raw, out)
        workspace.work.mkdir(parents=True, exist_ok=True)
        night = Night(workspace, Settings(nightly={"threads": threads}), Executor(Threads(threads), lambda *_: None))
        night.publish_stations()
        nights.append(night)
        return night

    nights = []
    yield opened
    for night in nights:
        night.close(None)


def test_a_step_begins_once_its_input_is_published(open_night, out):
    first, second = Noted(FilterFunnel, Stations), Noted(Trends, FilterFunnel)
    night, steps = open_night(), [second.step, first.step]
    night.work_ahead(steps)
    night.work_ahead(steps)
    assert first.begun.wait(WAIT_S)
    assert not FilterFunnel.path(out).exists()
    night.publish_step(first.step)
    assert (first.ahead, second.ahead) == ([True], [])
    night.work_ahead(steps)
    assert second.begun.wait(WAIT_S)
    night.publish_step(second.step)
    assert (first.ahead, second.ahead) == ([True], [True])
    assert Trends.path(out).exists()


def test_a_step_that_has_not_begun_by_its_turn_does_not_wait(open_night):
    slow, other = [Noted(table, Stations) for table in (DriverTypes, FilterFunnel)], Noted(Trends, Stations)
    for held in slow:
        held.may_end.clear()
    night = open_night()
    night.work_ahead([noted.step for noted in (*slow, other)])
    assert all(held.begun.wait(WAIT_S / 2) for held in slow)  # side by side
    night.publish_step(other.step)
    for held in slow:
        held.may_end.set()
        night.publish_step(held.step)
    assert other.ahead == [False]


@pytest.mark.parametrize("case", ["up to date", "writes files", "one thread"])
def test_these_steps_are_not_begun_ahead(open_night, case):
    step = Noted(FilterFunnel, Stations, files="*.html" if case == "writes files" else None)
    if case == "up to date":
        open_night().publish_step(step.step)
    night = open_night(threads=1 if case == "one thread" else 2)
    later = Noted(Trends, Stations)
    night.work_ahead([step.step, later.step])
    assert later.begun.wait(1 if case == "one thread" else WAIT_S) == (case != "one thread")
    night.publish_step(step.step)
    assert step.ahead == [False]


def test_an_error_is_met_in_the_steps_own_turn(open_night):
    bad_input = Noted(FilterFunnel, Stations, InputError("stock.csv", "it is empty", "Fill it"))
    broken = Noted(Trends, Stations, ZeroDivisionError())
    night = open_night()
    night.work_ahead([bad_input.step, broken.step])
    assert broken.begun.wait(WAIT_S)
    night.publish_step(bad_input.step)
    assert "it is empty" in night.ledger.steps["filter_funnel"].failure.message
    with pytest.raises(ZeroDivisionError):
        night.publish_step(broken.step)
    assert (bad_input.ahead, broken.ahead) == ([True], [True])


def test_a_lost_worker_fails_the_step_and_publishes_no_empty_table(open_night, out):
    step = Noted(FilterFunnel, Stations, WorkersError("a helper process", "it ended"))
    night = open_night()
    with pytest.raises(WorkersError):
        night.publish_step(step.step)
    assert not FilterFunnel.path(out).exists()
    assert "filter_funnel" not in night.ledger.steps


def test_closing_does_not_wait_and_drops_the_remaining_units(tiny_raw, out):
    begun, closed, done = Event(), Event(), []

    def work(unit):
        begun.set()
        closed.wait(WAIT_S)
        done.append(unit)
        sleep(0.05)

    step = Step("slow", lambda inputs: list(inputs.workers.map(work, range(100))), ())
    ahead = WorkAhead(Inputs(tiny_raw, out, Settings(), Threads(1)))
    ahead.begin([step])
    assert begun.wait(WAIT_S)
    ahead.close()
    assert not done
    closed.set()
    with pytest.raises(CancelledError):
        ahead.tables_of(step)
    sleep(0.5)
    assert len(done) < 5
