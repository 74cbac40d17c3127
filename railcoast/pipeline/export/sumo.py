"""SUMO: a vehicle type for each train, a network for each route, and a configuration that runs one on the other.

The attributes are those that SUMO's rail model reads (`MSCFModel_Rail.cpp`). Mass is in kg, and forces are in kN.
"""

import re
from collections.abc import Iterable
from itertools import pairwise
from xml.sax.saxutils import quoteattr

import numpy as np

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.export.names import distinct, one_line
from railcoast.pipeline.export.network import Network, for_each_route
from railcoast.pipeline.export.routes import ExportedRoute
from railcoast.pipeline.export.text import WRITTEN_BY, Files, formatted
from railcoast.pipeline.export.trains import ExportedTrain
from railcoast.pipeline.simulate.batch import drive, drivers, every_node
from railcoast.pipeline.simulate.grid import BrakingRules, discretise
from railcoast.pipeline.simulate.motion import BRAKE
from railcoast.pipeline.simulate.track import Track
from railcoast.pipeline.simulate.train import Train
from railcoast.pipeline.workers import Workers

NETWORK_VERSION = "1.20"
STEP_S = 0.1
"""With SUMO's default of 1 s, a run of two minutes can be over 1% off."""
HEADROOM_MS = 0.01
"""At `maxSpeed`, SUMO holds a train's speed on any climb. The driver's wish stays this much below it."""
HALTING_MS = 0.1
"""SUMO stops a train from this speed in one step, and warns unless `emergencyDecel` allows for it."""
KN_PER_N = 0.001
CELL_M = 50.0
"""Of the run that finds where a train brakes. Published tracks have a point about this often."""


def files(network: Network, workers: Workers) -> Files:
    if not network.trains:
        return
    type_ids = dict(zip(network.trains, distinct(_id(one.stem) for one in network.trains.values()), strict=True))
    for name, train in network.trains.items():
        yield f"{train.stem}.type.xml", _document("additional", train.sources, [_vehicle_type(train, type_ids[name])])

    edges = {}
    for route, (own_edges, net) in zip(network.routes, for_each_route(network, workers, _edges_and_net), strict=True):
        edges[route.name] = own_edges
        yield f"{route.stem}.net.xml", net

    pairs = [(route, train) for route in network.routes for train in network.trains_on(route)]
    stems = distinct(f"{route.stem}.{train.stem}" for route, train in pairs)
    for (route, train), stem in zip(pairs, stems, strict=True):
        about = [f"One run from rest to rest. See {train.stem}.type.xml and {route.stem}.net.xml for the sources."]
        run = _run(train, type_ids[train.train.name], edges[route.name])
        yield f"{stem}.rou.xml", _document("routes", about, run)
        yield f"{stem}.sumocfg", _document("configuration", about, _options(route, train, stem))


def _vehicle_type(exported: ExportedTrain, type_id: str) -> str:
    train = exported.train
    speed_ms, effort_n = exported.effort_curve()
    attributes = {
        "id": type_id,
        "vClass": "rail",
        "carFollowModel": "Rail",
        "trainType": "custom",
        "length": f"{train.length_m:g}",
        "mass": f"{train.mass_kg:.0f}",
        "massFactor": f"{train.rotating:g}",
        "decel": f"{train.braking_ms2:g}",
        "emergencyDecel": f"{train.braking_ms2 + HALTING_MS / STEP_S:g}",
        "maxSpeed": f"{exported.top_speed_ms + HEADROOM_MS:.3f}",
        "desiredMaxSpeed": f"{exported.top_speed_ms:.3f}",
        "speedFactor": "1",
        "speedDev": "0",
        "resCoef_constant": f"{train.a_n * KN_PER_N:.6g}",
        "resCoef_linear": f"{train.b_n_per_ms * KN_PER_N:.6g}",
        "resCoef_quadratic": f"{train.c_n_per_ms2 * KN_PER_N:.6g}",
        "speedTable": formatted("%.3f ", speed_ms).strip(),
        "tractionTable": formatted("%.3f ", effort_n * KN_PER_N).strip(),
    }
    return "<vType" + "".join(f"\n        {name}={quoteattr(value)}" for name, value in attributes.items()) + "/>"


def _edges_and_net(network: Network, route: ExportedRoute) -> tuple[list[str], str]:
    """The ids of the route's edges, and the text of its network file."""
    start_m, limit_ms = network.limits(route)
    edges = [f"{_id(route.stem)}_{number}" for number in range(len(start_m))]
    height_m, levelled = _heights(route, [one.train for one in network.trains_on(route)])
    elements = _net(route.track, height_m, edges, start_m, limit_ms)
    return edges, _document("net", (*route.sources, *levelled), elements, NETWORK_VERSION)


def _heights(route: ExportedRoute, trains: list[Train]) -> tuple[Floats, list[str]]:
    """The height of each point of the track, made level where the fastest run brakes on a fall. Also says where.

    SUMO plans to brake at `decel`, but takes the pull of a fall off that rate, and so overruns the stop or the limit.
    railcoast's trains keep their rate on any slope, so the fall has no effect on their running time there.
    """
    position_m, height_m = route.track.position_m, route.height_with_curves_m
    rise_m = np.diff(height_m)
    if (rise_m >= 0).all():
        return height_m, []
    quickest = max(trains, key=lambda train: train.max_power_w / train.mass_kg)  # it starts braking first
    grid = discretise(route.track, quickest, step_m=CELL_M)
    fastest = drive(grid, quickest, drivers(1, quickest), None, every_node(grid))
    braked_m = np.append(0.0, np.cumsum(np.diff(grid.position_m) * (fastest.phase[0, :-1] == BRAKE)))

    # A piece of track lies under the train until the head is a train's length past its end.
    tail_clear_m = position_m[1:] + max(train.length_m for train in trains)
    braking = np.interp(tail_clear_m, grid.position_m, braked_m) > np.interp(position_m[:-1], grid.position_m, braked_m)
    removed_m = np.where(braking, np.maximum(-rise_m, 0.0), 0.0)
    if not removed_m.any():
        return height_m, []
    levelled = f"Where the train brakes, {removed_m.sum():.2f} m of fall is left out, or SUMO would brake too late."
    return height_m + np.append(0.0, np.cumsum(removed_m)), [levelled]


