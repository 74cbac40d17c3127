"""The tables of design order and contingency. Planners think in minutes, so these do too."""

import dataframely as dy

from railcoast.pipeline.tables.base import Table, choice, count, flag, number, text

ROLES = ("intercity", "sprinter", "turning", "halt", "junction", "boundary")
TRAIN_KINDS = ("freight", "international", "intercity", "sprinter")
"""Passenger trains stand in the order of how often they stop."""
VARIANTS = ("black", "black + yellow", "black + yellow + red")


def _names(description: str) -> dy.Column:
    return dy.List(dy.String(), description=description)


def _scenario() -> dy.Column:
    return text("The blockage, such as `full B–C`.")


def _section() -> dy.Column:
    return text("The stations at either end of the blocked stretch, or the one station.")


class Nodes(Table):
    """One node of the network, from the hardest to design to the easiest."""

    rank = count("1 for the highest value; equal values share a rank.")
    station = text("The station that is the node.", primary_key=True)
    value = number("Sum of the five scores, from 0 to 100, or the value that was given.", nullable=False)
    directions_score = number("20 × (`directions` − 1) / (the largest `directions` − 1), or as given.")
    interval_score = number("Two thirds of `interval_min` and at most 20, or as given.")
    transfers_score = number("20 × `transfers` / the largest `transfers`, or as given.")
    line_load_score = number("A fifth of `line_load_percent`, or as given.")
    yard_load_score = number("A fifth of `yard_load_percent`, or as given.")
    directions = number("Number of directions that lead from the node to another node.")
    interval_min = number("An hour divided by the mean frequency of the node's directions, in min.")
    transfers = number("Passengers who change trains at the node.")
    line_load_percent = number("Mean load of the tracks that lead to the node, in percent.")
    yard_load_percent = number("Load of the station's own tracks, in percent.")
    top_five = count("Number of criteria in which the node is among the five highest, ties included.")
    missing = _names("Criteria without data, which count as 0.")


class Corridors(Table):
    """One corridor, in the order in which to design them."""

    rank = count("Place in the order. Of equal values, the one that was listed first goes first.", primary_key=True)
    corridor = text("The corridor's name.")
    value = number("Sum of the values of the corridor's nodes.", nullable=False)
    stations = _names("The corridor's nodes, in running order.")
    meets = _names("The corridor's nodes that an earlier corridor has too.")
    loop_corridors = _names("The corridors of a loop that this one closes; empty if it closes none.")
    loop_stations = _names("The nodes where the corridors in `loop_corridors` meet.")
    best_rank = count("Best rank with any one criterion left out or doubled.")
    worst_rank = count("Worst rank with any one criterion left out or doubled.")
    same_rank_share = number("Share of the random weightings that give the corridor the same rank, from 0 to 1.")


class CorridorMeetings(Table):
    """One node at which a corridor meets one that is designed before it."""

    corridor = text("The later corridor.", primary_key=True)
    earlier = text("The earlier corridor.", primary_key=True)
    station = text("The node that the two corridors share.", primary_key=True)


class CorridorWeightings(Table):
    """One corridor with one criterion left out or doubled."""

    weighting = text("The change, such as `without transfers`.", primary_key=True)
    corridor = text("The corridor's name.", primary_key=True)
    value = number("The corridor's value under this weighting.")
    rank = count("The corridor's place in the order under this weighting.")


class DecouplingPoints(Table):
    """One station of the corridor, with its role in a disruption."""

    station = text("The station.", primary_key=True)
    role = choice("Trains can turn at an `intercity`, `sprinter` or `turning` station.", ROLES)
    reason = text("`given`, or why the role is proposed.")
    passengers_per_day = number("Passengers a day who board, alight or change at the station.")


