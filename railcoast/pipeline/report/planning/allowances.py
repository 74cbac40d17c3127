"""The ranked allowances, and the green share against the allowance."""

import numpy as np
import polars as pl
from polars import col
from scipy import special

from railcoast.pipeline.fit.statistics import LEVEL
from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.links import route_link
from railcoast.pipeline.report.listing import Listing, Swatch
from railcoast.pipeline.report.page import Section
from railcoast.pipeline.report.planning.findings import PlanningTables
from railcoast.pipeline.report.plots import Figure, Trace, dots, figure, line
from railcoast.pipeline.report.style import BLUE, GREEN, GREY, MUTED, RED, plain, translucent
from railcoast.pipeline.report.wording import fixed, interval, min_sec, percent, whole
from railcoast.pipeline.settings.fit import FitSettings
from railcoast.pipeline.split import Row

VERDICT_COLOURS = {"tight": RED, "adequate": GREEN, "slack": BLUE, "uncertain": GREY}
MOST_DRAWN = 30
"""Of more legs than this, the ranking shows the tightest and the slackest."""

SHARE_TITLE = "Allowance (% of the minimum running time)"
UNBROKEN_ARROW = "\N{NO-BREAK SPACE}→\N{NO-BREAK SPACE}"
FEWEST_FOR_TREND = 5
ROW_PX, AXES_PX = 22, 90


def allowances_section(tables: PlanningTables, settings: FitSettings) -> Section:
    legs = tables.allowances.filter("enough")
    judged = _labelled(tables, legs.drop_nulls("verdict")).sort("allowance_share", "label")
    text = (
        "The allowance is the planned running time less the minimum, both without the dwell. The minimum is the time "
        "that the fastest 5% of the unhindered runs keep, less what their coasting cost. A leg is too tight under "
        f"{percent(settings.tight_allowance_share)} of allowance and too slack over "
        f"{percent(settings.slack_allowance_share)}, if its whole 95% interval is."
    )
    if netted := legs.filter(col("dwell_s") > 0).height:
        text += (
            f"\n\nOn {counted(netted, 'leg')} the timetable gives one time for arrival and departure. "
            "There the measured dwell was taken off the planned time."
        )
    if doubtful := legs.filter(minimum_from="all").height:
        text += (
            f"\n\nOn {counted(doubtful, 'leg')}, marked *, too few runs were unhindered and well measured. "
            "There the minimum rests on all runs, and is less sure."
        )
    if scarce := tables.allowances.height - legs.height:
        text += f"\n\nLeft out for having fewer than {settings.min_runs} runs: {counted(scarce, 'leg')}."
    figures = [_ranking(judged, settings)] if judged.height else []
    rows = [_row(tables, leg) for leg in legs.iter_rows(named=True)]
    return Section("Allowances", text, figures, [Listing("Legs, the most pressing first (times in min:s)", rows)])


def green_share_section(tables: PlanningTables) -> Section | None:
    legs = _labelled(tables, tables.allowances.drop_nulls(["allowance_share", "green_share"])).with_columns(
        col("allowance_share", "green_share", "green_share_low", "green_share_high") * 100
    )
    if legs.is_empty():
        return None
    text = "A driver can only coast where the timetable leaves time for it. Each dot is one line on one leg."
    in_seconds, in_per_cent = _green_dots(legs, "allowance_s"), _green_dots(legs, "allowance_share")
    if legs["allowance_s"].n_unique() >= FEWEST_FOR_TREND:
        trend, words = _trend(legs["allowance_s"].to_numpy(), legs["green_share"].to_numpy())
        in_seconds.append(trend)
        text += f" {words}"
    charts = [
        figure(caption, traces, title, "Green runs (%)", half=True, yaxis={"range": [-2, 102]}, showlegend=True)
        for caption, traces, title in (
            ("Green share with its 95% interval", in_seconds, "Allowance (s)"),
            ("The same, by relative allowance", in_per_cent, SHARE_TITLE),
        )
    ]
    return Section("Green share against allowance", text, charts)


def _green_dots(legs: pl.DataFrame, allowance: str) -> list[Trace]:
    return [
        {
            **dots(verdict, own[allowance], own["green_share"], colour),
            "text": own["label"],
            "hovertemplate": "%{text}<br>%{y:.0f}% green<extra></extra>",
            "error_y": _bars(own["green_share"], own["green_share_low"], own["green_share_high"]),
        }
        for verdict, colour in VERDICT_COLOURS.items()
        if (own := legs.filter(verdict=verdict)).height
    ]


