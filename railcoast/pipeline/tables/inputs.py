"""What was wrong with the input."""

from railcoast.pipeline.tables import base
from railcoast.pipeline.tables.base import Table, choice, text

ACTIONS = ("dropped", "repaired", "skipped", "noted")


class InputProblems(Table):
    """One kind of problem in one input file."""

    file = text("The file, relative to the raw folder.")
    kind = text("What was wrong; docs/cleaning.md lists the kinds.")
    count = base.count("Number of rows affected, or of files where a file was skipped.")
    first_row = base.count("Line or record where it first occurs; empty for a whole file.", nullable=True)
    action = choice("Rows were dropped, repaired and used, or noted and used as they are; a file was skipped.", ACTIONS)
    detail = text("The problem in words.", nullable=True)