class Scenarios(Table):
    """One blockage to plan for."""

    scenario = text("The blockage, such as `full B–C`.", primary_key=True)
    kind = choice(
        "What is blocked: all tracks, one track or tunnel tube, or one platform.", ("full", "partial", "platform")
    )
    section = _section()
    cases = count("Number of tracks or platforms that can be the blocked one. The plan is the same for each.")
    per_year = number("Number of such blockages a year.")
    duration_min = number("Duration of one blockage, in min.")
    source = choice("Where `per_year` comes from.", ("given", "log", "unknown"))
    trains_per_hour = count("Passenger trains an hour each way on the section in the regular service.", nullable=True)
    passing_per_hour = count("Passenger trains an hour each way that still pass the blockage.", nullable=True)
    delay_hours = number("Passenger delay of one blockage in hours, with each passenger's capped at `delay_cap_min`.")


class Services(Table):
    """One line, or one part of it, in one scenario."""

    scenario = _scenario()
    line = text("The line.")
    kind = choice("The line's kind of train.", TRAIN_KINDS)
    action = choice(
        "What the line's trains do during the blockage.", ("runs", "turns", "cancelled", "diverted", "held")
    )
    origin = text("Station at one end of this part of the line.")
    destination = text("Station at the other end of this part, where the trains turn if they do.")
    trains_per_hour = count("Trains an hour each way during the blockage; diverted and held trains count one way.")
    planned_per_hour = count("Trains an hour each way in the regular service.")
    extra_min = number("Extra running time of a diversion, or the most that a train leaves late, in min.")
    note = text("The route of a diversion, or why there is none.")


class Detours(Table):
    """The quickest way round a full blockage between two intercity stops."""

    scenario = _scenario()
    origin = text("Station where the passengers start.")
    destination = text("Station that the passengers travel to.")
    direct_min = number("Journey time by the quickest regular train, in min.")
    detour_min = number("Journey time by the detour with its changes, in min. Empty without a detour.")
    extra_min = number("`detour_min` less `direct_min`, in min.")
    via = _names("The stations where passengers change on the detour.")
    taken = flag("Whether `extra_min` is within the norm, so that passengers take the detour.")


class Capacity(Table):
    """One line on one side of a full blockage, at one frequency."""

    scenario = _scenario()
    line = text("The line.")
    origin = text("Station where the line's trains come from.")
    station = text("Station where the line's trains turn.")
    trains_per_hour = count("The frequency that is tested, in trains an hour each way.")
    passengers_per_hour = number("Passengers an hour on the busiest leg and direction, less those on a detour.")
    crush_load = count("Passengers that one train can hold.")
    occupancy = number("Passengers a train divided by `crush_load`; 1 is full.")
    needed = flag("Whether this is the lowest frequency that carries the passengers.")


class Turns(Table):
    """One train that turns short of a blockage, every hour."""

    scenario = _scenario()
    station = text("Station where the train turns.")
    towards = text("The neighbouring station that the train comes from and returns to.")
    arriving_line = text("The train's line on arrival.")
    leaving_line = text("The train's line on departure.")
    arrival_min = number("Planned arrival, in minutes past the hour.")
    departure_min = number("Departure, in minutes past the hour.")
    turn_min = number("Time from the planned arrival to the departure, in min.")
    wait_min = number("The part of `turn_min` spent outside the station, waiting for a departing train, in min.")
    late_min = number("How much later than planned the train leaves, in min.")
    by_siding = flag("Whether the train turns in a reversing siding.")


class TurningTracks(Table):
    """The tracks needed at one side of a station in one scenario, by both approaches."""

    scenario = _scenario()
    station = text("Station where trains turn.")
    towards = text("The neighbouring station that the turning trains come from.")
    standard_turns = count("Turns an hour if no line's frequency is reduced.")
    standard_tracks = count("Platform tracks that `standard_turns` need, by the standard count of turns a track.")
    standard_approach_min = number("Minutes of the hour in which `standard_turns` occupy the shared approach.")
    turns = count("Turns an hour in the plan.")
    tracks = count("Platform tracks that `turns` need, by the hourly pattern.")
    crossovers = count("Crossovers needed at this side of the station, existing ones included.")


class PlatformOccupation(Table):
    """One train on one track of a station where a scenario has trains turn."""

    scenario = _scenario()
    station = text("The station.")
    track = text("A platform track or a reversing siding. The numbers are not the station's own.")
    line = text("The line, or the two lines of a turn.")
    activity = choice("What the train does on the track.", ("turn", "regular turn", "stop", "pass"))
    start_min = number("Arrival on the track, in minutes past the hour.")
    length_min = number("Time on the track, in min.")


