"""The stability of a periodic timetable, and its public version. Times are seconds after the start of the period."""

import dataframely as dy
import polars as pl

from railcoast.pipeline.tables.base import Table, choice, count, date, flag, number, text

VERDICTS = ("deadlock", "unstable", "critical", "stable", "incomplete")
PAIRINGS = ("stated", "block", "measured", "assumed")
BASES = ("measured", "given", "assumed")
TRAIN_EVENTS = ("arrival", "departure", "pass")


def _basis(**options: bool) -> dy.Column:
    return choice("Whether the minimum is a measured 10th percentile, from the input, or a default.", BASES, **options)


class TimetableVerdict(Table):
    """The one answer of the stability analysis, with what to change and what it rests on."""

    verdict = choice(
        "The verdict of the worst circuit; `incomplete` also without any circuit, `no_pattern` for a GTFS feed whose "
        "trains do not repeat, and `not_analysed` where a night could not use the feed.",
        (*VERDICTS, "no_pattern", "not_analysed"),
    )
    answer = text("The verdict and its reason, for reading.")
    changes = dy.List(dy.String(), description="What a planner should change, in sentences, the most important first.")
    assumptions = dy.List(dy.String(), description="What was assumed or left out, in sentences.")
    period_s = number("The period after which the timetable repeats, in s.", min=0)
    cycle_time_s = number("Shortest period at which the timetable could run, in s.", min=0)
    slack_share = number("`period_s` less `cycle_time_s`, as a share of `period_s`.")
    day = date("The service day of a GTFS feed that was analysed. Empty for another timetable.", nullable=True)
    hours = text("The hours of that day in which the pattern holds, such as `7:00-9:00`.", nullable=True)


class Circuits(Table):
    """One closed chain of activities, round which a delay can return to where it began. The worst comes first."""

    rank = count("1 for the circuit with the least slack; deadlocks come before all others.", primary_key=True)
    route = text("The stations where the circuit turns or passes to another train.")
    lines = text("The lines that it uses; empty where the network names none.", nullable=True)
    links = text("Its turns, crossings, headways and connections, with their stations.", nullable=True)
    events = dy.List(dy.String(), description="Its events in order, as in `events`.")
    activities = dy.List(dy.Int64(), description="The activity that leaves each of those events, as in `activities`.")
    periods = count("Periods that it spans.")
    cycle_time_s = number("Its minimum times summed, over its periods. Empty for a deadlock.", min=0)
    median_cycle_time_s = number("The same with the median of each measured time. Empty if none is measured.", min=0)
    measured_share = number("Share of its minimum time that was measured.", min=0)
    slack_s = number("The period less the cycle time.")
    slack_share = number("Slack over the period.")
    verdict = choice("`unstable` without slack, `critical` under the target (8%).", VERDICTS)
    needed_saving_s = number("Time to save on the whole circuit for it to reach the target.", min=0)

    @dy.rule()
    def deadlock_spans_no_period(cls) -> pl.Expr:
        return (pl.col("verdict") == "deadlock") == (pl.col("periods") == 0)


class Events(Table):
    """One arrival or departure of the periodic timetable."""

    event = text("Its name.", primary_key=True)
    line = text("The train's line.", nullable=True)
    station = text("Where it takes place.", nullable=True)
    station_name = text("Full name of the station, where known.", nullable=True)
    kind = text("`arrival`, `departure` or `pass`, or what a ready graph calls it.", nullable=True)
    planned_s = number("Planned time within the period.")
    cycle_time_s = number("Largest cycle time among the events that it can delay and be delayed by.", min=0)
    recovery_s = number("Largest delay that does not come back to this event. Empty on no circuit.", min=0)
    buffer_s = number("Least slack of the activities that start here: the largest delay that reaches no other event.")
    standing_delay_s = number("Delay in every period, from plans under the minimum. Empty if it keeps growing.", min=0)
    delay_s = dy.List(dy.Float64(), nullable=True, description="Measured delay at 10, 20, ... 90%.")
    punctual = flag("Whether the median delay is under 1 min, and 90% under 3 min.", nullable=True)


