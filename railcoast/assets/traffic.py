"""Traffic, in the group `fit`: which lines delay each other, and the realised headways and turn times."""

from railcoast.assets.steps import table_assets
from railcoast.pipeline.step import Inputs, Tables
from railcoast.pipeline.tables.runs import Runs
from railcoast.pipeline.tables.traffic import Conflicts, Headways, Hindrances, TurnTimes
from railcoast.pipeline.traffic.nightly import traffic_tables


@table_assets({Conflicts: [Hindrances], Headways: [Runs], TurnTimes: [Runs]}, group="fit")
def traffic(inputs: Inputs) -> Tables:
    return traffic_tables(inputs)
