"""The page on running resistance."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from railcoast.pipeline.fit.heights.tracks import resistance_with_heights
from railcoast.pipeline.plurals import counted
from railcoast.pipeline.report.links import RESISTANCE
from railcoast.pipeline.report.listing import Link, Listing
from railcoast.pipeline.report.page import Page, Section
from railcoast.pipeline.report.plots import GOLDEN_STEP, MAX_DOTS, Figure, band, dots, figure, line
from railcoast.pipeline.report.style import BLUE, INK, PHASE_COLOURS, RED, SERIES, plain
from railcoast.pipeline.report.wording import KMH_PER_MS, fixed, interval, kmh, listed, percent, sentence, whole
from railcoast.pipeline.split import Columns, Row, columns_by, rows_by
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.tables.history import ParameterHistory
from railcoast.pipeline.tables.resistance import CoastingStretches, Resistance, ResistanceCurves, ResistanceHalves
from railcoast.pipeline.tables.routes import Tracks

KG_PER_TONNE = 1000
MOST_CONSISTS_DRAWN = 40
MOST_CONSISTS_IN_FINDINGS = 4
UNNAMED = "unknown"
PARAMETERS = {
    "reference_n_per_kg": "Resistance at the mean coasting speed (N/t)",
    "a_n_per_kg": "A (N/t)",
    "b_n_per_ms_kg": "B (N/t per m/s)",
    "c_n_per_ms2_kg": "C (N/t per (m/s)²)",
}
per_tonne = fixed(1, KG_PER_TONNE)


def resistance_page(inputs: Inputs, links: Sequence[Link]) -> Page:
    consists = inputs.scan(Resistance).sort("runs", "consist", descending=[True, False]).collect().to_dicts()
    fitted = [row for row in consists if row["reference_n_per_kg"] is not None]
    drawn = sorted([row for row in consists if row["runs"]][:MOST_CONSISTS_DRAWN], key=_by_name)
    sections = []
    if drawn:
        sections.append(_curves(inputs, drawn, len(consists)))
    if consists:
        sections.append(_coefficients(sorted(consists, key=_by_name)))
    if halves := inputs.scan(ResistanceHalves).collect().to_dicts():
        sections.append(_halves(halves))
    if fitted:
        sections.append(_history(inputs, [row["consist"] for row in sorted(fitted[: len(SERIES)], key=_by_name)]))
    subtitle = "R = A + B·v + C·v², in still air on level, straight track"
    return Page(RESISTANCE.text, list(_findings(consists, fitted)), sections, subtitle, links=links)


def _by_name(row: Row) -> str:
    """VIRM4 comes before VIRM10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), row["consist"])


def _name(row: Row) -> str:
    return "a train of unknown consist" if row["consist"] == UNNAMED else f"consist {row['consist']}"


def _findings(consists: list[Row], fitted: list[Row]) -> Iterator[str]:
    if not fitted:
        yield "No running resistance is given."
        yield from _reasons(consists) if consists else ["There is too little coasting in the data."]
        return
    runs = counted(sum(row["runs"] for row in fitted), "run")
    yield f"The running resistance of {counted(len(fitted), 'consist')} was fitted to the coasting of {runs}."
    for row in sorted(fitted[:MOST_CONSISTS_IN_FINDINGS], key=_by_name):
        speed, resistance = kmh(row["reference_speed_ms"]), per_tonne(row["reference_n_per_kg"])
        text = f"At {speed} km/h, {_name(row)} meets {resistance} N per tonne"
        within = interval(per_tonne, row["reference_low_n_per_kg"], row["reference_high_n_per_kg"])
        text += f" (95% interval {within})" if within else ""
        text += f", or {row['reference_n_per_kg'] * row['mass_kg'] / 1000:.1f} kN in all." if row["mass_kg"] else "."
        if (ratio := row["formula_ratio"]) is not None:
            text += (
                f" Its formula in the rolling stock gives {percent(abs(ratio - 1))} {'more' if ratio > 1 else 'less'}."
            )
        yield text
    if len(notes := {row["note"] for row in fitted}) == 1:
        yield from map(sentence, filter(None, notes))
    yield from _reasons([row for row in consists if row not in fitted])


