"""The settings as a page of the manual and as a commented `settings.toml`, from their declarations."""

import ast
import inspect
import json
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from textwrap import wrap
from typing import Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from railcoast.pipeline.settings import Settings

INTRODUCTION = """\
# Settings

<!-- Written by `python -m railcoast.manual` from pipeline/settings. -->

`settings.toml` in the raw folder is optional, and so is each key. A mistyped key is an error that names the nearest
key. `railcoast init` writes the file with every key commented out. After a change, the next run redoes what depends
on it.

```toml
timezone = "Europe/Amsterdam"

[nightly]
time = "03:15"
days_analysed = 365
```
"""


class Key(NamedTuple):
    name: str
    default: str | None
    """As TOML."""
    meaning: str


def settings_page() -> str:
    lines = [INTRODUCTION.rstrip()]
    for name, meaning, keys in _sections(Settings()):
        lines += ["", f"## `[{name}]`" if name else "## At the top of the file", "", meaning, ""]
        lines += ["| key | default | meaning |", "| --- | --- | --- |"]
        lines += [
            f"| `{key.name}` | {f'`{key.default}`' if key.default else 'unset'} | {key.meaning} |" for key in keys
        ]
    return "\n".join(lines) + "\n"


def settings_template() -> str:
    lines = ["# Every key is optional, and shown with its default. Take away the # before one to set it."]
    for name, meaning, keys in _sections(Settings()):
        if name:
            lines += ["", "", *_comment(meaning), f"[{name}]"]
        for key in keys:
            lines += ["", *_comment(key.meaning), f"#{key.name} = {key.default or ''}".rstrip()]
    return "\n".join(lines) + "\n"


def _sections(section: BaseModel, name: str = "") -> Iterator[tuple[str, str, list[Key]]]:
    inner = {key: value for key, value in section if isinstance(value, BaseModel)}
    meanings = _meanings(type(section))
    keys = [Key(key, _toml(value), meanings[key]) for key, value in section if key not in inner]
    yield name, _one_line(section.__doc__), keys
    for key, value in inner.items():
        yield from _sections(value, f"{name}.{key}".lstrip("."))


def _meanings(section: type[BaseModel]) -> dict[str, str]:
    """Each key's docstring, and its values where only some are allowed."""
    docstrings, meanings = _field_docstrings(section), {}
    for key, field in section.model_fields.items():
        meanings[key] = _one_line(docstrings.get(key))
        if choices := _choices(field.annotation):
            meanings[key] += f" The values are {', '.join(map(json.dumps, choices))}."
    return meanings


def _choices(annotation: object) -> list[object]:
    """The values of a `Literal`, also of an optional one or of a list of them."""
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def _field_docstrings(section: type) -> dict[str, str]:
    """pydantic can gather these too, but does so at each start, which slows every command."""
    (declaration,) = ast.parse(inspect.getsource(section)).body
    found = {}
    for statements in pairwise(ast.iter_child_nodes(declaration)):
        match statements:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(docstring))):
                found[name] = docstring
    return found


def _toml(value: object) -> str | None:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    return None if value is None else str(value) if isinstance(value, date) else json.dumps(value)


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split())


def _comment(text: str) -> list[str]:
    return wrap(text, 118, initial_indent="# ", subsequent_indent="# ")
