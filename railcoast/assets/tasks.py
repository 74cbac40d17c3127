"""What the tasks of a night are called: in the terminal while they are under way, and in Dagster's log afterwards."""

from typing import NamedTuple


class Task(NamedTuple):
    under_way: str
    finished: str | None = None
    """Takes the number of units."""


OTHER_TASK = Task("Publishing tables")
TASKS = {
    "waiting": Task("Waiting for another run in this out folder"),
    "files": Task("Reading files", "Position files read: {:,}"),
    "stops": Task("Looking for stations, by day", "Days searched for stations: {:,}"),
    "stations": Task("Listing stations"),
    "days": Task("Cutting days into runs", "Days cleaned and cut into runs: {:,}"),
    "journeys": Task("Listing journeys"),
    "spans": Task(
        "Classifying and filtering runs, by batch", "Batches of runs map matched, classified and filtered: {:,}"
    ),
    "report": Task("Writing the report"),
}
