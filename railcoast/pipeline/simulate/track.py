"""A track as the simulator sees it, whatever file it came from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats

COLUMNS = ("position_m", "limit_ms", "height_m", "radius_m", "warning_m", "dwell_s", "lat", "lon")


@dataclass(frozen=True, eq=False)
class Track:
    """Points from the origin, at 0 m, to the destination. NaN stands for "none"."""

    source: str
    position_m: Floats
    limit_ms: Floats
    """From each point on; infinite where only the train's own top speed counts."""
    height_m: Floats
    radius_m: Floats
    warning_m: Floats
    """How far before a lower limit the signal stands that announces it."""
    dwell_s: Floats
    """Time at rest, at the points where the train stops on its way."""
    lat: Floats
    lon: Floats
    limits_include_tail: bool = False
    """Limits learnt from runs rise where trains speed up, which is after the tail has passed."""

    @classmethod
    def from_points(
        cls, points: pl.DataFrame | Mapping[str, Floats], source: str = "track", *, limits_include_tail: bool = False
    ) -> "Track":
        """From a table with `position_m` and any of the other columns. Gaps in heights and limits are filled."""
        absent = np.full(len(points["position_m"]), np.nan)
        given = {name: np.array(points[name], float) if name in points else absent for name in COLUMNS}
        position_m = given["position_m"] - given["position_m"][0]
        surveyed = np.isfinite(given["height_m"])
        height_m = np.zeros_like(position_m)
        if surveyed.any():
            height_m = np.interp(position_m, position_m[surveyed], given["height_m"][surveyed])
        limited = ~np.isnan(given["limit_ms"])
        latest = np.maximum.accumulate(np.where(limited, np.arange(len(limited)), limited.argmax()))
        limit_ms = np.nan_to_num(given["limit_ms"][latest], nan=np.inf, posinf=np.inf)
        given |= {"position_m": position_m, "height_m": height_m, "limit_ms": limit_ms}
        return cls(source, **given, limits_include_tail=limits_include_tail)

    @property
    def length_m(self) -> float:
        return float(self.position_m[-1])

    @property
    def stops_m(self) -> Floats:
        """Where each leg ends: the stops on the way, then the destination."""
        return np.append(self.position_m[1:-1][np.isfinite(self.dwell_s[1:-1])], self.length_m)

    def mirrored(self) -> "Track":
        """The way back. Signals face one way, so it has none."""

        def sections(values: Floats) -> Floats:
            return np.append(values[-2::-1], values[0])

        return Track(
            self.source,
            position_m=self.length_m - self.position_m[::-1],
            limit_ms=sections(self.limit_ms),
            height_m=self.height_m[::-1],
            radius_m=sections(self.radius_m),
            warning_m=np.full_like(self.warning_m, np.nan),
            dwell_s=self.dwell_s[::-1],
            lat=self.lat[::-1],
            lon=self.lon[::-1],
        )
