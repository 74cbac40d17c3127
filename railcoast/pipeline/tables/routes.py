"""Stations, routes and what the runs show of the line."""

import dataframely as dy
import polars as pl

from railcoast.pipeline.tables.base import Table, choice, count, date, flag, number, text


class Stations(Table):
    """One station, listed by the user or found where trains keep stopping."""

    station = text("Code used in route names.", primary_key=True)
    name = text("Full name, where given.", nullable=True)
    lat = number("Latitude in degrees, WGS 84.", nullable=False, min=-90, max=90)
    lon = number("Longitude in degrees, WGS 84.", nullable=False, min=-180, max=180)
    source = choice("Where the station comes from.", ("listed", "found"))


class Routes(Table):
    """One route, with what had to be assumed for it."""

    route = text("The route, as `ORIGIN-DESTINATION`.", primary_key=True)
    origin = text("Station of departure.")
    destination = text("Station of arrival.")
    length_m = number("Length of the track between the two stations, in m.", min=0)
    runs = count("Runs found.")
    kept_runs = count("Runs that passed the filter. The route's medians and shares rest on these, however few.")
    green_share = number("Share of green runs among the kept runs with a style.", min=0, max=1)
    green_share_low = number("Lower 95% bound of the green share, if all kept runs without a style are sporty.", min=0)
    green_share_high = number("Upper 95% bound of the green share, if all kept runs without a style are green.", max=1)
    coast_start_m = number("Median coasting point of the kept green runs, in m from the origin.")
    running_time_s = number("Median running time of the kept runs, in s.", min=0)
    energy_kwh = number("Median traction energy at the wheel of the kept runs, in kWh.", min=0)
    sampling_s = number("Median time between the fixes of the route's runs, in s.", min=0)
    sampling_note = text("What the route's fixes allow to be said, and what input would add to it.", nullable=True)
    line_source = choice("Where the track's geometry comes from.", ("file", "mirrored", "shape", "learnt"))
    gradient_source = choice("Where the gradients come from by which phases were told.", ("survey", "learnt", "level"))
    limit_source = choice("Where the route's speed limits come from.", ("survey", "learnt"))
    floor_source = choice("Where the route's speed floor comes from.", ("user", "learnt", "none"))
    assumed = dy.List(dy.String(), description="What was assumed for lack of input, in plain words.")


class _TrackPoint(Table):
    route = text("The route, as `ORIGIN-DESTINATION`.")
    position_m = number("Distance from the origin, in m.", nullable=False)
    lat = number("Latitude in degrees.", nullable=False, min=-90, max=90)
    lon = number("Longitude in degrees.", nullable=False, min=-180, max=180)
    height_m = number("Height in m: as surveyed, above sea level from terrain, and else above the route's origin.")
    gradient = number("Rise over run from this point on.")
    gradient_sd = number("Standard uncertainty of `gradient`; empty for a surveyed one.", min=0)
    radius_m = number("Surveyed curve radius from this point on, in m.")
    limit_ms = number("Speed limit from this point on, in m/s: surveyed, or what the faster trains hold.", min=0)
    floor_ms = number("A train that brakes to below this speed here is hindered, in m/s.", min=0)
    height_source = choice(
        "What the route's heights mainly rest on; `other_route` is the track file of a route over the same rails.",
        ("survey", "other_route", "terrain", "altitude", "runs", "level"),
        nullable=True,
    )


class RouteGeometry(_TrackPoint):
    """One point of a route's track as its latest batch of runs saw it. For heights, use `tracks`."""

    gps_altitude_m = number("Median altitude that the receivers reported here, in m.")
    gps_altitude_sd_m = number("Standard uncertainty of `gps_altitude_m`, in m.", min=0)


class Tracks(_TrackPoint):
    """One point of a route's track. Where heights are not surveyed, routes over the same rails share them."""

    rise_sd_m = number("Standard uncertainty of the rise from the origin to here, in m; empty if surveyed.", min=0)


class SpeedProfiles(Table):
    """The spread of speed of a route's kept runs at one position."""

    route = text("The route, as `ORIGIN-DESTINATION`.")
    position_m = number("Distance from the origin, in m.", nullable=False)
    runs = count("Kept runs behind the percentiles.")
    p10_ms = number("10th percentile of the speed here, in m/s.", min=0)
    p25_ms = number("25th percentile of the speed here, in m/s.", min=0)
    p50_ms = number("50th percentile of the speed here, in m/s.", min=0)
    p75_ms = number("75th percentile of the speed here, in m/s.", min=0)
    p90_ms = number("90th percentile of the speed here, in m/s.", min=0)


class Restrictions(Table):
    """One temporary speed restriction: a place where most trains slowed for some days, and not on others."""

    route = text("The route, as `ORIGIN-DESTINATION`.")
    start_m = number("Where trains had reached the low speed, in m from the origin.", nullable=False)
    end_m = number("Where trains began to accelerate again, in m from the origin.", nullable=False)
    first_date = date("First service day on which most trains slowed.")
    last_date = date("Last service day on which most trains slowed.")
    ongoing = flag("Whether `last_date` is the route's last day with data.")
    speed_ms = number("Median speed through the restriction, in m/s.", min=0)
    runs = count("Runs that slowed for the restriction.")
    share = number("Share of the runs from `first_date` to `last_date` that slowed.", min=0, max=1)

    @dy.rule()
    def ends_after_starting(cls) -> pl.Expr:
        return (pl.col("last_date") >= pl.col("first_date")) & (pl.col("end_m") >= pl.col("start_m"))


class Slowdowns(Table):
    """One place where a run braked and then gathered speed again, for a limit, a signal or a restriction."""

    run_id = text("The run, as `run_id` in `runs`.")
    route = text("The route, as `ORIGIN-DESTINATION`.")
    service_date = date("Local date of the run's departure.")
    start_m = number("Where the braking ended, in m from the origin.", nullable=False)
    end_m = number("Where the train accelerated again, in m from the origin.", nullable=False)
    speed_ms = number("Speed at the end of the braking, in m/s.", nullable=False, min=0)
