"""What the advice would have saved on the measured runs."""

from railcoast.pipeline.tables.base import Table, choice, count, flag, number, text

SCOPES = ("network", "line", "route")


class _Saving(Table):
    runs = count("Measured runs that were not hindered, late ones included.")
    today_kwh = number("Their measured traction energy at the wheel, summed, in kWh. Needs the rolling stock.", min=0)
    advised_kwh = number(
        "Their traction energy at the wheel if each had followed the advice for its own delay, consist and planned "
        "arrival, in kWh. It exceeds `today_kwh` where making up delay costs more than coasting saves.",
        min=0,
    )
    saving_share = number("`today_kwh` less `advised_kwh`, over `today_kwh`. It needs no rolling stock.")
    saving_low_share = number("Lower bound of the 95% interval of `saving_share`, with the simulation's error.")
    saving_high_share = number("Upper bound of the 95% interval of `saving_share`, with the simulation's error.")
    today_net_kwh = number("The runs' energy drawn less regenerated, in kWh: what a meter would show for traction.")
    advised_net_kwh = number("The energy drawn less regenerated if each run had followed the advice, in kWh.")
    net_saving_share = number("`today_net_kwh` less `advised_net_kwh`, over `today_net_kwh`.")
    net_saving_low_share = number("Lower bound of the 95% interval of `net_saving_share`.")
    net_saving_high_share = number("Upper bound of the 95% interval of `net_saving_share`.")
    recovered_s = number("Mean arrival delay that the advice would have removed, in s a run.")
    same_arrival_kwh = number("As `advised_kwh`, but with each late run arriving as late as it did, in kWh.", min=0)


class _OfConsist(Table):
    route = text("The route, as `ORIGIN-DESTINATION`.", primary_key=True)
    consist = text("The consist, as in `resistance`.", primary_key=True)


class Savings(_Saving, _OfConsist):
    """The measured runs of one consist on one simulated route, against the advice for each of them."""

    note = text("Why the figures are withheld.", nullable=True)


class _OfSubject(Table):
    scope = choice("What the runs are summed over.", SCOPES, primary_key=True)
    subject = text("The line or the route, or `all` for the network.", primary_key=True)
    make_up_delay = flag("The value of `simulation.make_up_delay` that the row holds for.", primary_key=True)


class SavingTotals(_Saving, _OfSubject):
    """The saving of the network, a line or a route, and what it comes to in a year. Withheld runs are left out."""

    days = count("Service days with any run in the network. A year is taken to be like these days.")
    yearly_kwh = number("The saving in energy drawn less regenerated in a year, in kWh. Needs seven days of data.")
    yearly_low_kwh = number("Lower bound of the 95% interval of `yearly_kwh`, in kWh.")
    yearly_high_kwh = number("Upper bound of the 95% interval of `yearly_kwh`, in kWh.")
    yearly_money = number("`yearly_kwh` times `simulation.price_per_kwh`, in `simulation.currency`.")
    yearly_co2_kg = number("`yearly_kwh` times `simulation.co2_kg_per_kwh`, in kg of CO₂.")
