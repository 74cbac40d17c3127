"""The stability of a periodic timetable, and its public version. Times are seconds after the start of the period."""

import dataframely as dy
import polars as pl

from railcoast.pipeline.tables.base import Table, choice, count, date, flag, number, text

VERDICTS = ("deadlock", "unstable", "critical", "stable", "incomplete")
PAIRINGS = ("stated", "block", "measured", "assumed")
BASES = ("measured", "given", "assumed")
TRAIN_EVENTS = ("arrival", "departure", "pass")


def _basis(**options: bool) -> dy.Column:
    return choice("Whether `minimum_s` is a measured 10th percentile, from the input, or a default.", BASES, **options)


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
    lines = text("The lines that the circuit uses. Empty where the network names none.", nullable=True)
    links = text("The circuit's turns, crossings, headways and connections, with their stations.", nullable=True)
    events = dy.List(dy.String(), description="The circuit's events in order, by their names in `events`.")
    activities = dy.List(
        dy.Int64(), description="For each event, the number in `activities` of the activity that starts there."
    )
    periods = count("Number of timetable periods that one round of the circuit takes.")
    cycle_time_s = number("Sum of the circuit's minimum times divided by `periods`, in s. Empty for a deadlock.", min=0)
    median_cycle_time_s = number(
        "Cycle time with the median of each measured time, in s. Empty if none is measured.", min=0
    )
    measured_share = number("Share of the circuit's minimum time that is measured, from 0 to 1.", min=0)
    slack_s = number("The timetable's period less `cycle_time_s`, in s.")
    slack_share = number("`slack_s` as a share of the timetable's period.")
    verdict = choice(
        "`unstable` without slack, `critical` under `target_slack`, and `incomplete` in place of `stable` for a "
        "network that lacks its turns or headways.",
        VERDICTS,
    )
    needed_saving_s = number("Time to save on one round of the circuit for it to reach `target_slack`, in s.", min=0)

    @dy.rule()
    def deadlock_spans_no_period(cls) -> pl.Expr:
        return (pl.col("verdict") == "deadlock") == (pl.col("periods") == 0)


class Events(Table):
    """One arrival or departure of the periodic timetable."""

    event = text("The event's name, such as `S to Cedar: Birch dep 15:00`.", primary_key=True)
    line = text("The train's line.", nullable=True)
    station = text("Code of the station where the event takes place.", nullable=True)
    station_name = text("Full name of the station, where known.", nullable=True)
    kind = text("`arrival`, `departure` or `pass`, or what a ready graph calls it.", nullable=True)
    planned_s = number("Planned time, in s after the start of the period.")
    cycle_time_s = number("Largest cycle time among the events that this one can delay and be delayed by, in s.", min=0)
    recovery_s = number("Largest delay that does not come back to this event, in s. Empty on no circuit.", min=0)
    buffer_s = number("Largest delay of this event that makes no other event late, in s.")
    standing_delay_s = number(
        "Delay in every period, caused by times planned under their minimum, in s. Empty if it keeps growing.", min=0
    )
    delay_s = dy.List(
        dy.Float64(), nullable=True, description="Measured delay at the 10th, 20th, ... 90th percentile, in s."
    )
    punctual = flag(
        "Whether the measured median delay is under 1 min, and the 90th percentile under 3 min.", nullable=True
    )


class Activities(Table):
    """One run, dwell, turn, crossing, headway or held connection: the least time from one event to another."""

    activity = count("The activity's number, from 0.", primary_key=True)
    kind = text("`run`, `dwell`, `turn`, `crossing`, `headway` or `connection`, or what a ready graph calls it.")
    label = text("The activity's kind, place and line, for reading.")
    from_event = text("The event that is waited for.")
    to_event = text("The event that waits.")
    periods = count("Number of period starts between `from_event` and `to_event`.")
    planned_s = number("Planned duration, in s. Negative where the plan has a conflict.")
    minimum_s = number("Minimum duration, in s.", nullable=False, min=0)
    median_s = number("Measured median duration, in s.", min=0)
    basis = _basis()
    pairing = choice(
        "For a turn, how it is known which departure the stock works: from network.toml or the Netzgrafik, the feed's "
        "blocks, the measured vehicles, or by assuming that the line turns on itself.",
        PAIRINGS,
        nullable=True,
    )
    slack_s = number("`planned_s` less `minimum_s`, in s. Negative where the plan is too tight.")
    saving_s = number(
        "This activity's part of the smallest saving that gives every circuit `target_slack`, in s.", min=0
    )


