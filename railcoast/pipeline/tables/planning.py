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
    station = text("The node.", primary_key=True)
    value = number("The sum of the five scores, or the value that was given.", nullable=False)
    directions_score = number("20·(R − 1)/(Rmax − 1), or as given.")
    interval_score = number("⅔·W and at most 20, or as given.")
    transfers_score = number("20·T/Tmax, or as given.")
    line_load_score = number("A fifth of the load of the adjoining lines, or as given.")
    yard_load_score = number("A fifth of the load of the station's tracks, or as given.")
    directions = number("R: directions that lead to another node.")
    interval_min = number("W: an hour divided by the mean frequency of those directions.")
    transfers = number("T: passengers who change trains.")
    line_load_percent = number("Mean load of the adjoining lines.")
    yard_load_percent = number("Load of the station's tracks.")
    top_five = count("Criteria for which fewer than five nodes score higher.")
    missing = _names("Criteria without data, which count as 0.")


class Corridors(Table):
    """One corridor, in the order in which to design them."""

    rank = count("Place in the order. Of equal values, the one that was listed first goes first.", primary_key=True)
    corridor = text("Its name.")
    value = number("The sum of the values of its nodes.", nullable=False)
    stations = _names("Its nodes, in running order.")
    meets = _names("Its nodes that an earlier corridor has too.")
    loop_corridors = _names("The corridors of a loop that this one closes; empty if it closes none.")
    loop_stations = _names("The corners of that loop.")
    best_rank = count("Best rank with any one criterion left out or doubled.")
    worst_rank = count("Worst rank with any one criterion left out or doubled.")
    same_rank_share = number("Share of random weightings that give it the same rank.")


class CorridorMeetings(Table):
    """One node at which a corridor meets one that is designed before it."""

    corridor = text("The later corridor.", primary_key=True)
    earlier = text("The earlier corridor.", primary_key=True)
    station = text("The node that they share.", primary_key=True)


class CorridorWeightings(Table):
    """One corridor with one criterion left out or doubled."""

    weighting = text("The change, such as `without transfers`.", primary_key=True)
    corridor = text("The corridor.", primary_key=True)
    value = number("Its value under these weights.")
    rank = count("Its rank under these weights.")


class DecouplingPoints(Table):
    """One station of the corridor, with its role in a disruption."""

    station = text("The station.", primary_key=True)
    role = choice("Trains turn at the first three.", ROLES)
    reason = text("`given`, or why this role is proposed.")
    passengers_per_day = number("Boarding, alighting and changing.")


class Scenarios(Table):
    """One blockage to plan for."""

    scenario = text("Its name.", primary_key=True)
    kind = choice("All tracks, one track or tunnel tube, or one platform.", ("full", "partial", "platform"))
    section = _section()
    cases = count("The tracks or platforms that can be the blocked one; the plan is the same for each.")
    per_year = number("How often it happens.")
    duration_min = number("How long it lasts.")
    source = choice("Of the frequency.", ("given", "log", "unknown"))
    trains_per_hour = count("Passenger trains each way on the section in the regular service.", nullable=True)
    passing_per_hour = count("Of those, the ones that still pass.", nullable=True)
    delay_hours = number("Passenger delay of one such blockage under the plan, with the cap of the costs and benefits.")


class Services(Table):
    """One line, or one part of it, in one scenario."""

    scenario = _scenario()
    line = text("The line.")
    kind = choice("Its kind.", TRAIN_KINDS)
    action = choice("What its trains do.", ("runs", "turns", "cancelled", "diverted", "held"))
    origin = text("One end of the part.")
    destination = text("The other end: where the trains turn, if they do.")
    trains_per_hour = count("Each way; for diverted and held trains, in this direction.")
    planned_per_hour = count("In the regular service.")
    extra_min = number("Extra time of a diversion, or the most that a train leaves late.")
    note = text("The way round, or why there is none.")


class Detours(Table):
    """The quickest way round a full blockage between two intercity stops."""

    scenario = _scenario()
    origin = text("From.")
    destination = text("To.")
    direct_min = number("By the quickest regular train.")
    detour_min = number("With the time for each change; empty without a way round.")
    extra_min = number("The difference.")
    via = _names("Where passengers change.")
    taken = flag("Whether the extra time is within the norm.")


class Capacity(Table):
    """One line on one side of a full blockage, at one frequency."""

    scenario = _scenario()
    line = text("The line.")
    origin = text("Where it comes from.")
    station = text("Where it turns.")
    trains_per_hour = count("The frequency tested.")
    passengers_per_hour = number("On the busiest leg and direction, without those who take a detour.")
    crush_load = count("Passengers that one train can hold.")
    occupancy = number("Passengers over crush load; 1 is full.")
    needed = flag("Whether this is the frequency that the line needs.")


