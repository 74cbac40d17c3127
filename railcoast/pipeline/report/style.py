"""The colours and the figure template that all pages share."""

from html import escape
from typing import Any

INK = "#1c2733"
MUTED = "#5b6877"
GRID = "#e6eaee"

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
GREY = "#8d97a3"

SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, INK, GREY)
PHASE_COLOURS = {"standstill": GREY, "accelerate": ORANGE, "cruise": BLUE, "coast": GREEN, "brake": PURPLE}
STYLE_COLOURS = {"green": GREEN, "sporty": RED}
DENSITY_SCALE = ((0, "#e3edf5"), (0.5, "#4f94c4"), (1, "#0b2545"))

FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'

_AXIS = {
    "automargin": True,
    "gridcolor": GRID,
    "linecolor": "#c3cad2",
    "zeroline": False,
    "ticklabelstandoff": 4,
    "tickfont": {"color": MUTED},
    "title": {"standoff": 8, "font": {"size": 12, "color": MUTED}},
}
TEMPLATE: dict[str, Any] = {
    "layout": {
        "font": {"family": FONT, "size": 12, "color": INK},
        "colorway": SERIES,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 48, "r": 12, "t": 12, "b": 40},
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"family": FONT, "color": INK}, "namelength": -1},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "bgcolor": "rgba(0,0,0,0)"},
        "xaxis": {**_AXIS, "showline": True},
        "yaxis": _AXIS,
    }
}
"""Every figure of a page gets this template when it is drawn."""


def plain(text: object) -> str:
    """A user's text for a plotly label, where it would otherwise be read as markup, a template or TeX."""
    return escape(str(text), quote=False).replace("%", "&#37;").replace("$", "&#36;")


def translucent(colour: str, opacity: float) -> str:
    """
    >>> translucent("#0072b2", 0.2)
    'rgba(0,114,178,0.2)'
    """
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"
