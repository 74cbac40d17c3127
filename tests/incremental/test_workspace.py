import os

import pytest

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.ingest.raw_folder import list_files
from railcoast.pipeline.workspace import Workspace


@pytest.mark.parametrize(
    ("raw", "out", "words"),
    [
        ("absent", "out", "no such folder"),
        ("raw/gps", "out", "no folder gps"),
        ("raw", "raw/out", "never written to"),
        ("raw", "file/out", "no folder that can be written to"),
    ],
)
def test_folders_that_cannot_work_are_refused(tmp_path, raw, out, words):
    (tmp_path / "raw/gps").mkdir(parents=True)
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=words):
        Workspace.at(tmp_path / raw, tmp_path / out)


def test_the_listing_leaves_out_hidden_files_and_survives_circles_and_odd_names(tmp_path):
    gps = tmp_path / "gps"
    gps.mkdir()
    for name in ("a.csv", ".a.csv.part", os.fsdecode(b"caf\xe9.csv")):
        (gps / name).touch()
    (gps / "again").symlink_to(gps)
    files = list_files(tmp_path).positions
    assert [file.path for file in files] == ["gps/a.csv", r"gps/caf\xe9.csv"]
    assert all((tmp_path / file.name).exists() for file in files)
