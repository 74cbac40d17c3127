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
        given |= {
            "position_m": position_m,
            "height_m": _interpolated(given["height_m"], position_m),
            "limit_ms": _carried_forward(given["limit_ms"]),
        }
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

        def reversed_stretches(values: Floats) -> Floats:
            """For values that hold from a point to the next."""
            return np.append(values[-2::-1], values[0])

        return Track(
            self.source,
            position_m=self.length_m - self.position_m[::-1],
            limit_ms=reversed_stretches(self.limit_ms),
            height_m=self.height_m[::-1],
            radius_m=reversed_stretches(self.radius_m),
            warning_m=np.full_like(self.warning_m, np.nan),
            dwell_s=self.dwell_s[::-1],
            lat=self.lat[::-1],
            lon=self.lon[::-1],
        )


def _interpolated(height_m: Floats, position_m: Floats) -> Floats:
    """Without any height, the track is level."""
    known = np.isfinite(height_m)
    return np.interp(position_m, position_m[known], height_m[known]) if known.any() else np.zeros_like(position_m)


def _carried_forward(limit_ms: Floats) -> Floats:
    """Each limit holds until the next, and the first also before it. Without any, the limit is infinite."""
    known = ~np.isnan(limit_ms)
    latest = np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
    return np.nan_to_num(limit_ms[latest], nan=np.inf, posinf=np.inf)
