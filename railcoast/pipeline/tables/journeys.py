"""The account of every train, and the labels that users give their runs."""

from railcoast.pipeline.tables.base import Table, choice, count, date, text

REASONS = {
    "not_recorded": "no train reported a position at the time",
    "not_seen": "the train has no fixes",
    "partly_seen": "the train has no fixes near one of the two stations",
    "stop_not_seen": "the train passed the station, and no stop was seen",
    "silence": "the train was silent for too long on the way",
    "too_few_stops": "the train was not seen to stop at two stations",
    "unknown_station": "the timetable's station is not among the stations",
    "coupled": "the train ran coupled to another, which has the run",
    "interpolated": "the train's positions are interpolated and not measured",
}


class Journeys(Table):
    """One train on one service day, seen or planned, with the reason where runs are missing."""

    train_id = text("Train number, or the vehicle number in a feed without one.", primary_key=True)
    service_date = date("Local date. A train that runs past midnight has a row for each date.", primary_key=True)
    line = text("The line of most of the train's runs, measured or planned.", nullable=True)
    fixes = count("The train's fixes that are left after cleaning.")
    runs = count("The train's rows in `runs`, rejected ones included.")
    planned_runs = count("Runs from one call to the next in the timetable; empty without a plan.", nullable=True)
    planned_runs_measured = count("The planned runs that are in `runs`; empty without a plan.", nullable=True)
    reason = choice(
        "The commonest reason for the train's missing runs, as docs/cleaning.md explains; empty if none is missing.",
        tuple(REASONS),
        nullable=True,
    )


class RunLabels(Table):
    """The value for one run of one column that `input.labels` names, such as its depot or driver."""

    run_id = text("The run, as in `runs`.", primary_key=True)
    name = text("The column of the position files, as `input.labels` spells it.", primary_key=True)
    value = text("The column's text halfway through the run.")
