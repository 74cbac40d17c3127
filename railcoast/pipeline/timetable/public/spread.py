"""How late trains run at each event: measured, or else the default window."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railcoast.pipeline.compiled import Floats
from railcoast.pipeline.tables.fits import DELAY_PERCENTILES
from railcoast.pipeline.timetable.public.settings import PublicSettings

SHARES = np.array(DELAY_PERCENTILES) / 100
WINDOW_SHARE = 0.9
"""Share of the trains within the default window, spread evenly over it (Schaafsma, CVS 2006)."""
FAR_SHARES = 1 - (1 - SHARES[-1]) / 2.0 ** np.arange(1, 9)
"""Beyond the last percentile, the share of later trains is taken to halve with each step as long as the last one."""


@dataclass(frozen=True)
class Spread:
    """For each event, the delays at `shares` of the trains; straight lines between."""

    shares: Floats
    delays_s: Floats
    """Events × shares."""

    @classmethod
    def of(cls, rows: pl.DataFrame, settings: PublicSettings) -> "Spread":
        delays_s = np.outer(_default_window_s(rows, settings), SHARES / WINDOW_SHARE)
        measured = rows["delay_s"].is_not_null().to_numpy()
        delays_s[measured] = rows["delay_s"].drop_nulls().list.to_array(len(SHARES)).to_numpy()
        # Delays against a time that has since moved say only how wide the spread is. It starts at the new time.
        moved = measured & (rows["base_s"] != rows["working_s"]).fill_null(False).to_numpy()
        delays_s[moved] -= delays_s[moved, :1]
        # The measured shares run from 10% to 90%. Both ends are continued with their outermost step.
        first_step_s = delays_s[:, 1:2] - delays_s[:, :1]
        last_step_s = delays_s[:, -1:] - delays_s[:, -2:-1]
        earliest_s = delays_s[:, :1] - first_step_s
        far_s = delays_s[:, -1:] + last_step_s * np.arange(1, len(FAR_SHARES) + 1)
        return cls(np.concatenate(([0], SHARES, FAR_SHARES)), np.hstack((earliest_s, delays_s, far_s)))

    def delay_s(self, share: float) -> Floats:
        """The delay that `share` of the trains stay within."""
        return np.array([np.interp(share, self.shares, delays_s) for delays_s in self.delays_s]).round(3)

    def share_within(self, delay_s: Floats) -> Floats:
        return np.array([np.interp(at, known, self.shares) for at, known in zip(delay_s, self.delays_s, strict=True)])


def _default_window_s(rows: pl.DataFrame, settings: PublicSettings) -> Floats:
    """Wider in the bottleneck, for merging and dwelling. The slack after it takes that away again."""
    windows_s, extra_s = [], 0.0
    for in_bottleneck, slack_s in rows.select("bottleneck", "slack_s").iter_rows():
        if in_bottleneck:
            extra_s = settings.merging_s + settings.dwell_spread_s
        else:
            starts_train = slack_s is None
            extra_s = 0 if starts_train else max(0, extra_s - max(0, slack_s))
        windows_s.append(settings.entry_window_s + extra_s)
    return np.array(windows_s)
