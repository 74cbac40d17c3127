"""A year of 400 routes in one night, and then one more day: `python -m benchmarks.year [RUNS A ROUTE AND DAY]`.

The same is first done on the year's last days, which shows what grows with the archive. Each run a day makes
11 million fixes, and needs 1.7 GB of disk in benchmarks/work.
"""

import sys
from pathlib import Path

import pyarrow as pa

from benchmarks.night import SAMPLE, Cost, add_day, generated, linked, night

RUNS_A_DAY = 30
ARCHIVE_DAYS = (80, 365)


def compress(files: list[Path]) -> None:
    """To a fifth, which leaves the disk to the night."""
    for file in files:
        file.with_suffix(".csv.zst").write_bytes(pa.compress(file.read_bytes(), "zstd", asbytes=True))
        file.unlink()


def show(name: str, cost: Cost, manifest: dict) -> None:
    steps = ", ".join(f"{step} {seconds:.0f}" for step, seconds in manifest["seconds"].items() if seconds >= 5)
    print(f"{name}: {manifest['rows']['read']:,} fixes, {cost.seconds:.0f} s and {cost.peak_gb:.2f} GB. {steps}")


def main() -> None:
    runs = int(sys.argv[1]) if sys.argv[1:] else RUNS_A_DAY
    whole = generated(copies=200, runs=runs, days=365)
    compress(sorted(whole.glob("gps/*.csv")))
    night(SAMPLE)  # compiles
    days = sorted(file.name.partition(".")[0] for file in (whole / "gps").iterdir())
    for count in ARCHIVE_DAYS:
        raw = linked(whole, *(f"{day}.*" for day in (*days[:-count], days[-1])))
        show(f"The first night of {count} days", *night(raw))
        add_day(days[-1], whole, raw)
        show("One more day", *night(raw, anew=False))


if __name__ == "__main__":
    main()
