"""The installed command and the folder of test data, for the benchmarks and the tests."""

import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"


class MissingDataError(FileNotFoundError):
    """The test data is not beside the project."""


def shared(path: str) -> Path:
    if not (SHARED / path).exists():
        raise MissingDataError(f"needs the test data in ../shared/{path}")
    return SHARED / path


def railcoast(*arguments: object, **options: Any) -> subprocess.CompletedProcess[str]:
    """Run the installed command as a user would."""
    command = [Path(sys.executable).with_name("railcoast"), *arguments]
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)


def publish(raw: Path, out: Path) -> Path:
    """Run a night as a user would, and give the out folder."""
    done = railcoast("run", "--raw", raw, "--out", out)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return out
