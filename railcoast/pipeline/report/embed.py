"""Figures and data as JSON that is safe inside a page."""

import json
from base64 import b64encode
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import polars as pl

TYPED_ARRAYS = {"f8", "f4", "i4", "u4", "i2", "u2", "i1", "u1"}


def to_json(value: Any) -> str:
    """Numeric arrays travel in plotly's base64 form. No `<` is left, so no text can close the script element."""
    dump = partial(json.dumps, default=_encode, separators=(",", ":"))
    try:
        text = dump(value, allow_nan=False)
    except ValueError:
        # JSON has no NaN, and plotly reads null as a gap.
        text = dump(json.loads(dump(value), parse_constant=lambda _: None))
    return text.replace("<", "\\u003c")


def _encode(value: Any) -> Any:
    if isinstance(value, pl.Series):
        return value.to_numpy() if value.dtype.is_numeric() else value.to_list()
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.size and value.dtype.kind in "fiu":
        kind = value.dtype.str[1:] if value.dtype.str[1:] in TYPED_ARRAYS else "f8"
        return {"dtype": kind, "bdata": b64encode(value.astype(f"<{kind}", copy=False).tobytes()).decode()}
    if isinstance(value, np.ndarray | np.generic):
        return value.astype(str).tolist() if value.dtype.kind == "M" else value.tolist()
    if isinstance(value, date):
        return value.isoformat()
    raise TypeError(f"cannot put a {type(value).__name__} in a page")
