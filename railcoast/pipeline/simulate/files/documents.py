"""YAML and JSON into a model, with errors that name the key."""

import json
import reprlib
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.readers.text import read_text

MAX_YAML_CHARACTERS = 1_000_000
MAX_YAML_ALIASES = 30
"""Aliases of aliases multiply, so a small file could otherwise fill the memory."""


class Part(BaseModel):
    """A part of another tool's format. Keys that we have no use for are passed over."""

    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True, str_strip_whitespace=True)


Model = TypeVar("Model", bound=Part)


def read_json(path: Path, model: type[Model]) -> Model:
    text = read_text(path)
    try:
        return _checked(json.loads(text), model, path)
    except json.JSONDecodeError as error:
        raise InputError(path, f"this is not valid JSON: {error.msg}", "Mend it", f"line {error.lineno}") from None
    except RecursionError:
        raise InputError(path, "the values are nested too deeply", "Give a TTOBench file") from None


def read_yaml(path: Path, model: type[Model]) -> Model:
    text = read_text(path)
    if len(text) > MAX_YAML_CHARACTERS:
        raise InputError(path, f"the file has over {MAX_YAML_CHARACTERS:,} characters", "Keep one path or train in it")
    try:
        if sum(isinstance(event, yaml.AliasEvent) for event in yaml.parse(text)) > MAX_YAML_ALIASES:
            raise InputError(path, f"the file has over {MAX_YAML_ALIASES} aliases", "Write the values out")
        return _checked(yaml.safe_load(text), model, path)
    except yaml.MarkedYAMLError as error:
        where = f"line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(path, f"this is not valid YAML: {error.problem}", "Mend it", where) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, RecursionError):
        raise InputError(path, "this is not valid YAML", "Give a railtoolkit file") from None


def _checked(document: Any, model: type[Model], path: Path) -> Model:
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
