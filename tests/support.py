"""What tests share: the folder of test data, the command, and a browser."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"


def missing(reason):
    """Skip for lack of something outside the project, except in CI, which must have it."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def shared(path):
    if not (SHARED / path).exists():
        missing(f"needs the test data in ../shared/{path}")
    return SHARED / path


def railcoast(*arguments, **options):
    """Run the installed command as a user would."""
    command = [Path(sys.executable).with_name("railcoast"), *arguments]
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)


@contextmanager
def browser():
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        missing("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])


def publish(raw, out):
    """Run a night as a user would, and give the out folder."""
    done = railcoast("run", "--raw", raw, "--out", out)
    assert done.returncode == 0, done.stderr
    return out
