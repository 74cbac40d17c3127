import pytest

from tests.ingest.trips import ingest, save


@pytest.fixture
def read(tmp_path):
    """Save each table, text or bytes as a file whose name says nothing, and ingest them together."""

    def read(*contents, name="log", **settings):
        return ingest([save(tmp_path / str(number) / name, one) for number, one in enumerate(contents)], **settings)

    return read
