"""Dotted keys, such as `plants.St. Peter.scale`. The schema tells the dots within a name from those between keys."""

from typing import Any, get_args, get_origin

from pydantic import BaseModel

from adapters.errors import InputError
from scenarios.config.validation_errors import sections_in


def key_parts(dotted_key: str, value: Any, section: type[BaseModel]) -> list[str]:
    """What the schema does not know is split at every dot, and left for it to refuse."""
    key, dot, rest = dotted_key.partition(".")
    if not dot or key not in section.model_fields:
        return dotted_key.split(".")
    annotation = section.model_fields[key].annotation
    inner, entry = next(sections_in(annotation), None), _entry_type(annotation)
    if entry is None:
        return [key, *(key_parts(rest, value, inner) if inner else rest.split("."))]
    if get_origin(entry) is dict:  # a name, and below it a dotted key of its own
        return [key, *rest.split(".", 1)]
    name, dot, last = rest.rpartition(".")
    ends_in_a_key = dot and inner and (last in inner.model_fields or not isinstance(value, dict))
    return [key, name, last] if ends_in_a_key else [key, rest]


def set_key(raw: dict[str, Any], parts: list[str], value: Any, place: str) -> None:
    """`raw` is a scenario as written. Sections on the way are made, and a feed's bare path becomes its `file`."""
    *parents, last = parts
    section = raw
    for depth, key in enumerate(parents):
        if parents[0] == "feeds" and depth == 1 and isinstance(section.get(key), str | list):
            section[key] = {"file": section[key]}
        if section.get(key) is None:
            section[key] = {}
        if not isinstance(section := section[key], dict):
            parent = ".".join(parents[: depth + 1])
            raise InputError(place, f"{parent} has no keys below it.", f"Set {parent} itself.")
    section[last] = value


def _entry_type(annotation: Any) -> Any:
    """The type of the entries, if the field may be a mapping by name."""
    if get_origin(annotation) is dict:
        return get_args(annotation)[1]
    return next(filter(None, map(_entry_type, get_args(annotation))), None)
