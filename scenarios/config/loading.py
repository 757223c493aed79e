"""From a file or a built-in name, and overrides, to a valid scenario with absolute paths."""

import copy
import os
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from functools import reduce
from importlib.resources import files
from operator import getitem
from pathlib import Path
from typing import Any, TypeVar, overload

import yaml
from pydantic import ValidationError

from adapters.errors import InputError
from adapters.grid.files.source import IEEE_PREFIX, SIMBENCH_CODE, SIMBENCH_PREFIX
from adapters.run.layout import INPUTS
from adapters.settings import Settings
from adapters.text import decode
from adapters.yaml_text import Document, Keys, parse_yaml
from scenarios.config.dotted import key_parts, set_key
from scenarios.config.schema.scenario import Scenario
from scenarios.config.validation_errors import input_error_of

MOST_BYTES = 1_000_000
DATA_VARIABLE = "GRIDTWIN_DATA"  # the only one that paths may use, so that no secret can end up in a run folder

_HOW_TO_GET_DATA = (
    f"Set {DATA_VARIABLE} to the folder with your data. The built-in gefcom needs gefcom2014/Task15_W_Zone1.csv to "
    "Task15_W_Zone10.csv there: the wind track of GEFCom2014, published with Hong et al. (2016), International Journal "
    "of Forecasting 32(3), with a copy at github.com/greenlytics/gefcom2014-wind."
)


Schema = TypeVar("Schema", bound=Settings)


def built_in_names() -> list[str]:
    return sorted(
        entry.name.removesuffix(".yaml") for entry in files("configs").iterdir() if entry.name.endswith(".yaml")
    )


@overload
def load_scenario(source: str | Path, overrides: Mapping[str, Any] | None = None) -> Scenario: ...
@overload
def load_scenario(source: str | Path, overrides: Mapping[str, Any] | None, schema: type[Schema]) -> Schema: ...
def load_scenario(
    source: str | Path, overrides: Mapping[str, Any] | None = None, schema: type[Settings] = Scenario
) -> Settings:
    """`overrides` has dotted keys. A path among them is looked for in the working folder, then beside the file."""
    file = _file_of(source)
    document = _read(file, source)
    raw = copy.deepcopy(document.value)
    for key, value in (overrides or {}).items():
        value = str(value) if isinstance(value, Path) else copy.deepcopy(value)
        set_key(raw, key_parts(key, value, schema), value, f"--set {key}")

    def absolute(path: Any, key: str) -> Any:
        given = any(f"{key}.".startswith(f"{each}.") or each == f"{key}.file" for each in overrides or ())
        return _absolute(path, [Path.cwd(), file.parent] if given else [file.parent], f"{source}, {key}")

    _resolve_paths(raw, absolute)
    return validated(raw, schema, str(source), document.lines, {key: f"--set {key}" for key in overrides or ()})


def settings_of(overrides: Mapping[str, Any], schema: type[Schema]) -> Schema:
    """From dotted keys alone."""
    raw: dict[str, Any] = {}
    for key, value in overrides.items():
        set_key(raw, key_parts(key, value, schema), copy.deepcopy(value), f"--set {key}")
    return validated(raw, schema, "--set", {}, {key: f"--set {key}" for key in overrides})


def validated(
    raw: dict[str, Any], schema: type[Schema], place: str, lines: dict[Keys, int], overridden: Mapping[str, str]
) -> Schema:
    """A mistake is blamed on the place in `overridden` that set its key, else on its line."""
    try:
        return schema.model_validate(_without_empty_keys(raw, schema))
    except ValidationError as error:
        raise input_error_of(error, place, lines, overridden, schema) from None


def whereabouts(source: str | Path) -> tuple[Path, dict[Keys, int]]:
    """The folder that the scenario's paths are relative to, and the line of each key."""
    file = _file_of(source)
    return file.parent, _read(file, source).lines


def with_absolute_paths(parts: list[str], value: Any, folders: list[Path], place: str) -> Any:
    """The value for a key, with any path in it looked for in these folders."""
    raw: Any = {}
    set_key(raw, parts, copy.deepcopy(value), place)
    _resolve_paths(raw, lambda path, _: _absolute(path, folders, place))
    return reduce(getitem, parts, raw)


