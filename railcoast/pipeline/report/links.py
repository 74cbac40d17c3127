"""The names of the report's pages."""

from hashlib import sha256
from pathlib import Path

from railcoast.pipeline.report.listing import Link

OVERVIEW = Link("Overview", "index.html")
RESISTANCE = Link("Resistance", "resistance.html")
PLANNING = Link("Planning", "planning.html")
ROUTE_PAGES = "route-*.html"


def route_link(route: str, title: str = "") -> Link:
    """The file's name holds nothing of the route's, which could be any text, and is the same every night."""
    return Link(title or route, ROUTE_PAGES.replace("*", sha256(route.encode()).hexdigest()[:16]), hint=route)


def main_links(folder: Path) -> list[Link]:
    """The overview, the resistance, the planning page, and the pages that other steps of the night have put in `folder`."""
    own = (OVERVIEW.href, RESISTANCE.href, PLANNING.href)
    tools = (path for path in sorted(folder.glob("*.html")) if path.name not in own and not path.match(ROUTE_PAGES))
    titled = (Link(path.stem.replace("_", " ").replace("-", " ").capitalize(), path.name) for path in tools)
    return [OVERVIEW, RESISTANCE, PLANNING, *titled]
