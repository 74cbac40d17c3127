"""The runs that exceeded a surveyed speed limit."""

import polars as pl
from polars import col

from railcoast.pipeline.fit.statistics import share_with_interval
from railcoast.pipeline.physics import MS_PER_KMH
from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.links import route_link
from railcoast.pipeline.report.listing import Listing
from railcoast.pipeline.report.page import Section
from railcoast.pipeline.report.wording import fine_percent, interval, km, kmh, whole
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.runs import Runs

MOST_ROUTES = 100
WRONG_LIMIT_SHARE = 0.5


def overspeed_section(inputs: Inputs, routes: pl.DataFrame) -> Section | None:
    """None where no limit is surveyed: a limit that is learnt from the runs cannot judge them."""
    checked, too_fast = routes.select(col("limited_runs", "overspeed_runs").sum()).row(0)
    if not checked:
        return None
    margin_kmh = inputs.settings.report.overspeed_kmh
    text = (
        f"Of {counted(checked, 'run')} on track with known limits, {f'{too_fast:,}' if too_fast else 'none'} exceeded "
        f"a limit by more than {margin_kmh:g} km/h."
    )
    if not too_fast:
        return Section("Overspeed", text)
    excess_ms = col("overspeed_ms")
    places = (
        inputs.scan(Runs)
        .filter(excess_ms > margin_kmh * MS_PER_KMH)
        .group_by("route")
        .agg(place_m=col("overspeed_m").quantile(0.5, "lower"), median_ms=excess_ms.median(), most_ms=excess_ms.max())
        .collect()
    )
    shares = share_with_interval(col("overspeed_runs"), col("limited_runs"), col("overspeed_share").is_not_null())
    worst = routes.join(places, on="route").with_columns(**shares).sort("overspeed_runs", "route", descending=True)
    rows = [
        {
            "Route": route_link(route["route"], route["title"]),
            "Runs too fast": whole(route["overspeed_runs"]),
            "Share": fine_percent(route["share"]),
            "95% interval": interval(fine_percent, route["share_low"], route["share_high"]),
            "Typical place (km)": km(route["place_m"]),
            "Median excess (km/h)": kmh(route["median_ms"]),
            "Largest excess (km/h)": kmh(route["most_ms"]),
        }
        for route in worst.head(MOST_ROUTES).iter_rows(named=True)
    ]
    text += " GPS speed is an indication, and no evidence against a driver."
    if (worst["share"] > WRONG_LIMIT_SHARE).any():
        text += " Where most runs are too fast, check the limit in the track file first."
    return Section("Overspeed", text, tables=[Listing("", rows)])
