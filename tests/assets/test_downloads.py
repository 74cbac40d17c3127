"""The server behind the links hands out what is published, and nothing else."""

import io
from http.client import HTTPConnection
from threading import Thread
from zipfile import ZipFile

import pytest

from railcoast.downloads import make_server

PUBLISHED = [
    "runs.parquet",
    "manifest.json",
    "fixes/a.parquet",
    "history/night/resistance.parquet",
    "report/index.html",
]


@pytest.fixture(scope="module")
def get(tmp_path_factory):
    out = tmp_path_factory.mktemp("served") / "out"
    for name in [*PUBLISHED, "notes.txt", ".railcoast/ledger.parquet", "../private.parquet"]:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_text(name)
    for name in ("link.parquet", "fixes/link.parquet"):
        (out / name).symlink_to(out.parent / "private.parquet")

    with make_server(out, 0) as server:

        def fetch(path, **headers):
            connection = HTTPConnection(*server.server_address)
            connection.request("GET", path.format(parent=out.parent), headers=headers)
            with connection.getresponse() as response:
                return response.status, response.read()

        assert server.server_address[0] == "127.0.0.1"
        Thread(target=server.serve_forever, args=[0.01]).start()
        yield fetch
        server.shutdown()


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_files_are_served(get, name):
    assert get(f"/{name}") == (200, name.encode())


def test_the_fixes_come_as_one_archive(get):
    archive = ZipFile(io.BytesIO(get("/fixes.zip")[1]))
    assert {name: archive.read(name) for name in archive.namelist()} == {"fixes/a.parquet": b"fixes/a.parquet"}


@pytest.mark.parametrize(
    "path",
    [
        *("/../private.parquet", "/%2e%2e/private.parquet", "/report/..%2f..%2fprivate.parquet"),
        *("/{parent}/private.parquet", "/link.parquet", "/fixes/link.parquet"),
        *("/.railcoast/ledger.parquet", "/notes.txt", "/", "/fixes", "/runs.parquet%00", "/" + "x" * 5000),
    ],
    ids=lambda path: path[:40],
)
def test_nothing_else_is_served(get, path):
    assert get(path)[0] == 404


def test_a_request_under_another_name_is_refused(get):
    assert get("/runs.parquet", Host="elsewhere.invalid")[0] == 403
