"""The night's tables on traffic, from the published runs and hindrances."""

from functools import partial

import polars as pl

from railcoast.pipeline.shares import Share, for_each_share
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.tables.routes import RouteGeometry
from railcoast.pipeline.tables.runs import Runs
from railcoast.pipeline.tables.traffic import Conflicts, Headways, Hindrances, TurnTimes
from railcoast.pipeline.traffic.conflicts import conflicts
from railcoast.pipeline.traffic.headways import headways, turn_times, with_adjacent_stations
from railcoast.pipeline.traffic.network import shared_track, stations_along


def traffic_tables(inputs: Inputs) -> Tables:
    along = stations_along(shared_track(inputs.scan(RouteGeometry)), inputs.scan(Runs))
    parts = list(for_each_share(inputs, partial(_at_stations, along)))
    return {
        Conflicts: conflicts(inputs.scan(Hindrances), inputs.scan(Runs), along, inputs.settings.fit.min_runs),
        **{table: pl.concat(part[table] for part in parts).sort("station", maintain_order=True) for table in parts[0]},
    }


def _at_stations(along: pl.DataFrame, share: Share) -> Tables:
    runs = with_adjacent_stations(share.nearby_runs(), along)
    own = pl.col("station").is_in(share.own_stations().implode())
    return {
        Headways: headways(runs, share.settings).filter(own),
        TurnTimes: turn_times(runs, share.settings).filter(own),
    }
