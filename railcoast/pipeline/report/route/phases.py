"""The phase table, and the tests of what moves it."""

from railcoast.pipeline.report.listing import Listing, Swatch
from railcoast.pipeline.report.page import Section
from railcoast.pipeline.report.route.data import RouteData
from railcoast.pipeline.report.route.speed import density_figure
from railcoast.pipeline.report.style import PHASE_COLOURS
from railcoast.pipeline.report.wording import (
    KM_PER_M,
    KMH_PER_MS,
    fixed,
    interval,
    kmh,
    min_sec,
    p_value,
    wh_per_tonne,
    whole,
)
from railcoast.pipeline.split import Row
from railcoast.pipeline.tables.fits import ALL, FACTORS, Comparisons, PhaseSummary

FACTOR_NAMES = {"style": "style", "season": "season", "consist": "consist", "delay_class": "departure delay"}
acceleration = fixed(3)
FEATURES = {
    "green_share": ("share green (%)", fixed(0, 100)),
    "coast_start_m": ("coasting point (km)", fixed(2, KM_PER_M)),
    "coast_distance_m": ("distance coasted (km)", fixed(2, KM_PER_M)),
    "coast_s": ("time coasted (s)", whole),
    "brake_start_m": ("braking point (km)", fixed(2, KM_PER_M)),
    "running_time_s": ("running time (s)", whole),
    "cruise_speed_ms": ("cruising speed (km/h)", fixed(1, KMH_PER_MS)),
    "acceleration_ms2": ("acceleration (m/s²)", acceleration),
    "braking_ms2": ("deceleration (m/s²)", acceleration),
    "traction_j_per_kg": ("energy at the wheel (Wh/t)", wh_per_tonne),
}


def phases_section(data: RouteData) -> Section:
    groupings = {name: [row for row in data.rows[PhaseSummary] if row["grouping"] == name] for name in (ALL, *FACTORS)}
    tables = [_phase_table(data, "Means of the kept runs, by style", groupings["style"] + groupings[ALL], folded=False)]
    tables += [
        _phase_table(data, f"By {FACTOR_NAMES[factor]}", groupings[factor], folded=True)
        for factor in FACTORS
        if factor != "style"
    ]
    text = (
        "Green runs coast before the approach, and sporty runs keep traction on until they brake. In the tables, "
        "coasting and braking start at the coasting and braking point, and other phases where they first occur."
    )
    return Section("Phases", text, [density_figure()], tables)


def tests_section(data: RouteData) -> Section:
    tests = data.rows[Comparisons]
    clear = [_test(row) for row in tests if row["significant"]]
    others = [_test(row) for row in tests if not row["significant"]]
    text = (
        f"Groups of runs were compared in {len(tests)} ways, and {len(clear) or 'none'} of the differences "
        f"{'is' if len(clear) < 2 else 'are'} beyond chance. Each row shows the two groups that differ most clearly, "
        "with their means. The tests are Welch's, per run, corrected for their number."
    )
    if not tests:
        text = f"Too few runs: a test needs two groups of at least {data.min_runs} runs."
    return Section(
        "Tests", text, tables=[Listing("", clear), Listing("Differences within chance", others, folded=True)]
    )


def _phase_table(data: RouteData, caption: str, rows: list[Row], folded: bool) -> Listing:
    km = data.km
    table = [
        {
            "Group": row["group"],
            "Phase": Swatch(row["phase"], PHASE_COLOURS[row["phase"]]),
            "Runs": whole(row["runs"]),
            "Acceleration (m/s²)": acceleration(row["mean_accel_ms2"]),
            "Speed (km/h)": kmh(row["mean_speed_ms"]),
            "Starts at (km)": km(row["start_m"]),
            "Starts after (min:s)": min_sec(row["start_s"]),
            "Time in all (min:s)": min_sec(row["duration_s"]),
        }
        for row in rows
        if row["phase"] != "standstill"
    ]
    return Listing(caption, table, folded)


def _test(row: Row) -> Row:
    name, form = FEATURES[row["feature"]]
    return {
        "By": FACTOR_NAMES[row["factor"]],
        "Feature": name,
        "Group": f"{row['group']}: {form(row['group_mean'])}",
        "Against": f"{row['reference']}: {form(row['reference_mean'])}",
        "Difference": form(row["effect"]),
        "95% interval": interval(form, row["effect_low"], row["effect_high"]),
        "Corrected p": p_value(row["p_corrected"]),
    }
