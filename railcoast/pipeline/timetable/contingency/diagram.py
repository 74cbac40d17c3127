"""The line diagram of a scenario: stations from left to right, and a row for each line."""

from collections.abc import Iterator
from html import escape

import networkx as nx

from railcoast.pipeline.report.style import BLUE, GREEN, GREY, INK, MUTED, PURPLE, RED, translucent
from railcoast.pipeline.timetable.contingency.corridor import Corridor
from railcoast.pipeline.timetable.contingency.plans import Plan
from railcoast.pipeline.timetable.contingency.services import Service, services

KIND_COLOURS = {"intercity": BLUE, "sprinter": GREEN, "international": PURPLE, "freight": INK}
RIGHT, TRACK_Y, ROW, WIDTH, LEAST_STEP, LETTER = 70, 74, 36, 560, 42, 7
SMALLEST, LARGEST = 0.58, 1.3
"""How far the drawing is scaled to fit the page. Where the smallest is too wide, it scrolls."""
LONGEST_NAME = 16


def line_diagram(corridor: Corridor, plan: Plan) -> str:
    order = _order(corridor)
    left = 24 + LETTER * max(len(_short(train.line)) for train in corridor.trains)
    step = max(LEAST_STEP, (WIDTH - left - RIGHT) / (len(order) - 1))
    x = {name: round(left + step * index) for index, name in enumerate(order)}
    rows: dict[tuple[str, tuple[str, ...]], list[Service]] = {}
    for service in services(corridor, plan):
        # Trains that run all the way get a row of their own, above those of their line that turn.
        whole_route = service.route if service.action == "runs" else ()
        rows.setdefault((service.line, whole_route), []).append(service)
    height = TRACK_Y + ROW * len(rows) + 34
    parts = list(_tracks(corridor, plan, x, step, height))
    for index, row in enumerate(rows.values()):
        parts += _row(corridor, row, x, TRACK_Y + 14 + ROW * (index + 1))
    width = max(x.values()) + RIGHT
    style = f"width:100%;height:auto;min-width:{SMALLEST * width:.0f}px;max-width:{LARGEST * width:.0f}px"
    size = f'viewBox="0 0 {width} {height}" style="{style}"'
    label = escape(f"Lines during {plan.blockage.name}")
    return f'<svg {size} role="img" aria-label="{label}" font-size="12">{"".join(parts)}</svg>'


def _order(corridor: Corridor) -> list[str]:
    """Along the tracks from the first end that is listed, one branch after another."""
    listed = list(corridor.stations)
    start = min(listed, key=lambda name: corridor.graph.degree[name] > 1)
    return list(
        nx.dfs_preorder_nodes(corridor.graph, start, sort_neighbors=lambda near: sorted(near, key=listed.index))
    )


def _tracks(corridor: Corridor, plan: Plan, x: dict[str, int], step: float, height: int) -> Iterator[str]:
    for link, track in corridor.tracks.items():
        left, right = sorted(x[name] for name in link)
        blocked = link in plan.blockage.stretch.links
        dip = 0 if right - left < 1.5 * step else 44  # A branch passes under the stations of the one before it.
        if blocked and not dip:
            size = f'width="{right - left}" height="{height - TRACK_Y}"'
            yield f'<rect x="{left}" y="{TRACK_Y}" {size} fill="{translucent(RED, 0.08)}"/>'
        for number in range(track.tracks):
            y = TRACK_Y + 4 * number - 2 * (track.tracks - 1)
            colour = RED if blocked and (number == 0 or not plan.sharing) else MUTED
            path = f"M{left} {y}Q{(left + right) / 2} {y + dip} {right} {y}"
            yield f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="2"/>'
    slanted = max(len(_short(name)) for name in x) * LETTER > step
    for name, at in x.items():
        role = corridor.stations[name].role
        radius, fill = {"intercity": (9, INK), "sprinter": (8, "white"), "turning": (6, "white")}.get(
            role, (4, "white")
        )
        if plan.blockage.stretch.stations == (name,):
            fill = RED
        yield f'<circle cx="{at}" cy="{TRACK_Y}" r="{radius}" fill="{fill}" stroke="{INK}" stroke-width="1.5"/>'
        place = f'transform="rotate(-32 {at} {TRACK_Y - 16})"' if slanted else 'text-anchor="middle"'
        yield _text(at, TRACK_Y - 16, _short(name), f'{place} font-weight="{600 if corridor.is_point(name) else 400}"')


def _row(corridor: Corridor, row: list[Service], x: dict[str, int], y: int) -> Iterator[str]:
    line, colour = row[0].line, KIND_COLOURS[row[0].kind]
    yield _text(0, y + 4, _short(line), 'font-weight="600"', colour)
    for service in sorted(row, key=lambda service: service.action != "cancelled"):
        places = [x[name] for name in service.route]
        left, right = min(places), max(places)
        runs = service.action in ("runs", "turns")
        stroke = f'stroke="{colour}" stroke-width="3"' if runs else f'stroke="{GREY}" stroke-dasharray="3 4"'
        yield f'<path d="M{left} {y}H{right}" {stroke}/>'
        if runs:
            for name in service.route:
                if (line, name) in corridor.stops:
                    yield f'<circle cx="{x[name]}" cy="{y}" r="3.5" fill="white" stroke="{colour}" stroke-width="2"/>'
            if service.action == "turns":
                yield f'<path d="M{places[-1]} {y - 8}v16" stroke="{colour}" stroke-width="5"/>'
            words = f"{service.trains_per_hour}/h"
        else:
            words = "" if service.action == "cancelled" else service.action
        if words and (runs or service is row[0]):
            yield _text((left + right) // 2, y - 9, words, 'text-anchor="middle" font-size="11"', MUTED)


def _text(x: int, y: int, words: str, style: str, colour: str = INK) -> str:
    return f'<text x="{x}" y="{y}" fill="{colour}" {style}>{escape(words)}</text>'


def _short(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"
