"""What tests share: the folder of test data, the command, and a browser."""

import os
import shutil
from contextlib import contextmanager

import pytest

from benchmarks.product import ROOT, SHARED, publish, railcoast, shared

__all__ = ["ROOT", "SHARED", "browser", "missing", "publish", "railcoast", "shared"]


def missing(reason):
    """Skip for lack of something outside the project, except in CI, which must have it."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


@contextmanager
def browser():
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        missing("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])
