"""How driving changes over time, and how it differs between trains, allowing for delays and consists."""

import dataframely as dy

from railcoast.pipeline.tables.base import Table, choice, count, date, flag, number, text
from railcoast.pipeline.tables.savings import SCOPES

FIGURES = ("green_share", "coast_start_m", "traction_j_per_kg", "running_time_s", "punctual_share")


def _figure() -> dy.Column:
    return choice(
        "What is measured of each run. Its suffix is the unit of the row's figures.", FIGURES, primary_key=True
    )


class _OfScope(Table):
    scope = choice("What the runs belong to.", SCOPES, primary_key=True)
    subject = text("The line or the route, or `all` for the network.", primary_key=True)
    figure = _figure()


class Weekly(_OfScope):
    """One figure of the network, a line or a route in one week."""

    week = date("The Monday of the week.", primary_key=True)
    runs = count("The week's runs that have the figure.")
    days = count("The service days of those runs.")
    enough = flag("Whether there are `fit.min_runs` runs on three days. If not, the figures are empty.")
    mean = number("Plain mean over the week's runs.")
    adjusted = number("The week's mean if it had the routes, consists and departure delays of all weeks together.")
    adjusted_low = number("Lower bound of the 95% interval of `adjusted`.")
    adjusted_high = number("Upper bound of the 95% interval of `adjusted`.")


class Changes(_OfScope):
    """One figure of the network, a line or a route, before and after one date of `report.changes`."""

    change = text("The name of the date in the settings.", primary_key=True)
    first_date = date("The date: the first day that counts as after.")
    runs_before = count("Runs before the date that have the figure.")
    runs_after = count("Runs from the date on that have the figure.")
    enough = flag("Whether each side has `fit.min_runs` comparable runs on three days. If not, the effect is empty.")
    mean_before = number("Plain mean of the runs before the date.")
    mean_after = number("Plain mean of the runs from the date on.")
    effect = number("After less before, among runs of the same route, line, consist and departure delay.")
    effect_low = number("Lower bound of the 95% interval of `effect`.")
    effect_high = number("Upper bound of the 95% interval of `effect`.")
    p_corrected = number(
        "Test of no effect, after Holm's correction over the change's rows of this scope.", min=0, max=1
    )
    significant = flag("Whether `p_corrected` is under 0.05.", nullable=True)


class TrainGroups(Table):
    """One figure of one train number, vehicle or label, against the other runs like its own."""

    name = text("`train_id`, `vehicle_id`, or a column of `input.labels`.", primary_key=True)
    value = text("The train number, the vehicle, or the label's text.", primary_key=True)
    figure = _figure()
    runs = count("The group's runs that have the figure.")
    days = count("The service days of those runs.")
    enough = flag("Whether there are `report.group_min_runs` runs on three days. If not, the figures are empty.")
    mean = number("Plain mean over the group's runs.")
    effect = number("Mean difference from the other runs of the same route, line, consist and departure delay.")
    effect_low = number("Lower bound of the 95% interval of `effect`.")
    effect_high = number("Upper bound of the 95% interval of `effect`.")
    p_corrected = number("Test of no effect, after Holm's correction over the rows of this `name`.", min=0, max=1)
    significant = flag("Whether `p_corrected` is under 0.05.", nullable=True)
