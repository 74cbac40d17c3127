"""What is known of the heights apart from the runs, as equations for the fit.

The unknowns are a datum for each track file and each route's GPS altitude, then the heights of the network.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from polars import col
from scipy import sparse

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.fit.heights.network import STEP_M, Network
from railcoast.pipeline.fit.least_squares import SD_PER_MEDIAN_ERROR, Equations, Matrix, by_column, prior, stacked
from railcoast.pipeline.runs.motion import floats

GRADIENT_SD, GRADIENT_LASTS_M = 0.007, 2000.0
"""Chosen so that main lines in hilly country, with gradients up to 15‰, are not ruled out."""
UNKNOWN_LEVEL_SD_M = 10_000.0
SOURCES = pl.DataFrame(
    [("survey", 0.2, STEP_M), ("terrain", 3.0, 1000.0), ("altitude", 1.0, 3000.0)],
    ["source", "least_sd_m", "error_lasts_m"],
    orient="row",
)
"""Chosen figures: the least error of each source, and how far along the track one error holds.

Terrain errs by the height of a wood or an embankment, and a receiver's altitude drifts over minutes.
"""
OUTLIER_SD = 3.0
"""A height this far off keeps a quarter of its weight, and one twice as far a twenty-fifth."""


@dataclass(frozen=True)
class Evidence:
    network: Network
    readings: pl.DataFrame  # `source`, `point`, `route`, `height_m`, `sd_m`, and the columns of SOURCES

    @cached_property
    def _datums(self) -> Matrix:
        """Terrain is above sea level. A track file may start from any height, and GPS may use the ellipsoid."""
        has_datum = (self.readings["source"] != "terrain").to_numpy()
        source = (self.readings["source"] == "survey").to_numpy()
        keys, datum = np.unique(has_datum * (2 * self.readings["route"].to_numpy() + source), return_inverse=True)
        return by_column(datum[:, None], has_datum[:, None] * 1.0, len(keys))

    @property
    def unknowns(self) -> int:
        return int(self._datums.shape[1] + self.network.own.sum())

    def heights_at(self, routes: pl.Series, position_m: Floats) -> Matrix:
        """The matrix that takes the unknowns to the heights at these places."""
        no_datum = sparse.csr_array((len(routes), self._datums.shape[1]))
        return sparse.hstack([no_datum, self.network.heights_at(routes, position_m)], format="csr")

    def sources(self) -> pl.DataFrame:
        """Each `route` with the best `height_source` that covers over half of it, on whichever route it was read."""
        points, sharing = self.network.points, abs(self.network.point_heights)
        covers = {}
        for source in SOURCES["source"]:
            read = np.bincount(self.readings.filter(source=source)["point"], minlength=len(points.route))
            covered = sharing @ (sharing.T @ read) > 0
            covers[source] = np.bincount(points.route, covered) > (points.steps + 1) / 2
        names = {"terrain": "terrain", "survey": "other_route", "altitude": "altitude"}
        best = pl.coalesce(pl.when(source).then(pl.lit(name)) for source, name in names.items())
        return pl.DataFrame({"route": points.routes, **covers}).select("route", height_source=best)

    def equations(self, estimate: Floats | None) -> Equations:
        """Readings far from the last `estimate`, such as the hill over a tunnel, get little weight."""
        error_m = 0.0 if estimate is None else pl.Series(np.abs(self._measured.residuals(estimate)))
        usual_m = SD_PER_MEDIAN_ERROR * col("error_m").median().over("source", "route")
        sd_m = pl.max_horizontal(usual_m, (col("sd_m") ** 2 + col("least_sd_m") ** 2).sqrt())
        trust = (1 + (col("error_m") / sd_m / OUTLIER_SD) ** 2) ** -2
        # Readings that share an error count as one.
        independent_share = STEP_M / col("error_lasts_m")
        weight = self.readings.with_columns(error_m=error_m).select(weight=trust * independent_share / sd_m**2)
        return stacked([self._measured._replace(weight=floats(weight["weight"])), self._expected])

    @cached_property
    def _measured(self) -> Equations:
        heights = self.network.point_heights[self.readings["point"].to_numpy()]
        matrix = sparse.hstack([self._datums, heights], format="csr")
        return Equations(matrix, floats(self.readings["height_m"]), np.ones(self.readings.height))

    @cached_property
    def _expected(self) -> Equations:
        any_level = prior(np.zeros(self.unknowns), np.full(self.unknowns, UNKNOWN_LEVEL_SD_M))
        return stacked([any_level, _usual_gradients(self.network).among(self.unknowns, self._datums.shape[1])])


def evidence_of(network: Network, geometry: pl.DataFrame, terrain_m: Floats) -> Evidence:
    """`geometry` is the table `route_geometry`. `terrain_m` has the ground at each point, or NaN."""
    points = network.points

    def at_points(values: pl.Expr) -> Floats:
        return points.sample(geometry, floats(geometry.select(values).to_series()))

    sources: dict[str, tuple[Floats, Floats | float]] = {
        "survey": (at_points(pl.when(col("height_source") == "survey").then("height_m")), 0.0),
        "terrain": (np.where(network.own, terrain_m, np.nan), 0.0),
        "altitude": (at_points(col("gps_altitude_m")), at_points(col("gps_altitude_sd_m"))),
    }
    places = pl.DataFrame({"route": points.route}).with_row_index("point")
    readings = pl.concat(
        places.with_columns(source=pl.lit(source), height_m=pl.Series(height_m), sd_m=pl.lit(sd_m))
        for source, (height_m, sd_m) in sources.items()
    )
    return Evidence(network, readings.drop_nans().join(SOURCES, on="source", maintain_order="left"))


def _usual_gradients(network: Network) -> Equations:
    """Gradients wander round zero, as a first-order autoregression along the track.

        i[k] − φ·i[k−1] = 0 ± GRADIENT_SD·√(1 − φ²),    φ = exp(−step / GRADIENT_LASTS_M)

    Step k ends at point k. Each piece of track gets this equation once, from the route that owns it.
    """
    points = network.points
    end = np.flatnonzero(points.number > 0)
    continues = points.number[end] > 1
    three_points = np.column_stack([end - 1 - continues, end - 1, end])
    persistence = continues * np.exp(-points.step_m[end] / GRADIENT_LASTS_M)
    factors = np.column_stack([persistence, -1 - persistence, np.ones(len(end))]) / points.step_m[end, None]
    owned = network.own[three_points].any(axis=1)
    matrix = by_column(three_points[owned], factors[owned], len(points.route)) @ network.point_heights
    return Equations(matrix, np.zeros(owned.sum()), 1 / (GRADIENT_SD**2 * (1 - persistence[owned] ** 2)))
