import pytest

from tests.support import browser


@pytest.fixture(scope="module")
def chromium():
    with browser() as started:
        yield started
