"""What must hold for every corridor, tried on generated ones with branches and one to four tracks."""

import random
from collections import Counter
from itertools import combinations

import networkx as nx
import pytest

from tests.timetable.contingency.corridors import line, plan, rows, timetable

TURN_MIN = {"sprinter": 6, "intercity": 8, "international": 8}


def generated(seed):
    pick = random.Random(seed)
    names = [f"S{number}" for number in range(pick.randint(3, 8))]
    graph = nx.Graph((name, pick.choice(names[:index][-2:])) for index, name in enumerate(names) if index)
    roles = ("", "", "intercity", "intercity", "sprinter", "turning", "halt")
    lines, passengers = [], ["line,origin,destination,per_train"]
    for number in range(pick.randint(1, 4)):
        kind = pick.choice(("sprinter", "sprinter", "intercity", "intercity", "international", "freight"))
        first, *between, last = nx.shortest_path(graph, *pick.sample(names, 2))
        stops = [first, *(name for name in between if kind == "sprinter" or pick.random() < 0.6), last]
        times = pick.randrange(60), pick.randrange(60), pick.choice((15, 30, 30, 60)), pick.choice((2, 3.5, 6, 11))
        lines.append(line(f"{kind}-{number}", kind, " ".join(stops), *times))
        if kind != "freight":
            passengers += [f"{kind}-{number},{a},{b},{pick.randrange(200)}" for a, b in combinations(stops, 2)]
    stations = [f"{name},{pick.choice(roles)},{pick.randint(1, 5)},{pick.choice(('yes', 'no'))}" for name in names]
    tracks = [f"{a},{b},{pick.choice((1, 2, 2, 2, 3, 4))},{pick.randint(0, 3)},2" for a, b in graph.edges]
    return {
        "toml": f'centre = "{pick.choice(names)}"\n[crush_load]\nintercity = 900\nsprinter = 400',
        "stations": "\n".join(["station,role,platforms,freight_junction", *stations]),
        "tracks": "\n".join(["origin,destination,tracks,full_per_year,partial_per_year", *tracks]),
        "lines": timetable(*lines),
        "passengers": "\n".join(passengers),
        "network": f"origin,destination,minutes\n{names[0]},Round,20\nRound,{names[-1]},15",
        "layout": f"station,towards,reversing_sidings\nS1,S0,{pick.randint(0, 2)}",
    }


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_keeps_the_manuals_rules(tmp_path, seed):
    files = generated(seed)
    outcome = plan(tmp_path, **files)

    turns = outcome["turns"].to_dicts()
    for turn in turns:
        kind = turn["arriving_line"].split("-")[0]
        assert turn["leaving_line"].startswith(kind)
        assert turn["turn_min"] - turn["wait_min"] >= TURN_MIN[kind] + 4 * turn["by_siding"] - 1e-3
        assert turn["wait_min"] <= 5 and turn["late_min"] <= 15
    running = Counter()
    for *key, trains in rows(outcome, "services", "scenario destination line trains_per_hour", action="turns"):
        running[*key] += trains
    for end in ("arriving_line", "leaving_line"):
        assert Counter((turn["scenario"], turn["station"], turn[end]) for turn in turns) == running

    stays = rows(outcome, "platform_occupation", "scenario station track start_min length_min")
    for (*one, start, length), (*other, later, its_length) in combinations(stays, 2):
        if one == other:
            assert length <= (later - start) % 60 + 1e-3 and its_length <= (start - later) % 60 + 1e-3

    hourly = {f"{row[0]}": 60 / float(row[2]) for row in (text.split(",") for text in files["lines"].split("\n")[1:])}
    per_train = {(n, *sorted(ends)): int(p) for n, *ends, p in (t.split(",") for t in files["passengers"].split()[1:])}
    held_up = Counter()
    for *key, number in rows(outcome, "passenger_delays", "scenario line origin destination passengers_per_hour"):
        held_up[*key] += number
    for (_, name, *ends), number in held_up.items():
        assert number <= per_train[name, *sorted(ends)] * hourly[name] + 1e-6, "a passenger is counted twice"
