"""The names of the report's pages."""

from hashlib import sha256
from pathlib import Path

from railcoast.pipeline.report.listing import Link

OVERVIEW = Link("Overview", "index.html")
PLANNING = Link("Planning", "planning.html")
CARDS = Link("Advice cards", "cards.html")
CHANGES = Link("Changes", "changes.html")
TRAINS = Link("Trains", "trains.html")
RESISTANCE = Link("Resistance", "resistance.html")
OWN_PAGES = (OVERVIEW, PLANNING, CARDS, CHANGES, TRAINS, RESISTANCE)
ROUTE_PAGES = "route-*.html"


def route_key(route: str) -> str:
    """For addresses. It holds nothing of the route's name, which could be any text, and is the same every night."""
    return sha256(route.encode()).hexdigest()[:16]


def route_link(route: str, title: str = "") -> Link:
    return Link(title or route, ROUTE_PAGES.replace("*", route_key(route)), hint=route)


def at_route(page: Link, route: str, text: str) -> Link:
    """A link that opens the page of cards or of changes with this route chosen."""
    return Link(text, f"{page.href}#{route_key(route)}")


def main_links(folder: Path) -> list[Link]:
    """The report's own pages, and those that other steps of the night have put in `folder`."""
    own = [page.href for page in OWN_PAGES]
    tools = (path for path in sorted(folder.glob("*.html")) if path.name not in own and not path.match(ROUTE_PAGES))
    titled = (Link(path.stem.replace("_", " ").replace("-", " ").capitalize(), path.name) for path in tools)
    return [*OWN_PAGES, *titled]
