"""What earlier nights published."""

from railcoast.pipeline.tables.base import Table, choice, date, moment, number, text

CONSIST_PARAMETERS = (
    "a_n",
    "b_n_per_ms",
    "c_n_per_ms2",
    "a_n_per_kg",
    "b_n_per_ms_kg",
    "c_n_per_ms2_kg",
    "reference_n_per_kg",
)
ROUTE_PARAMETERS = ("coast_start_m", "green_share", "running_time_s")


class ParameterHistory(Table):
    """One fitted parameter as one night published it. A night that changes no parameter adds no rows."""

    published = moment("When the night published it.", primary_key=True)
    last_service_date = date("The last day with runs at that time.")
    kind = choice("What the subject is.", ("consist", "route"), primary_key=True)
    subject = text("The consist or the route.", primary_key=True)
    parameter = choice(
        "A column of `resistance` or of `routes`.", CONSIST_PARAMETERS + ROUTE_PARAMETERS, primary_key=True
    )
    value = number("In the unit that ends the parameter's name.", nullable=False)
    low = number("Lower end of its 95% interval, where it has one.")
    high = number("Upper end.")
