"""Invented corridors, small enough to work out by hand.

Port ── Mill ── Kirk ── Fen ── Town        five minutes a leg for a sprinter, four for an intercity
"""

from railcoast.pipeline.timetable.contingency.tool import plan_contingency

STATIONS = """station,role,platforms
Port,intercity,4
Mill,halt,2
Kirk,intercity,4
Fen,sprinter,2
Town,intercity,4"""
ALL_STOPS = "Port Mill Kirk Fen Town"


def line(name, kind, stops, out, back, every=30, leg=5):
    """Rows of lines.csv for both directions, which leave at the minutes `out` and `back`."""
    rows = []
    for route, start in ((stops.split(), out), (stops.split()[::-1], back)):
        for index, station in enumerate(route):
            at = (start + leg * index) % 60
            rows.append(f"{name},{kind},{every},{station},{at if index else ''},{'' if station == route[-1] else at}")
    return rows


def timetable(*lines):
    return "\n".join(
        ["line,kind,every_min,station,arrival_min,departure_min", *(row for rows in lines for row in rows)]
    )


def track_list(number=2, stops=ALL_STOPS, **columns):
    names = stops.split()
    rows = [[*names[index : index + 2], number, *columns.values()] for index in range(len(names) - 1)]
    return "\n".join(",".join(map(str, row)) for row in [["origin", "destination", "tracks", *columns], *rows])


FAST = line("Fast", "intercity", "Port Kirk Town", 0, 14, leg=8)
SLOW = line("Slow", "sprinter", ALL_STOPS, 4, 20)


def write(folder, toml="", **tables):
    folder.mkdir(exist_ok=True)
    for name, text in ({"stations": STATIONS, "tracks": track_list(), "lines": timetable(FAST, SLOW)} | tables).items():
        (folder / f"{name}.csv").write_text(text + "\n", encoding="utf-8")
    (folder / "contingency.toml").write_text(toml, encoding="utf-8")
    return folder


def plan(folder, toml="", **tables):
    return plan_contingency(write(folder, toml, **tables))


def rows(outcome, table, columns, **where):
    """The named columns of the rows that match, as tuples, or as values if there is one column."""
    chosen = (outcome[table].filter(**where) if where else outcome[table]).select(columns.split())
    return chosen.rows() if chosen.width > 1 else chosen.to_series().to_list()
