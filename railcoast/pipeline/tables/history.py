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

    published = moment("When the night published the parameter.", primary_key=True)
    last_service_date = date("The last service day that had runs on that night.")
    kind = choice("Whether `subject` is a consist or a route.", ("consist", "route"), primary_key=True)
    subject = text("The consist or the route that the parameter belongs to.", primary_key=True)
    parameter = choice(
        "A column of `resistance` or of `routes`.", CONSIST_PARAMETERS + ROUTE_PARAMETERS, primary_key=True
    )
    value = number("The parameter's value, in the unit that ends its name.", nullable=False)
    low = number("Lower bound of the 95% interval of `value`, in its unit. Empty for a parameter without one.")
    high = number("Upper bound of the 95% interval of `value`, in its unit. Empty for a parameter without one.")