class Activities(Table):
    """One run, dwell, turn, crossing, headway or held connection: the least time from one event to another."""

    activity = count("Its number, from 0.", primary_key=True)
    kind = text("`run`, `dwell`, `turn`, `crossing`, `headway` or `connection`, or what a ready graph calls it.")
    label = text("What and where it is, in station names.")
    from_event = text("The event that is waited for.")
    to_event = text("The event that waits.")
    periods = count("Periods from the first to the second.")
    planned_s = number("Planned duration; negative where the plan has a conflict.")
    minimum_s = number("Minimum duration.", nullable=False, min=0)
    median_s = number("Measured median.", min=0)
    basis = _basis()
    pairing = choice(
        "For a turn, how it is known which departure the stock works: from network.toml or the Netzgrafik, the feed's "
        "blocks, the measured vehicles, or by assuming that the line turns on itself.",
        PAIRINGS,
        nullable=True,
    )
    slack_s = number("Planned less minimum; negative where it is planned under its minimum.")
    saving_s = number("Its part of the smallest total saving that brings every circuit to the target.", min=0)


class DelaySpread(Table):
    """One event that a single given delay makes late, in order of time. The first row is that delay."""

    event = text("As in `events`.")
    line = text("As in `events`.", nullable=True)
    station = text("As in `events`.", nullable=True)
    period = count("Periods after that of the first delay.")
    after_s = number("Its planned time less that of the first delay.", nullable=False)
    delay_s = number("Its delay, on top of any standing delay.", nullable=False, min=0)
    activity = count("The activity that passed the delay on, as in `activities`.", nullable=True)


class Timetable(Table):
    """One arrival, departure or passage of a train, with the process that ends at it."""

    train = text("The train; empty in a file of one.", nullable=True)
    point = text("Station or junction.")
    point_name = text("Full name of the station, where the timetable gives one.", nullable=True)
    event = choice("What the train does.", TRAIN_EVENTS)
    bottleneck = flag("Whether the point lies in the bottleneck.")
    base_s = number("Time in the base timetable, where there is one.")
    working_s = number("Time in the working timetable.", nullable=False)
    minimum_s = number("Minimum of the process that ends here.", min=0)
    median_s = number("Its measured median.", min=0)
    basis = _basis(nullable=True)
    base_slack_s = number("The process's time in the base timetable, less its minimum.")
    slack_s = number("Its time in the working timetable, less its minimum.")
    public_s = number("Published time, by the chosen rule. Empty where nothing is published.")
    pragmatic_s = number("Published time by the pragmatic rule.")
    window_s = number("Published time by the window rule: the latest arrival, or the earliest departure.")
    spread = choice("Whether the delays behind the window were measured.", ("measured", "assumed"))
    punctuality = number("Share of arrivals to expect within the threshold of `public_s`.", min=0, max=1)
    punctuality_given_up = number("That share by the window rule, less that by the pragmatic rule.")


class PublicJourneys(Table):
    """One journey on one train, against the base timetable, or else against publishing the working times."""

    train = text("As in `timetable`.", nullable=True)
    origin = text("Where it begins.")
    destination = text("Where it ends.")
    before_s = number("Published journey time before.", nullable=False)
    journey_s = number("Published journey time now.", nullable=False)
    change_s = number("Now less before.", nullable=False)
    margin_s = number("Published journey time less the minimum times.", nullable=False)
    punctuality_change = number("By the rule of thumb that ties punctuality to margin, as a share of the trains.")
    demand_change = number("First valuation: passengers won by punctuality less those lost by time, as a share.")
    felt_gain_s = number("Second valuation: delay avoided, weighted, less the longer published time.")


class PublicConnections(Table):
    """One change between two trains that the working timetable seems to offer."""

    point = text("The station.")
    from_train = text("The feeder.")
    to_train = text("The train that goes on.")
    arrival_s = number("The feeder's latest arrival.", nullable=False)
    departure_s = number(
        "The other's earliest departure, counted on where it falls in the next period.", nullable=False
    )
    working_gap_s = number("Time between them in the working timetable.", nullable=False)
    spare_s = number("Earliest departure less latest arrival and the time to change.", nullable=False)
    promised = flag("Whether there is time enough.")
