"""Writes scenario.md from the schema. Run `python -m docs.make_reference` after changing a key."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, TypeAdapter
from pydantic.fields import FieldInfo

from adapters.settings import description_of
from scenarios.config.schema.scenario import Scenario
from scenarios.config.validation_errors import sections_in

PAGE = Path(__file__).with_name("scenario.md")
INTRODUCTION = """# Scenario reference

A scenario is a YAML file in UTF-8, UTF-16 or Windows-1252. An unknown key is an error. `gridtwin init GRID` writes a
first one, and every run folder has its scenario with all defaults filled in. This page is generated from the schema.
`gridtwin live` has [a few more keys](live.md#keys).

- `--set KEY=VALUE` overrides a key, as in `--set forecast.horizon=3h` or `--set 'curtailment.levels=[50, 0]'`. A name
  may hold dots and spaces: `--set 'plants.St. Peter.type=wind'`.
- Paths are relative to the scenario file, and may start with `~` or `${GRIDTWIN_DATA}`. A path in `--set` is looked for
  in the working folder first.
- A duration is a number with `s`, `min`, `h` or `d`. A time is `2016-02-01` or `2016-02-01 06:00`.
- A file may have 1 MB, nest 20 levels deep, and expand to 200,000 values.
"""


def reference() -> str:
    return "\n".join([INTRODUCTION, *_tables(Scenario, "", {})])


def _tables(section: type[BaseModel], key: str, titles: dict[type[BaseModel], str]) -> Iterator[str]:
    """A section that several keys share, or that another extends, is listed once."""
    parent = next((each for each in section.__mro__[1:] if each in titles), None)
    fields = {
        name: field for name, field in section.model_fields.items() if name not in getattr(parent, "model_fields", ())
    }
    also = f" See {titles[parent]} for the others." if parent else ""
    yield f"## {titles[section]}\n\n{' '.join((section.__doc__ or '').split())}{also}\n" if key else "## Top level\n"
    if not fields:
        return
    yield "| Key | Default | Meaning |\n|---|---|---|"
    inner = {name: next(sections_in(field.annotation), None) for name, field in fields.items()}
    new = {}
    for name, field in fields.items():
        if (kind := inner[name]) and kind not in titles:
            new[kind] = f"{key}.{name}".lstrip(".") + {dict: ".NAME", list: "[]"}.get(get_origin(field.annotation), "")
            shared = list(inner.values()).count(kind) > 1
            titles[kind] = re.sub(r"(?<!^)(?=[A-Z])", " ", kind.__name__).capitalize() if shared else f"`{new[kind]}`"
        default, see = ("", f" See {titles[kind]}.") if kind else (_default(field), "")
        yield f"| `{name}` | {default} | {_meaning(section, name)}{see} |"
    yield ""
    for kind, path in new.items():
        yield from _tables(kind, path, titles)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if default is None or default in ([], {}):
        return ""
    value = TypeAdapter(field.rebuild_annotation()).dump_python(default, mode="json", warnings=False)
    text = value if isinstance(value, str) else re.sub(r"\.0\b", "", json.dumps(value))
    return f"`{text}`"


def _meaning(section: type[BaseModel], name: str) -> str:
    text = " ".join(description_of(section, name).split()).replace("|", "\\|")
    choices = list(_choices(section.model_fields[name].annotation))
    return f"{text} One of {', '.join(f'`{choice}`' for choice in choices)}." if len(choices) > 1 else text


def _choices(annotation: Any) -> Iterator[str]:
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    elif not isinstance(annotation, type):
        for argument in get_args(annotation):
            yield from _choices(argument)


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
