"""The files for other simulators."""

import dataframely as dy

from railcoast.pipeline.tables.base import Table, count, text


class Exports(Table):
    """One simulator, with the archive of trains and tracks that was written for it."""

    simulator = text("`sumo`, `railtoolkit` or `osrd`.", primary_key=True)
    archive = text("Path of the zip archive in the out folder; empty where there is nothing to export.", nullable=True)
    files = count("Number of files in the archive.")
    warnings = dy.List(
        dy.String(),
        description="Which consists and routes were left out, and which consists have no measured resistance.",
    )