def _reasons(withheld: list[Row]) -> Iterator[str]:
    for note in dict.fromkeys(row["note"] for row in withheld):
        names = listed([row["consist"] for row in withheld if row["note"] == note])
        yield f"There is no figure for {names}. {note}"


def _curves(inputs: Inputs, drawn: list[Row], consists: int) -> Section:
    stretches, curves = _stretches(inputs), columns_by("consist", inputs.scan(ResistanceCurves))
    text = (
        "Each dot is one stretch of coasting, with the gradient taken out. The dots scatter with wind, load and GPS "
        "noise. Dots far below the others were driven with traction, and the fit gives them no weight. "
        "The curve is drawn only over the speeds covered, and its band is the 95% interval."
    )
    if consists > len(drawn):
        text += f" The figures show the {len(drawn)} consists with the most coasting."
    if all(row["formula_ratio"] is None for row in drawn):
        text += " A formula of your own in the rolling stock would be drawn beside it."
    figures = [_curve(row, stretches[row["consist"]], curves[row["consist"]]) for row in drawn]
    return Section("Measurements and fit", text, figures)


def _stretches(inputs: Inputs) -> dict[str, Columns]:
    """An even sample of each consist's measurements, taken as they stream past, and the `count` of them all."""
    every = inputs.scan(CoastingStretches)
    consists, counts = every.group_by("consist").len().collect()
    # A join would hold every stretch in memory.
    count = pl.col("consist").replace_strict(consists, counts, default=0)
    turn = pl.col("index") * GOLDEN_STEP % 1
    sample = every.with_row_index().with_columns(count=count).filter(turn * pl.col("count") < MAX_DOTS)
    measured = resistance_with_heights(sample, inputs.scan(Tracks))
    return columns_by("consist", measured.sort("index").select("consist", "count", "speed_ms", "resistance_n_per_kg"))


def _curve(consist: Row, stretches: Columns, curve: Columns) -> Figure:
    scale, unit = (consist["mass_kg"] / 1000, "kN") if consist["mass_kg"] else (KG_PER_TONNE, "N per tonne")
    speed_kmh, measured = stretches["speed_ms"] * KMH_PER_MS, stretches["resistance_n_per_kg"] * scale
    count = stretches["count"].max(initial=0)
    name = "measured" if measured.size == count else f"sample of {measured.size:,} from {count:,}"
    traces = [dots(name, speed_kmh, measured, PHASE_COLOURS["coast"])]
    along_kmh = curve["speed_ms"] * KMH_PER_MS
    if np.isfinite(curve["fitted_n_per_kg"]).any():
        within = band("95% interval", along_kmh, curve["low_n_per_kg"] * scale, curve["high_n_per_kg"] * scale, BLUE)
        traces += [within, line("fit", along_kmh, curve["fitted_n_per_kg"] * scale, INK)]
    if np.isfinite(curve["formula_n_per_kg"]).any():
        traces.append(line("your formula", along_kmh, curve["formula_n_per_kg"] * scale, RED, dash="dash"))
    title = "Unknown consist" if consist["consist"] == UNNAMED else plain(consist["consist"])
    caption = f"{title}: {counted(consist['runs'], 'run')} on {counted(consist['days'], 'day')}"
    layout = {"showlegend": True, "legend": {"traceorder": "normal"}, "yaxis": {"rangemode": "tozero"}}
    return figure(caption, traces, "Speed (km/h)", f"Resistance ({unit})", half=True, height=360, **layout)


