"""pydantic's findings as one message that names the line, the key and a remedy."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from adapters.errors import InputError, InvalidKey
from adapters.settings import description_of
from adapters.yaml_text import Keys
from scenarios.config.schema.scenario import Scenario
from scenarios.config.schema.values import Conflict

_REFERENCE = "docs/scenario.md lists every key."


def input_error_of(
    error: ValidationError, file: str, lines: dict[Keys, int], overridden: Mapping[str, str], schema: type[BaseModel]
) -> InputError:
    """An unknown key comes first, since a misspelt key is also a missing one.

    `overridden` has the dotted keys that were set from elsewhere than the file, each with that place.
    """
    finding = min(error.errors(), key=lambda each: (each["type"] != "extra_forbidden", -len(each["loc"])))
    cause = finding.get("ctx", {}).get("error")
    blamed = (
        tuple(int(key) if key.isdigit() else key for key in cause.key.split(".")) if isinstance(cause, Conflict) else ()
    )
    keys, section = _follow(blamed or finding["loc"], schema)
    key = ".".join(map(str, keys))
    line = next((lines[keys[:length]] for length in range(len(keys), 0, -1) if keys[:length] in lines), None)
    by_override = [each for each in overridden if f"{key}.".startswith(f"{each}.") or each.startswith(f"{key}.")]
    place = overridden[by_override[0]] if by_override else f"{file}, line {line}" if line else file
    if finding["type"] == "extra_forbidden":
        return InputError(place, f"{key} is not a key.", _instead_of(str(keys[-1]), section))
    if finding["type"] == "missing":
        return InputError(place, f"the key {key} is missing.", f"Add it. {_description(section, keys)}")
    text = str(cause or finding["msg"].replace("Input should", "it should").replace("valid dictionary", "mapping"))
    text = text.split(" or instance of")[0]
    if finding["type"] == "literal_error":
        options = finding["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        guess = get_close_matches(str(finding["input"]).lower(), options, n=1)
        reason, remedy = f"{text}.", f"Did you mean {guess[0]}?" if guess else "Choose one of these."
    else:
        reason, remedy = f"{text[0].lower()}{text[1:]}.", f"Correct it. {_description(section, keys)}"
    return InvalidKey(place, f"{key}: {reason}", remedy, key, reason)


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _follow(location: Keys, section: type[BaseModel]) -> tuple[Keys, type[BaseModel]]:
    """The location without pydantic's names for the members of a union, and the section of its last key."""
    position = 0
    while position < len(location) - 1 and (field := section.model_fields.get(str(location[position]))):
        inner = next(sections_in(field.annotation), None)
        by_name = getattr(field.annotation, "__origin__", None) in (dict, list)
        if inner is None or position + 1 + by_name >= len(location):
            return location[: position + 1 + (by_name and inner is not None)], section
        section, position = inner, position + 1 + by_name
    return location, section


def _instead_of(key: str, section: type[BaseModel]) -> str:
    if guess := get_close_matches(key.lower(), section.model_fields, n=1):
        return f"Did you mean {guess[0]}?"
    for name, field in Scenario.model_fields.items():
        if any(key in inner.model_fields for inner in sections_in(field.annotation)):
            return f"It belongs under {name}: check the indentation."
    return f"The keys here are {', '.join(section.model_fields)}."


def _description(section: type[BaseModel], keys: Keys) -> str:
    text = description_of(section, str(keys[-1])) if keys and keys[-1] in section.model_fields else ""
    return f"{keys[-1]}: {text}" if text else _REFERENCE
