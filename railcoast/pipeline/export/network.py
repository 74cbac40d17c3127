"""All that is exported: the trains, the routes, and which train runs where."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.export.routes import ExportedRoute, read_routes
from railcoast.pipeline.export.trains import ExportedTrain, read_trains
from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.workers import Result, Workers

USUAL_LIMIT_MS = 160 * MS_PER_KMH
"""Stands in for the highest speed limit where no route has one."""
ROUTES_A_UNIT = 25
"""Every unit is sent with all the trains, so routes go in groups. The size is chosen, not measured."""


@dataclass(frozen=True)
class Network:
    trains: dict[str, ExportedTrain]
    routes: list[ExportedRoute]
    warnings: list[str]
    """What was left out, and which trains have no measured resistance."""

    def parts(self, most_routes: int) -> list["Network"]:
        """Consecutive routes together, each part with all the trains."""
        firsts = range(0, len(self.routes), most_routes)
        return [Network(self.trains, self.routes[first : first + most_routes], []) for first in firsts]

    def trains_on(self, route: ExportedRoute) -> list[ExportedTrain]:
        """Those that ran on the route, the commonest first. Every train, if none is known to have."""
        seen = [self.trains[name] for name in route.consists if name in self.trains]
        return seen or list(self.trains.values())

    def limits(self, route: ExportedRoute) -> tuple[Floats, Floats]:
        """As `ExportedRoute.limits`, for the commonest train."""
        trains = self.trains_on(route)
        return route.limits(trains[0].train.length_m if trains else 0.0)


def read_network(inputs: Inputs) -> Network:
    routes, route_warnings = read_routes(inputs)
    highest_limit_ms = max((route.track.limit_ms.max() for route in routes), default=USUAL_LIMIT_MS)
    trains, train_warnings = read_trains(inputs, highest_limit_ms)
    return Network({one.train.name: one for one in trains}, routes, train_warnings + route_warnings)


def for_each_route(
    network: Network, workers: Workers, work: Callable[[Network, ExportedRoute], Result]
) -> Iterator[Result]:
    """The results in the order of the routes. `work` is given the part of the network that holds its route."""
    return chain.from_iterable(workers.map(partial(_on_each_route, work), network.parts(ROUTES_A_UNIT)))


def _on_each_route(work: Callable[[Network, ExportedRoute], Result], part: Network) -> list[Result]:
    return [work(part, route) for route in part.routes]
