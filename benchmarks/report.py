"""Time and size of the report on 10 million generated fixes: `python -m benchmarks.report`."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.report.links import ROUTE_PAGES
from pipeline.report.site import write_report
from tests.report import generated

ROUTES_AND_RUNS_EACH = ((4, 20_000), (300, 250))


def main() -> None:
    for routes, each in ROUTES_AND_RUNS_EACH:
        with TemporaryDirectory() as scratch:
            inputs = generated.publish(Path(scratch), generated.runs(routes, each))
            started = time.perf_counter()
            write_report(inputs)
            seconds = time.perf_counter() - started
            largest_mb = max(page.stat().st_size for page in (inputs.out / "report").glob(ROUTE_PAGES)) / 1e6
            print(f"{routes} routes of {each:,} runs: {seconds:.2f} s, largest page {largest_mb:.2f} MB")


if __name__ == "__main__":
    main()