class PassengerDelays(Table):
    """The passengers of one line between two stops who are held up in the same way."""

    scenario = _scenario()
    line = text("The line that the passengers meant to take.")
    origin = text("Station where the passengers start.")
    destination = text("Station that the passengers travel to.")
    outcome = choice("What the passengers do during the blockage.", ("detour", "later train", "waits"))
    passengers_per_hour = number("Number of these passengers an hour.")
    delay_min = number("Mean delay of these passengers without a cap, in min.")


class Infrastructure(Table):
    """One functional requirement beyond today's (black) infrastructure."""

    station = text("Station where the infrastructure is needed.")
    colour = choice(
        "Yellow is for full blockages, red for partial ones, and blue for platforms and sidings.",
        ("yellow", "red", "blue"),
    )
    requirement = text("The train movement that must be possible.")
    switches = count("Switches added: two for a crossover, one for a siding.")
    scenarios = _names("The scenarios that need this infrastructure.")


class Feasibility(Table):
    """One check of one scenario, or of the corridor as a whole."""

    scenario = text("The blockage, or `late trains` or `freight sidings`.")
    check = text("What is checked.")
    subject = text("The station, line or section checked.")
    value = number("The plan's figure, in `unit`. Empty where the input for it is missing.")
    limit = choice("Whether `value` must be at most or at least `norm`.", ("at most", "at least"))
    norm = number("The figure that `value` is compared with, in `unit`.")
    unit = text("The unit of `value` and `norm`.")
    verdict = choice("Whether `value` meets `norm`.", ("pass", "fail", "unknown"))


class CostBenefit(Table):
    """One variant of the infrastructure, by one method, in one case. Money is per year and empty without prices."""

    variant = choice(
        "The infrastructure: today's (black), with that for full (yellow) and partial (red) blockages.",
        VARIANTS,
        primary_key=True,
    )
    method = choice(
        "The method of §7.2 (detailed) or §7.1 (rule of thumb) of ProRail's manual.",
        ("detailed", "rule of thumb"),
        primary_key=True,
    )
    case = choice(
        "The expected number of blockages, or fewer as a test of sensitivity.",
        ("expected", "fewer blockages"),
        primary_key=True,
    )
    switches = count("Switches added to today's layout.")
    failures_per_year = number("Expected failures a year of the added switches.")
    blockages_per_year = number("Full and partial blockages a year, of those whose frequency is known.")
    trains_kept_share = number("Share of the blocked lines' train minutes that still run, over a year's blockages.")
    mean_delay_min = number("Mean delay of a passenger who is held up, capped at `delay_cap_min`, in min.")
    delay_hours = number("Passenger delay from blockages, in hours a year.")
    failure_delay_hours = number("Passenger delay from failures of the added switches, in hours a year.")
    benefit = number("Value of the delay avoided compared with today's layout, in money a year.")
    loss = number("Value of the delay from failures of the added switches, in money a year.")
    cost = number("Upkeep and replacement of the added switches, in money a year.")
    score = number("(benefit − loss) / cost; above 1 the switches pay.")


class BlockageLog(Table):
    """What a disruption log says of one section, or of the whole corridor."""

    section = text("The section, or `whole corridor`.", primary_key=True)
    entries = count("Entries of the log that concern the section.")
    other_route = count("Entries set aside because they leave out stations in between, and so are on another route.")
    other_cause = count("Entries set aside because their cause does not block a track.")
    short = count("Entries set aside because they ended before a plan would start.")
    overlapping = count("Entries set aside because the track was already blocked.")
    counted = count("Entries that count as blockages.")
    open_ended = count("Counted entries without an end, which are left out of `mean_duration_min`.")
    overlong = count("Counted entries whose duration is cut to `log.longest_min`.")
    years = number("The time that the log covers, in years.")
    per_year = number("Blockages a year. An entry that spans several sections is shared between them.")
    mean_duration_min = number("Mean duration of the counted entries that have an end, in min.")
