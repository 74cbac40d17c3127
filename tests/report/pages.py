"""Opening a page as a reader would, and reading what it drew."""

import json
from contextlib import contextmanager

import numpy as np


@contextmanager
def opened(chromium, path, width=1280):
    """The page from disk, offline and fully drawn. Fails on any console message, dialog or request to a network."""
    complaints = []
    with chromium.new_context(offline=True, viewport={"width": width, "height": 900}) as context:
        page = context.new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("dialog", lambda dialog: complaints.append(dialog.message) or dialog.dismiss())
        page.on("requestfailed", lambda request: request.url.endswith((".js", ".css")) and complaints.append(request))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or complaints.append(request))
        page.goto(path.as_uri())
        wait_until_drawn(page)
        yield page
        assert not complaints, complaints


def wait_until_drawn(page):
    page.wait_for_selector("body[data-drawn]", timeout=60_000)


def section(page, title):
    return page.locator("section").filter(has=page.get_by_role("heading", name=title, exact=True, level=2))


def drawn(part, name, figure=0):
    """x and y of the first trace of that name, as plotly holds them after drawing."""
    script = """(plot, name) => {
        const trace = plot._fullData.find((trace) => trace.name === name);
        return JSON.stringify([Array.from(trace.x), Array.from(trace.y)]);
    }"""
    return json.loads(part.locator(".plot").nth(figure).evaluate(script, name))


def curve(part, name, figure=0):
    return np.array(drawn(part, name, figure), dtype=float)


def table_rows(part, number=0):
    script = "(table) => [...table.rows].map((row) => [...row.cells].map((cell) => cell.textContent))"
    headings, *rows = part.locator("table").nth(number).evaluate(script)
    return [dict(zip(headings, row, strict=True)) for row in rows]


def overflow_px(page):
    return page.evaluate("document.documentElement.scrollWidth - innerWidth")


def click_point(plot, x, y):
    """Click with the mouse where these values are drawn."""
    script = """(plot, [x, y]) => {
        plot.scrollIntoView({ block: "center", behavior: "instant" });
        const { left, top } = plot.querySelector(".nsewdrag").getBoundingClientRect();
        return [left + plot._fullLayout.xaxis.d2p(x), top + plot._fullLayout.yaxis.d2p(y)];
    }"""
    plot.page.mouse.move(*plot.evaluate(script, [x, y]))
    plot.locator(".hovertext").wait_for()
    plot.page.mouse.down()
    plot.page.mouse.up()