def _trend(allowance_s: np.ndarray, green_percent: np.ndarray) -> tuple[Trace, str]:
    """The least-squares line through the legs, and its slope in words."""
    (slope, intercept), covariance = np.polyfit(allowance_s, green_percent, 1, cov=True)
    margin = special.stdtrit(len(allowance_s) - 2, 1 - LEVEL / 2) * np.sqrt(covariance[0, 0])
    ends_s = np.array([allowance_s.min(), allowance_s.max()])
    trace = line("least squares", ends_s, intercept + slope * ends_s, MUTED, 1.5, dash="dash")
    if abs(slope) <= margin:
        return trace, "Over these legs, the green share does not clearly change with the allowance."
    points, low, high = (fixed(1)(10 * (abs(slope) + side * margin)) for side in (0, -1, 1))
    return trace, (
        f"Ten seconds more allowance go with a green share that is {points} points "
        f"{'higher' if slope > 0 else 'lower'} (95% interval {low} to {high}). The legs also differ in length and "
        "stock, so this is not the effect of the allowance alone."
    )


def _ranking(legs: pl.DataFrame, settings: FitSettings) -> Figure:
    caption = "Allowance of each leg, with its 95% interval. The band is the adequate range"
    if legs.height > MOST_DRAWN:
        caption = f"The {MOST_DRAWN // 2} tightest and the {MOST_DRAWN // 2} slackest legs. {caption}"
        legs = pl.concat([legs.head(MOST_DRAWN // 2), legs.tail(MOST_DRAWN // 2)])
    legs = legs.with_row_index("place")
    traces = []
    for verdict, colour in VERDICT_COLOURS.items():
        own = legs.filter(verdict=verdict)
        share, low, high = (100 * own[f"allowance{end}_s"] / own["minimum_s"] for end in ("", "_low", "_high"))
        trace = dots(verdict, share, own["place"], colour) | {"marker": {"color": colour, "size": 9}}
        hover = {"text": own["label"], "hovertemplate": "%{text}<br>%{x:.1f}%<extra></extra>"}
        traces += [trace | hover | {"error_x": _bars(share, low, high)}] if own.height else []
    adequate = {
        "type": "rect",
        "x0": 100 * settings.tight_allowance_share,
        "x1": 100 * settings.slack_allowance_share,
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": translucent(GREEN, 0.1),
        "line": {"width": 0},
        "layer": "below",
    }
    return figure(
        caption,
        traces,
        SHARE_TITLE,
        "",
        xaxis={"zeroline": True, "zerolinecolor": MUTED},
        yaxis={"tickvals": legs["place"], "ticktext": legs["label"], "range": [legs.height - 0.5, -0.5]},
        shapes=[adequate],
        showlegend=True,
        height=AXES_PX + ROW_PX * max(legs.height, 3),
    )


def _bars(value: pl.Series, low: pl.Series, high: pl.Series) -> Row:
    return {"array": high - value, "arrayminus": value - low, "color": GREY, "thickness": 1, "width": 0}


def _labelled(tables: PlanningTables, legs: pl.DataFrame) -> pl.DataFrame:
    labels = [plain(f"{_leg(tables, row)} · {row['line']}") for row in legs.iter_rows(named=True)]
    return legs.with_columns(label=pl.Series(labels, dtype=pl.String))


def _leg(tables: PlanningTables, row: Row) -> str:
    return f"{tables.name(row['origin'])} → {tables.name(row['destination'])}"


def _row(tables: PlanningTables, leg: Row) -> Row:
    return {
        "Leg": route_link(leg["route"], _leg(tables, leg).replace(" → ", UNBROKEN_ARROW)),
        "Line": leg["line"],
        "Runs": whole(leg["runs"]),
        "Planned": min_sec(leg["planned_s"]),
        "Dwell taken off": min_sec(leg["dwell_s"] or None),
        "Minimum": f"{min_sec(leg['minimum_s'])}{'*' if leg['minimum_from'] == 'all' else ''}",
        "Median": min_sec(leg["median_s"]),
        "Allowance (s)": whole(leg["allowance_s"]),
        "95% interval (s)": interval(whole, leg["allowance_low_s"], leg["allowance_high_s"]),
        "Share": percent(leg["allowance_share"]),
        "Verdict": leg["verdict"] and Swatch(leg["verdict"], VERDICT_COLOURS[leg["verdict"]]),
        "Change (s)": whole(leg["change_s"]),
    }
