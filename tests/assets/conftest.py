import shutil

import pytest

from railcoast.assets.run import run
from tests.incremental.conftest import out, raw, tiny_raw

__all__ = ["out", "raw", "tiny_raw"]


@pytest.fixture(scope="session", autouse=True)
def no_dagster_home():
    """Tests never write to the history of whoever runs them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("DAGSTER_HOME", raising=False)
        yield


@pytest.fixture(scope="session")
def first_night(tiny_raw, no_dagster_home):
    """The tiny folder, published from scratch through Dagster. Only to be read."""
    return run(tiny_raw, tiny_raw.with_name("first-night")).out


@pytest.fixture
def published(first_night, out):
    """An out folder that has had that night."""
    return shutil.copytree(first_night, out)
