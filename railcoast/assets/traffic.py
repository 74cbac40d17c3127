"""Traffic, in the group `fit`: which lines delay each other, and the realised headways and turn times."""

from railcoast.assets.steps import table_assets
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.tables.routes import RouteGeometry
from railcoast.pipeline.tables.runs import Runs
from railcoast.pipeline.tables.traffic import Conflicts, Headways, Hindrances, TurnTimes
from railcoast.pipeline.traffic.conflicts import conflicts
from railcoast.pipeline.traffic.headways import headways, turn_times, with_adjacent_stations
from railcoast.pipeline.traffic.network import shared_track, stations_along


@table_assets({Conflicts: [Hindrances], Headways: [Runs], TurnTimes: [Runs]}, group="fit")
def traffic(inputs: Inputs) -> Tables:
    runs, settings = inputs.scan(Runs), inputs.settings
    along = stations_along(shared_track(inputs.scan(RouteGeometry)), runs)
    directed = with_adjacent_stations(runs, along)
    return {
        Conflicts: conflicts(inputs.scan(Hindrances), runs, along, settings.fit.min_runs),
        Headways: headways(directed, settings),
        TurnTimes: turn_times(directed, settings),
    }
