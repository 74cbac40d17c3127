"""Fuzz the readers: damaged files must give their content or an InputError, and never another error or a long wait.

    python -m benchmarks.fuzz [--seconds 240] [--seed 0] [--keep DIR] [TARGET...]

Each target gets an equal share of the CPU time. A trial depends on its target and its number alone.
"""

import argparse
import shutil
import sys
import traceback
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import polars as pl

from benchmarks.fuzz.trials import targets, trial

SLOW_S = 5
"""CPU time for one small file that counts as a hang."""


def fuzz(name: str, first_number: int, seconds: float, keep: Path | None) -> Counter[str]:
    """The count of each outcome. A failure is printed the first time that it comes from a line of code."""
    outcomes, places = Counter[str](), set()
    end = process_time() + seconds
    with TemporaryDirectory() as folder:
        while (start := process_time()) < end:
            number = first_number + outcomes.total()
            try:
                outcome = trial(name, number, Path(folder))
                assert process_time() - start < SLOW_S, "reading is too slow"
            except (Exception, pl.exceptions.PanicException) as error:
                outcome = "failed"
                frame = [
                    one for one in traceback.extract_tb(error.__traceback__) if "site-packages" not in one.filename
                ][-1]
                if (place := f"{Path(frame.filename).name}:{frame.lineno}") not in places:
                    places.add(place)
                    print(f"FAILS {name} {number} at {place}: {error!r:.200}")
                    if keep:
                        shutil.copytree(folder, keep / f"{name} {number}", dirs_exist_ok=True)
            outcomes[outcome] += 1
    return outcomes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="TARGET", help=", ".join(targets()))
    parser.add_argument("--seconds", type=float, default=240, help="CPU time for all targets together")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="folder for the inputs that fail")
    asked = parser.parse_args()
    names = asked.names or list(targets())
    total = Counter[str]()
    for name in names:
        outcomes = fuzz(name, asked.seed * 1_000_000, asked.seconds / len(names), asked.keep)
        print(f"{name:28} {dict(outcomes)}", flush=True)
        total += outcomes
    print(f"{total.total():,} files: {dict(total)}")
    return int(total["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