class DelaySpread(Table):
    """One event that a single given delay makes late, in order of time. The first row is that delay."""

    event = text("The delayed event, by its name in `events`.")
    line = text("The line of the delayed train.", nullable=True)
    station = text("Code of the station where the event takes place.", nullable=True)
    period = count("Number of periods after that of the first delay.")
    after_s = number("Planned time of the event less that of the first delayed event, in s.", nullable=False)
    delay_s = number("The event's delay on top of any standing delay, in s.", nullable=False, min=0)
    activity = count("Number in `activities` of the activity that passed the delay on.", nullable=True)


class Timetable(Table):
    """One arrival, departure or passage of a train, with the process that ends at it."""

    train = text("The train's name. Empty for a file with one unnamed train.", nullable=True)
    point = text("Code of the station or junction.")
    point_name = text("Full name of the station, where the timetable gives one.", nullable=True)
    event = choice("What the train does.", TRAIN_EVENTS)
    bottleneck = flag("Whether the point lies in the bottleneck.")
    base_s = number("Time in the base timetable, in s after the start of the period. Empty without one.")
    working_s = number("Time in the working timetable, in s after the start of the period.", nullable=False)
    minimum_s = number("Minimum time of the run or dwell that ends at this event, in s.", min=0)
    median_s = number("Measured median time of the run or dwell that ends at this event, in s.", min=0)
    basis = _basis(nullable=True)
    base_slack_s = number("Time of the run or dwell in the base timetable less `minimum_s`, in s.")
    slack_s = number("Time of the run or dwell in the working timetable less `minimum_s`, in s.")
    public_s = number("Time to publish by the chosen rule, in s after the start of the period. Empty in passing.")
    pragmatic_s = number("Time to publish by the pragmatic rule, in s after the start of the period.")
    window_s = number("Latest arrival or earliest departure by the window rule, in s after the start of the period.")
    spread = choice(
        "Whether the event's delays are measured, or taken from the default window.", ("measured", "assumed")
    )
    punctuality = number("Expected share of arrivals within `threshold_s` of `public_s`, from 0 to 1.", min=0, max=1)
    punctuality_given_up = number(
        "Expected share of punctual arrivals by the window rule less that by the pragmatic rule."
    )


class PublicJourneys(Table):
    """One journey on one train, against the base timetable, or else against publishing the working times."""

    train = text("The train, by its name in `timetable`.", nullable=True)
    origin = text("Station where the journey begins.")
    destination = text("Station where the journey ends.")
    before_s = number(
        "Journey time if the base times, or else the working times, were published, in s.", nullable=False
    )
    journey_s = number("Journey time between the times in `public_s`, in s.", nullable=False)
    change_s = number("`journey_s` less `before_s`, in s.", nullable=False)
    margin_s = number("`journey_s` less the sum of the journey's minimum times, in s.", nullable=False)
    punctuality_change = number("Change in the share of punctual trains, by the rule of thumb `margin_per_point_s`.")
    demand_change = number("Share of passengers won by punctuality, less the share lost by a longer journey.")
    felt_gain_s = number("Delay avoided times `delay_weight`, less the longer published journey, in s.")


class PublicConnections(Table):
    """One change between two trains that the working timetable seems to offer."""

    point = text("Code of the station where passengers change.")
    from_train = text("The arriving train.")
    to_train = text("The departing train.")
    arrival_s = number("Latest arrival of `from_train`, in s after the start of the period.", nullable=False)
    departure_s = number(
        "Earliest departure of `to_train`, in s after the start of the period of `arrival_s`.", nullable=False
    )
    working_gap_s = number("Time from the arrival to the departure in the working timetable, in s.", nullable=False)
    spare_s = number("`departure_s` less `arrival_s` and the time needed to change, in s.", nullable=False)
    promised = flag("Whether `spare_s` is 0 or more, so that the connection can be promised.")
