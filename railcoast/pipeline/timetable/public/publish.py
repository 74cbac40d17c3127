"""From working times to public ones, and what that means for journeys and connections."""

import polars as pl

from railcoast.pipeline.timetable.periodic.model import MINUTE_S
from railcoast.pipeline.timetable.periodic.skipped import Skipped, with_skipped
from railcoast.pipeline.timetable.public.settings import PublicSettings
from railcoast.pipeline.timetable.public.spread import SHARES, Spread

ARRIVES = pl.col("public") & (pl.col("event") == "arrival")
DEPARTS = pl.col("public") & (pl.col("event") == "departure")


def public_times(rows: pl.DataFrame, settings: PublicSettings) -> pl.DataFrame:
    """Adds slack, the published times by both rules, and the punctuality to expect."""
    slack_s, base_slack_s = (
        (pl.col(time).diff().over("train") - pl.col("minimum_s")).round(3) for time in ("working_s", "base_s")
    )
    rows = rows.with_columns(slack_s=slack_s, base_slack_s=base_slack_s)
    spread = Spread.of(rows, settings)
    working_s = pl.col("working_s")
    # Nobody is promised an arrival before the working time, or told of a departure after it.
    late_s = pl.Series(spread.delay_s(settings.share) - settings.threshold_s).clip(lower_bound=0)
    early_s = pl.Series(spread.delay_s(SHARES[0])).clip(upper_bound=0)
    rows = rows.with_columns(
        window_s=pl.when(ARRIVES).then(_up(working_s + late_s)).when(DEPARTS).then(_down(working_s + early_s)),
        pragmatic_s=pl.when(ARRIVES & _as_departure()).then(_down(_next(working_s))).otherwise(_rounded(working_s)),
        spread=pl.when(pl.col("delay_s").is_null()).then(pl.lit("assumed")).otherwise(pl.lit("measured")),
    )
    punctual = {
        rule: spread.share_within((rows[f"{rule}_s"] + settings.threshold_s - rows["working_s"]).to_numpy()).round(4)
        for rule in ("window", "pragmatic")
    }
    return rows.with_columns(
        public_s=f"{settings.rule}_s",
        punctuality=pl.when(ARRIVES).then(punctual[settings.rule]),
        punctuality_given_up=pl.when(ARRIVES).then((punctual["window"] - punctual["pragmatic"]).round(4)),
    )


def journeys(rows: pl.DataFrame, settings: PublicSettings) -> pl.DataFrame:
    """Every journey between two stations of one train, with Schaafsma's two valuations of its change."""
    times = rows.select(
        "train",
        "point",
        "public_s",
        boards=DEPARTS,
        alights=ARRIVES,
        order=pl.int_range(pl.len()),
        before_s=_rounded(pl.coalesce("base_s", "working_s")),
        minimum_s=pl.col("minimum_s").fill_null(0).cum_sum(),
    )
    pairs = times.filter("boards").join(times.filter("alights"), on="train", nulls_equal=True, suffix="_end")
    before_s = pl.col("before_s_end") - pl.col("before_s")
    journey_s = pl.col("public_s_end") - pl.col("public_s")
    minimum_s = pl.col("minimum_s_end") - pl.col("minimum_s")
    # The minimum times stay the same, so every second added to the published journey is a second of margin.
    change_s = journey_s - before_s
    punctuality = settings.base_punctuality
    points_gained = change_s / settings.margin_per_point_s
    punctuality_change = (points_gained / 100).clip(-punctuality, 1 - punctuality)
    demand_won = settings.punctuality_elasticity * punctuality_change / punctuality
    demand_lost = settings.demand_loss_per_min * change_s / MINUTE_S
    return (
        pairs.filter(pl.col("order") < pl.col("order_end"))
        .sort("order", "order_end")
        .select(
            "train",
            origin="point",
            destination="point_end",
            before_s=before_s,
            journey_s=journey_s,
            change_s=change_s,
            margin_s=(journey_s - minimum_s).round(3),
            punctuality_change=punctuality_change,
            demand_change=demand_won - demand_lost,
            felt_gain_s=((settings.delay_weight - 1) * change_s).round(3),
        )
    )


def connections(rows: pl.DataFrame, settings: PublicSettings, skipped: Skipped) -> pl.DataFrame:
    """Changes are promised from one train's latest arrival to the other's earliest departure, under either rule."""
    point = pl.col("point")
    came_from = _neighbours(rows.select(point, other=point.shift().over("train")), skipped)
    goes_to = _neighbours(rows.select(point, other=_next(point)), skipped)
    times = rows.with_columns(came_from=came_from, goes_to=goes_to).lazy()
    feeders = times.filter(ARRIVES).select(
        "point", "came_from", from_train="train", came_s="working_s", arrival_s="window_s"
    )
    onward = times.filter(DEPARTS).select("point", "goes_to", "working_s", "window_s", to_train="train")
    gap_s = (pl.col("working_s") - pl.col("came_s")).round(3) % settings.period_s
    departure_s = (pl.col("came_s") + gap_s + pl.col("window_s") - pl.col("working_s")).round(3)
    spare_s = departure_s - pl.col("arrival_s") - settings.transfer_s
    return (
        feeders.join(onward, on="point")
        .filter(
            pl.col("from_train") != pl.col("to_train"),
            pl.col("came_from").ne_missing(pl.col("goes_to")),
            gap_s <= settings.longest_wait_s,
        )
        .with_columns(working_gap_s=gap_s, departure_s=departure_s, spare_s=spare_s, promised=spare_s >= 0)
        .sort("point", "arrival_s", "from_train", "departure_s", "to_train")
        .collect()
    )


def _neighbours(legs: pl.DataFrame, skipped: Skipped) -> pl.Series:
    """The first station from each point on the way to the other. Nobody changes to go back that way."""
    return pl.Series([leg[1] and with_skipped(leg, skipped)[1] for leg in legs.rows()], dtype=pl.String)


def _as_departure() -> pl.Expr:
    """The arrivals in the bottleneck and the first after it, where the train goes on."""
    inside = pl.col("bottleneck")
    left_since_last_stop = pl.when(inside).then(True).when(ARRIVES).then(False).forward_fill().shift().over("train")
    return (inside | left_since_last_stop) & (_next(pl.col("event")) == "departure")


def _rounded(time_s: pl.Expr) -> pl.Expr:
    """Whole minutes as usual: a departure down, and an arrival up but not past its departure."""
    return pl.when(ARRIVES).then(pl.min_horizontal(_up(time_s), _down(_next(time_s)))).when(DEPARTS).then(_down(time_s))


def _next(column: pl.Expr) -> pl.Expr:
    return column.shift(-1).over("train")


def _up(time_s: pl.Expr) -> pl.Expr:
    return (time_s / MINUTE_S).round(6).ceil() * MINUTE_S


def _down(time_s: pl.Expr) -> pl.Expr:
    return (time_s / MINUTE_S).round(6).floor() * MINUTE_S