def _coefficients(consists: list[Row]) -> Section:
    def with_interval(row: Row, letter: str, unit: str, decimals: int) -> str | None:
        form = fixed(decimals)
        within = interval(form, row[f"{letter}_low_{unit}"], row[f"{letter}_high_{unit}"])
        return f"{form(row[f'{letter}_{unit}'])} ({within})" if within else form(row[f"{letter}_{unit}"])

    whole_train = [
        {
            "Consist": row["consist"],
            "Mass (t)": whole(row["mass_kg"] / KG_PER_TONNE),
            "A (N)": with_interval(row, "a", "n", 0),
            "B (N per m/s)": with_interval(row, "b", "n_per_ms", 1),
            "C (N per (m/s)²)": with_interval(row, "c", "n_per_ms2", 2),
            "Formula over fit": fixed(2)(row["formula_ratio"]),
        }
        for row in consists
        if row["mass_kg"] and row["a_n"] is not None
    ]
    notes_differ = len({row["note"] for row in consists}) > 1 or consists[0]["reference_n_per_kg"] is None
    per_mass = [
        {
            "Consist": row["consist"],
            "Runs": whole(row["runs"]),
            "Speeds covered (km/h)": interval(kmh, row["min_speed_ms"], row["max_speed_ms"]),
            PARAMETERS["a_n_per_kg"]: fixed(2, KG_PER_TONNE)(row["a_n_per_kg"]),
            PARAMETERS["b_n_per_ms_kg"]: fixed(3, KG_PER_TONNE)(row["b_n_per_ms_kg"]),
            PARAMETERS["c_n_per_ms2_kg"]: fixed(4, KG_PER_TONNE)(row["c_n_per_ms2_kg"]),
            "Note": row["note"] if notes_differ else None,
        }
        for row in consists
    ]
    text = "A, B and C trade off against each other, so the curve is surer than any one of them. Use them together."
    tables = [Listing("For the whole train, with 95% intervals", whole_train), Listing("Per tonne", per_mass)]
    return Section("Coefficients", text, tables=tables)


def _halves(halves: list[Row]) -> Section:
    def half(row: Row, name: str) -> str:
        return f"{per_tonne(row[f'{name}_n_per_kg'])} ± {per_tonne(2 * row[f'{name}_sd_n_per_kg'])}"

    rows = [
        {
            "Consist": row["consist"],
            "Halved by": row["split"],
            "First half (N/t)": half(row, "first"),
            "Second half (N/t)": half(row, "second"),
            "Agree": "yes" if row["agree"] else "no",
        }
        for row in sorted(halves, key=_by_name)
    ]
    text = (
        "The resistance at each consist's mean coasting speed, fitted to two separate halves of the data. "
        "Where the halves differ by more than chance explains, the interval is widened or the figure is withheld."
    )
    return Section("Check on halves of the data", text, tables=[Listing("Each half, ± two standard errors", rows)])


def _history(inputs: Inputs, consists: list[str]) -> Section:
    history = inputs.scan(ParameterHistory).filter(pl.col("subject").is_in(consists), kind="consist").sort("published")
    local = pl.col("published").dt.convert_time_zone(inputs.settings.zone).dt.strftime("%Y-%m-%d %H:%M:%S")
    parameters = rows_by("parameter", history.with_columns(local))
    nights = len({row["published"] for name in PARAMETERS for row in parameters[name]})
    if nights < 2:
        return Section(
            "History", "The parameters have been published once. Their course shows here from the next change on."
        )
    figures = []
    for name, title in PARAMETERS.items():
        traces = [_course(consist, parameters[name], colour) for consist, colour in zip(consists, SERIES, strict=False)]
        layout = {"showlegend": True, "xaxis": {"type": "date", "hoverformat": "%e %b %Y"}}
        figures.append(figure(title, traces, "Published", "", half=True, height=360, **layout))
    return Section(
        "History", f"The parameters as {nights} nights published them, with 95% intervals where known.", figures
    )


def _course(consist: str, rows: list[Row], colour: str) -> Row:
    rows = [row for row in rows if row["subject"] == consist]
    value, low, high = (
        np.array([row[name] for row in rows], float) * KG_PER_TONNE for name in ("value", "low", "high")
    )
    return {
        "name": plain(consist),
        "x": [row["published"] for row in rows],
        "y": value,
        "error_y": {"array": high - value, "arrayminus": value - low, "thickness": 0.7, "width": 0},
        "mode": "lines+markers",
        "line": {"color": colour},
        "marker": {"size": 5},
    }
