"""A helper process: it does the units that come on its standard input, and ends with that input.

Each request and answer is pickled twice, so that one which cannot be unpickled is still read to its end.
A request that is plain text names a module to import, and gets no answer.
"""

import logging
import os
import pickle
import signal
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from logging.handlers import QueueHandler
from types import SimpleNamespace
from typing import Any, BinaryIO

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.workers.tuning import import_dataframely_without_sql, tune_process


def serve(requests: BinaryIO, answers: BinaryIO) -> None:
    work: Any = None
    while True:
        request = pickle.load(requests)
        if isinstance(request, str):
            import_module(request)
            continue
        try:
            new_work, unit = pickle.loads(request)
            work = new_work or work
            answer = pickle.dumps((work(unit), None))
        except BaseException as error:  # a panic of polars is no `Exception`
            answer = pickle.dumps((None, _fit_to_send(error)))
        pickle.dump(answer, answers)
        answers.flush()


def _fit_to_send(error: BaseException) -> BaseException:
    """A traceback cannot be pickled, and nor can some errors."""
    if isinstance(error, InputError):
        return error
    trace = "In a helper process:\n" + "".join(traceback.format_exception(error))
    with suppress(Exception):
        copy: BaseException = pickle.loads(pickle.dumps(error))
        copy.add_note(trace)
        return copy
    return RuntimeError(trace)


def _send_log(answers: BinaryIO) -> None:
    """What railcoast logs here is shown by the night."""

    def send(record: logging.LogRecord) -> None:
        pickle.dump(record, answers)
        answers.flush()

    log = logging.getLogger("railcoast")
    log.setLevel(logging.INFO)
    log.addHandler(QueueHandler(SimpleNamespace(put_nowait=send)))


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the night decides when to stop
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a library prints must stay out of the answers
    tune_process()
    import_dataframely_without_sql()
    _send_log(answers)
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), answers:
        serve(sys.stdin.buffer, answers)


if __name__ == "__main__":
    main()