class Turns(Table):
    """One train that turns short of a blockage, every hour."""

    scenario = _scenario()
    station = text("Where it turns.")
    towards = text("The neighbour that it comes from and returns to.")
    arriving_line = text("Its line on arrival.")
    leaving_line = text("Its line on departure.")
    arrival_min = number("Planned minute of arrival.")
    departure_min = number("Minute of departure.")
    turn_min = number("The time between the two.")
    wait_min = number("Of that time, what it waits outside for a departing train.")
    late_min = number("How much later than planned it leaves.")
    by_siding = flag("Whether it turns in a reversing siding.")


class TurningTracks(Table):
    """The tracks needed at one side of a station in one scenario, by both approaches."""

    scenario = _scenario()
    station = text("Where trains turn.")
    towards = text("The neighbour that they come from.")
    standard_turns = count("Turns in an hour if no line is thinned out.")
    standard_tracks = count("Tracks for those, by count.")
    standard_approach_min = number("Minutes of the hour in which they hold the shared approach.")
    turns = count("Turns in an hour in the plan.")
    tracks = count("Platform tracks for those, by the hourly pattern.")
    crossovers = count("Crossovers needed at this side, black ones included.")


class PlatformOccupation(Table):
    """One train on one track of a station where a scenario has trains turn."""

    scenario = _scenario()
    station = text("The station.")
    track = text("A platform track or a reversing siding. The numbers are not the station's own.")
    line = text("The line, or the two lines of a turn.")
    activity = choice("What it does there.", ("turn", "regular turn", "stop", "pass"))
    start_min = number("Minute of arrival.")
    length_min = number("Time on the track.")


class PassengerDelays(Table):
    """The passengers of one line between two stops who are held up in the same way."""

    scenario = _scenario()
    line = text("The line that they meant to take.")
    origin = text("From.")
    destination = text("To.")
    outcome = choice("What they do.", ("detour", "later train", "waits"))
    passengers_per_hour = number("How many.")
    delay_min = number("Their mean delay, without a cap.")


class Infrastructure(Table):
    """One functional requirement beyond the black infrastructure."""

    station = text("Where.")
    colour = choice("For full blockages, partial ones, or platforms and sidings.", ("yellow", "red", "blue"))
    requirement = text("What must be possible.")
    switches = count("Switches added: two for a crossover, one for a siding.")
    scenarios = _names("The scenarios that need it.")


class Feasibility(Table):
    """One check of one scenario, or of the corridor as a whole."""

    scenario = text("The blockage, or `late trains` or `freight sidings`.")
    check = text("What is checked.")
    subject = text("The station, line or section checked.")
    value = number("What the plan gives; empty for lack of input.")
    limit = choice("Which way the norm works.", ("at most", "at least"))
    norm = number("The norm.")
    unit = text("Of value and norm.")
    verdict = choice("The outcome.", ("pass", "fail", "unknown"))


class CostBenefit(Table):
    """One variant of the infrastructure, by one method, in one case. Money is per year and empty without prices."""

    variant = choice("The infrastructure.", VARIANTS, primary_key=True)
    method = choice("§7.2 or §7.1 of the manual.", ("detailed", "rule of thumb"), primary_key=True)
    case = choice("The sensitivity case is the second.", ("expected", "fewer blockages"), primary_key=True)
    switches = count("Switches beyond the black.")
    failures_per_year = number("Of those switches.")
    blockages_per_year = number("Full and partial, where the frequency is known.")
    trains_kept_share = number("Share of the blocked lines' train minutes that still run, over a year's blockages.")
    mean_delay_min = number("Of a passenger who is held up, with the cap.")
    delay_hours = number("Passenger delay from blockages in a year.")
    failure_delay_hours = number("Passenger delay from failures of the added switches in a year.")
    benefit = number("Value of the delay avoided, against black.")
    loss = number("Value of the delay from failures.")
    cost = number("Upkeep and replacement.")
    score = number("(benefit − loss) / cost; above 1 the switches pay.")


class BlockageLog(Table):
    """What a disruption log says of one section, or of the whole corridor."""

    section = text("The section, or `whole corridor`.", primary_key=True)
    entries = count("Entries that touch it.")
    other_route = count("Set aside: it leaves out stations in between, so it is on another route.")
    other_cause = count("Set aside: the cause does not block a track.")
    short = count("Set aside: over before a plan would start.")
    overlapping = count("Set aside: the track was already blocked.")
    counted = count("The others, which count as blockages.")
    open_ended = count("Of those counted: without an end, so left out of the mean duration.")
    overlong = count("Of those counted: cut to the longest duration.")
    years = number("From the log's first day to its last.")
    per_year = number("Blockages a year. An entry that spans several sections is shared between them.")
    mean_duration_min = number("Of the counted entries that have an end.")