def parse_overrides(assignments: Sequence[str]) -> dict[str, Any]:
    """The values of `--set KEY=VALUE` are YAML, so lists and mappings work."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError("--set", f"{key!r} is not KEY=VALUE.", "Write it as in --set forecast.model=persistence.")
        is_yaml = text.lstrip().startswith(("[", "{", "'", '"')) or text.strip() in ("", "null", "~")
        overrides[key.strip()] = parse_yaml(text, f"--set {key}").value if is_yaml else text.strip()
    return overrides


def as_yaml(scenario: Scenario, copies: Sequence[Path] = ()) -> str:
    """Every key with its value, so that a later release with other defaults would still run the same.

    `copies` are the files that the run folder keeps. They are named relative to it, so that it can be moved.
    """
    raw = scenario.model_dump(mode="json", exclude_none=True)
    kept = {str(file): f"{INPUTS}/{file.name}" for file in copies}
    _resolve_paths(raw, lambda path, _: kept.get(str(path), path))
    return yaml.safe_dump(raw, sort_keys=False, allow_unicode=True)


def _file_of(source: str | Path) -> Path:
    if Path(source).is_file():
        return Path(source).absolute()
    if str(source) in built_in_names():
        return Path(str(files("configs") / f"{source}.yaml"))
    near = [*built_in_names(), *(str(path) for path in Path(source).parent.glob("*.y*ml"))]
    guess = "".join(f"Did you mean {name}? " for name in get_close_matches(str(source), near, n=1))
    remedy = f"{guess}Name a scenario file, or a built-in scenario: {', '.join(built_in_names())}."
    raise InputError(source, "this is a folder." if Path(source).is_dir() else "there is no such file.", remedy)


def _read(file: Path, place: object) -> Document:
    remedy = "A scenario is a short YAML file of keys and values; `gridtwin init GRID` writes one."
    try:
        if file.stat().st_size > MOST_BYTES:
            raise InputError(place, f"the file is larger than {MOST_BYTES:,} bytes.", remedy)
        document = parse_yaml(decode(file.read_bytes(), place), place)
    except OSError as error:
        raise InputError(place, f"the file cannot be read: {error.strerror}.", "Check its permissions.") from None
    if not isinstance(document.value, dict):
        raise InputError(place, "the file holds no scenario.", remedy)
    return document


def _without_empty_keys(raw: dict[str, Any], schema: type[Settings]) -> dict[str, Any]:
    """A section whose lines are all commented out is as good as absent."""
    return {key: value for key, value in raw.items() if value is not None or key not in schema.model_fields}


def _resolve_paths(raw: dict[str, Any], absolute: Callable[[Any, str], Any]) -> None:
    grid, built_in = raw.get("grid"), (SIMBENCH_PREFIX, IEEE_PREFIX)
    if isinstance(grid, str) and not grid.lower().startswith(built_in) and not SIMBENCH_CODE.fullmatch(grid):
        raw["grid"] = absolute(grid, "grid")
    feeds = raw.get("feeds")
    if not isinstance(feeds, dict):
        return
    for name, feed in feeds.items():
        if not isinstance(feed, dict):
            feeds[name] = absolute(feed, f"feeds.{name}")
            continue
        if "file" in feed:
            feed["file"] = absolute(feed["file"], f"feeds.{name}")
        if "tags" in feed:
            feed["tags"] = absolute(feed["tags"], f"feeds.{name}.tags")


def _absolute(path: Any, folders: list[Path], place: str) -> Any:
    """Anything but a path or a list of paths is left for the schema to refuse."""
    if isinstance(path, list):
        return [_absolute(each, folders, place) for each in path]
    if not isinstance(path, str | Path) or not str(path).strip():
        return path
    path = os.path.expanduser(path)  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    if (variable := f"${{{DATA_VARIABLE}}}") in path:
        if not os.environ.get(DATA_VARIABLE):
            raise InputError(place, f"the path uses {DATA_VARIABLE}, which is not set.", _HOW_TO_GET_DATA)
        path = path.replace(variable, str(Path(os.environ[DATA_VARIABLE]).resolve()))
        if not any(Path(path).parent.glob(Path(path).name)):
            raise InputError(place, f"there is no {path}.", _HOW_TO_GET_DATA)
    if "\\" in path and not any((folder / path).exists() for folder in folders):
        path = path.replace("\\", "/")  # written on Windows
    return str(next((folder / path for folder in folders if (folder / path).exists()), folders[0] / path))
