"""Reading TOML into a model, with errors that name the key."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from railcoast.pipeline.errors import InputError, nearest
from railcoast.pipeline.readers.text import read_text
from railcoast.pipeline.settings import Settings

SETTINGS_FILE = "settings.toml"
Model = TypeVar("Model", bound=BaseModel)


def load_settings(raw: Path) -> Settings:
    """The settings of a raw folder; the defaults if it has none."""
    path = raw / SETTINGS_FILE
    return load_toml(path, Settings) if path.exists() else Settings()


def usable_settings(raw: Path) -> Settings:
    """For the schedule, the links and the alerts, which must work while a setting is mistyped.

    Those of `timezone` and `[nightly]` that are right by themselves, and the defaults for the rest.
    """
    try:
        written = _parse(raw / SETTINGS_FILE)
    except InputError:
        return Settings()
    nightly = written["nightly"] if isinstance(written.get("nightly"), dict) else {}
    usable = {key: value for key, value in nightly.items() if _is_valid({"nightly": {key: value}})}
    zone = {"timezone": written.get("timezone")}
    return Settings.model_validate({"nightly": usable} | (zone if _is_valid(zone) else {}))


def _is_valid(settings: dict[str, Any]) -> bool:
    try:
        Settings.model_validate(settings)
    except ValidationError:
        return False
    return True


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        remedy = 'Write each line as key = value, with text in straight quotes ("text") and a point in numbers'
        raise InputError(path, f"this is not valid TOML: {error}", remedy) from None
    except ValueError:
        raise InputError(path, "a number has too many digits", "Correct it") from None
    except RecursionError:
        raise InputError(path, "the values are nested too deeply", "Write plain keys and lists") from None


def load_toml(path: Path, model: type[Model]) -> Model:
    try:
        return model.model_validate(_parse(path))
    except ValidationError as error:
        raise _explain(error, path, model) from None


def _explain(error: ValidationError, path: Path, model: type[BaseModel]) -> InputError:
    # A mistyped key also shows as a missing one, and is the better clue.
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
    where = f"key `{key}`" if key else ""
    if fault["type"] == "extra_forbidden":
        keys = list(_keys(model))
        named = ".".join(part for part in fault["loc"] if isinstance(part, str))
        misplaced = [known for known in keys if known.rpartition(".")[2] == fault["loc"][-1]]
        return InputError(path, "there is no such key", f"The nearest is `{nearest(named, misplaced or keys)}`", where)
    if fault["type"] == "missing":
        return InputError(path, "the key is missing", "Add it", where)
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "the value should")
    given = "" if isinstance(fault["input"], dict) else f" (it is {repr(fault['input'])[:60]})"
    return InputError(path, cause + given, "Correct it", where)


def _keys(annotation: Any, prefix: str = "") -> Iterator[str]:
    """The dotted name of every key, through lists and optional tables too."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            key = prefix + (field.alias or name)
            yield key
            yield from _keys(field.annotation, f"{key}.")
    for argument in get_args(annotation):
        yield from _keys(argument, prefix)
