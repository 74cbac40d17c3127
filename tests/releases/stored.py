"""A workspace as release 4c75a2d left it.

`4c75a2d.tar.xz` holds three generated days without a list of stations, and their out folder without the report. That
release ran two nights on them, and its schedule was then turned on in the UI.
"""

import tarfile
from pathlib import Path


def unpack(folder):
    """Gives the raw and the out folder."""
    with tarfile.open(Path(__file__).with_name("4c75a2d.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder / "raw", folder / "processed"
