import shutil

import pytest

from tests.incremental.folders import night, tiny


@pytest.fixture(scope="session")
def tiny_raw(tmp_path_factory):
    """Only to be read."""
    return tiny(tmp_path_factory.mktemp("tiny"))


@pytest.fixture(scope="session")
def tiny_runs(tiny_raw):
    """The runs of the tiny folder, published from scratch. Only to be read."""
    return night(tiny_raw, tiny_raw.with_name("runs")).workspace.out


@pytest.fixture
def raw(tiny_raw, tmp_path):
    return shutil.copytree(tiny_raw, tmp_path / "raw")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