def _net(track: Track, height_m: Floats, edges: list[str], start_m: Floats, limit_ms: Floats) -> list[str]:
    """A chain of edges, one for each speed limit. Ids and numbers need no escaping."""
    ends_m = np.append(start_m, track.length_m)
    position_m = np.union1d(track.position_m.round(1), ends_m.round(1))
    x, y = _plan(track, position_m)
    z = np.interp(position_m, track.position_m, height_m)
    ends = np.searchsorted(position_m, ends_m.round(1))
    junctions = [f"{edge}_start" for edge in edges] + [f"{edges[-1]}_end"]

    boundary = f"{x.min():.2f},{y.min():.2f},{x.max():.2f},{y.max():.2f}"
    elements = [f'<location netOffset="0,0" convBoundary="{boundary}" origBoundary="{boundary}" projParameter="!"/>']
    for number, edge in enumerate(edges):
        own = slice(ends[number], ends[number + 1] + 1)
        shape = formatted("%.2f,%.2f,%.3f ", x[own], y[own], z[own]).strip()
        length_m = ends_m[number + 1] - ends_m[number]
        lane = f'id="{edge}_0" index="0" allow="rail" speed="{limit_ms[number]:.3f}" length="{length_m:.2f}"'
        elements += [
            f'<edge id="{edge}" from="{junctions[number]}" to="{junctions[number + 1]}" spreadType="center">',
            f'    <lane {lane} shape="{shape}"/>',
            "</edge>",
        ]
    for number, (junction, point) in enumerate(zip(junctions, ends, strict=True)):
        kind = "unregulated" if 0 < number < len(edges) else "dead_end"
        place = f'x="{x[point]:.2f}" y="{y[point]:.2f}" z="{z[point]:.3f}"'
        incoming = f"{edges[number - 1]}_0" if number else ""
        elements.append(f'<junction id="{junction}" type="{kind}" {place} incLanes="{incoming}" intLanes=""/>')
    for before, after in pairwise(edges):
        elements.append(f'<connection from="{before}" to="{after}" fromLane="0" toLane="0" dir="s" state="M"/>')
    return elements


def _plan(track: Track, position_m: Floats) -> tuple[Floats, Floats]:
    """Metres east and north of the origin.

    SUMO takes the slope from this geometry, so each step has the track's heading and exactly its stated length.
    """
    lat = np.interp(position_m, track.position_m, np.radians(track.lat))
    lon = np.interp(position_m, track.position_m, np.unwrap(np.radians(track.lon)))
    heading = np.arctan2(np.diff(lat), np.diff(lon) * np.cos(lat[1:]))
    step_m = np.diff(position_m)
    east_m = np.cumsum(step_m * np.cos(heading))
    north_m = np.cumsum(step_m * np.sin(heading))
    return np.append(0.0, east_m), np.append(0.0, north_m)


def _run(train: ExportedTrain, type_id: str, edges: list[str]) -> list[str]:
    """The run ends with a stop, whose duration stands in for the jerk that SUMO lacks.

    The force ramps up at the start and down at the end. Each ramp costs half its duration.
    """
    ramps_s = (train.starting_ms2 + train.train.braking_ms2) / BrakingRules().jerk_ms3
    return [
        f'<vehicle id="{type_id}" type="{type_id}" depart="0" departPos="0" departSpeed="0">',
        f'    <route edges="{" ".join(edges)}"/>',
        f'    <stop lane="{edges[-1]}_0" duration="{ramps_s / 2:.1f}"/>',
        "</vehicle>",
    ]


def _options(route: ExportedRoute, train: ExportedTrain, stem: str) -> list[str]:
    options = {
        "net-file": f"{route.stem}.net.xml",
        "additional-files": f"{train.stem}.type.xml",
        "route-files": f"{stem}.rou.xml",
        "tripinfo-output": f"{stem}.tripinfo.xml",
        "step-length": str(STEP_S),
        # The track has no signals, so it is one block.
        "railsignal.max-block-length": f"{route.track.length_m + 1:.0f}",
        "duration-log.statistics": "true",
        "no-step-log": "true",
    }
    return [f"<{name} value={quoteattr(value)}/>" for name, value in options.items()]


def _document(root: str, sources: Iterable[str], elements: list[str], version: str = "") -> str:
    comment = "\n     ".join(one_line(sentence) for sentence in (WRITTEN_BY, *sources))
    comment = re.sub("-(?=-)", "- ", comment)  # XML allows no double hyphen in a comment
    opening = f'<{root} version="{version}">' if version else f"<{root}>"
    body = "".join(f"    {element}\n" for element in elements)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<!-- {comment} -->\n{opening}\n{body}</{root}>\n'


def _id(stem: str) -> str:
    """SUMO refuses spaces and most signs in an id."""
    return re.sub(r"[^\w.-]", "_", stem)
