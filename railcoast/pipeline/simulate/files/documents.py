"""YAML and JSON into a model, with errors that name the key."""

import json
import reprlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.text import read_text

YAML = (".yaml", ".yml")
MAX_YAML_CHARACTERS = 1_000_000
MAX_YAML_ALIASES = 30
"""Aliases of aliases multiply, so a small file could otherwise fill the memory."""
MAX_YAML_DEPTH = 64
"""PyYAML takes time in the square of the depth."""


class Part(BaseModel):
    """A part of another tool's format. Keys that we have no use for are passed over."""

    model_config = ConfigDict(
        allow_inf_nan=False, coerce_numbers_to_str=True, str_strip_whitespace=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _empty_is_absent(cls, part: Any) -> Any:
        return {key: value for key, value in part.items() if value is not None} if isinstance(part, dict) else part


Model = TypeVar("Model", bound=Part)


class _Yaml12(yaml.SafeLoader):
    """Reads numbers as YAML 1.2 does, which railtoolkit's files declare.

    PyYAML follows 1.1, in which `0750` is octal, `1e3` is text, `12:30` is 750 and `NO` is false.
    Here only `null` and `<<` are special. All else stays text, and the model makes numbers of what it needs,
    so that an id such as `007` keeps its zeros.
    """

    yaml_implicit_resolvers: ClassVar[dict[str, Any]] = {  # type: ignore[misc]
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


def is_document(path: Path) -> bool:
    return path.suffix.lower() in (*YAML, ".json")


def load_document(path: Path) -> Any:
    """The content of a YAML or JSON file."""
    text = read_text(path)
    try:
        return _parse_yaml(text, path) if path.suffix.lower() in YAML else _parse_json(text, path)
    except RecursionError:
        raise InputError(path, "the values are nested too deeply", "Give a railtoolkit or TTOBench file") from None


def _parse_json(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(path, f"this is not valid JSON: {error.msg}", "Mend it", f"line {error.lineno}") from None
    except ValueError:
        raise InputError(path, "a number has too many digits", "Mend it") from None


def _parse_yaml(text: str, path: Path) -> Any:
    if len(text) > MAX_YAML_CHARACTERS:
        raise InputError(path, f"the file has over {MAX_YAML_CHARACTERS:,} characters", "Keep one path or train in it")
    try:
        _refuse_past_limits(yaml.parse(text), path)
        return yaml.load(text, _Yaml12)
    except yaml.MarkedYAMLError as error:
        where = f"line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(path, f"this is not valid YAML: {error.problem}", "Mend it", where) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError):
        raise InputError(path, "this is not valid YAML", "Give a railtoolkit file") from None


def _refuse_past_limits(events: Iterable[yaml.Event], path: Path) -> None:
    aliases = depth = 0
    for event in events:
        aliases += isinstance(event, yaml.AliasEvent)
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if aliases > MAX_YAML_ALIASES:
            raise InputError(path, f"the file has over {MAX_YAML_ALIASES} aliases", "Write the values out")
        if depth > MAX_YAML_DEPTH:
            raise InputError(path, f"the values are nested over {MAX_YAML_DEPTH} deep", "Give a railtoolkit file")


def as_model(document: Any, model: type[Model], path: Path) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
        if fault["type"] == "missing" or not key:
            cause = "the key is missing" if key else "the file holds no keys and values"
            raise InputError(path, cause, f"Check that this is {model.__doc__}", key and f"key `{key}`") from None
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "the value should")
        raise InputError(
            path, f"{cause} (it is {reprlib.repr(fault['input'])})", "Correct it", f"key `{key}`"
        ) from None
